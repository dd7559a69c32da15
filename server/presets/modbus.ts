import { requestSize } from '../../shared/framing/modbus-sizes.js';
import type { SocketRules } from '../model/replies.js';

const UNIT_AT = 6;
const FUNCTION_AT = 7;

/**
 * Servers built on libmodbus find the end of a request by its function code, and not by its length field.
 * To them, surplus bytes are a second request under any id, and a short request swallows the next client's.
 */
export function modbusRules({ shared }: { shared: boolean }): SocketRules {
  if (!shared) return {};
  return {
    refuse(adu) {
      if (adu.length <= FUNCTION_AT) return 'a Modbus request has a header of 7 bytes, and then a function code';
      const size = UNIT_AT + (requestSize(adu.subarray(UNIT_AT)) ?? adu.length - UNIT_AT);
      if (size === adu.length) return undefined;
      return `this request for Modbus function ${adu[FUNCTION_AT]} must have ${size} bytes, not ${adu.length}`;
    },
  };
}
