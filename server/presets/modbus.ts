import type { SocketRules } from '../model/replies.js';

const FUNCTION_AT = 7;

/** The size of a whole request, where its function code tells it. */
function requestSize(adu: Buffer): number | undefined {
  const code = adu[FUNCTION_AT] ?? 0;
  if (code >= 1 && code <= 6) return 12;
  if (code === 7 || code === 11 || code === 12 || code === 17) return 8;
  if (code === 15 || code === 16) return 13 + (adu[12] ?? 0);
  if (code === 22) return 14;
  if (code === 23) return 17 + (adu[16] ?? 0);
  return undefined;
}

/**
 * Servers built on libmodbus find the end of a request by its function code, and not by its length field.
 * To them, surplus bytes are a second request under any id, and a short request swallows the next client's.
 */
export function modbusRules({ shared }: { shared: boolean }): SocketRules {
  if (!shared) return {};
  return {
    refuse(adu) {
      if (adu.length <= FUNCTION_AT) return 'a Modbus request has a header of 7 bytes, and then a function code';
      const size = requestSize(adu) ?? adu.length;
      if (size === adu.length) return undefined;
      return `this request for Modbus function ${adu[FUNCTION_AT]} must have ${size} bytes, not ${adu.length}`;
    },
  };
}
