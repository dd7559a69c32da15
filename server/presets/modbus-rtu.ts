// An RTU reply has no id, so each is checked against its request: the unit, the function, and the count or address.
import {
  DIAGNOSTICS,
  ENCAPSULATED,
  EXCEPTION_BIT,
  replySize,
  rtuRequestFlaw,
} from '../../shared/framing/modbus-sizes.js';
import type { SocketRules } from '../model/replies.js';
import { PendingCommands } from './pending-commands.js';

/** Unit 0 is a broadcast, and "force listen only mode" is never answered either. */
export const MODBUS_RTU_ONE_WAY = '^(\\x00|.\\x08\\x00\\x04)';
const ONE_WAY = new RegExp(MODBUS_RTU_ONE_WAY, 's');

/** For each function whose reply begins as its request does, how many bytes are the same. */
const ECHOED: Readonly<Record<number, number>> = {
  5: 6,
  6: 6,
  [DIAGNOSTICS]: 4,
  15: 6,
  16: 6,
  21: 10,
  22: 8,
  [ENCAPSULATED]: 3,
};
const HEAD_BYTES = 10;
const FILE_REQUEST_BYTES = 7;

interface Request {
  /** Its first bytes, as Latin-1 text, which keeps no buffer alive. */
  readonly head: string;
  /** The byte count that its reply must have, where the request settles that. */
  readonly count: number | undefined;
  readonly awaitsReply: boolean;
}

function countFor(request: Buffer): number | undefined {
  const [, code] = request;
  if (code === 1 || code === 2) return Math.ceil(request.readUInt16BE(4) / 8);
  if (code === 3 || code === 4 || code === 23) return 2 * request.readUInt16BE(4);
  if (code !== 20) return code === 21 ? request[2] : undefined;
  let count = 0;
  for (let end = 3 + FILE_REQUEST_BYTES; end <= request.length; end += FILE_REQUEST_BYTES) {
    count += 2 + 2 * request.readUInt16BE(end - 2);
  }
  return count;
}

function misfit({ head, count }: Request, reply: Buffer): string | undefined {
  const [unit, code] = [head.charCodeAt(0), head.charCodeAt(1)];
  const [replyUnit, replyCode = 0] = reply;
  // Over UDP no framing has checked the size.
  if ((replySize(reply, 0) ?? reply.length) !== reply.length || !reply.length) {
    return `has ${reply.length} bytes, which is not the size that its function code gives`;
  }
  if (replyUnit !== unit) return `comes from unit ${replyUnit}, and the request was for unit ${unit}`;
  if ((replyCode & ~EXCEPTION_BIT) !== code) {
    return `is for function ${replyCode & ~EXCEPTION_BIT}, and the request was for function ${code}`;
  }
  if (replyCode !== code) return undefined;
  if (count !== undefined && reply[2] !== count)
    return `has a byte count of ${reply[2]}, and the request calls for ${count}`;
  const echoed = head.slice(0, ECHOED[code] ?? 0);
  if (reply.toString('latin1', 0, echoed.length) === echoed) return undefined;
  return `does not repeat the address, and the count or value, of its request for function ${code}`;
}

export function modbusRtuRules(): SocketRules {
  const unanswered = new PendingCommands<Request>();
  return {
    refuse: (request) => rtuRequestFlaw(request) ?? unanswered.refusal,
    written(request, awaitsReply) {
      const head = request.toString('latin1', 0, HEAD_BYTES);
      if (awaitsReply || !ONE_WAY.test(head)) unanswered.push({ head, count: countFor(request), awaitsReply });
    },
    received(reply) {
      for (let request = unanswered.first; request; request = unanswered.first) {
        unanswered.shift();
        const flaw = misfit(request, reply);
        if (!flaw) return request.awaitsReply ? 'reply' : 'message';
        // A send may have had no reply at all, so after one the reply is tried against the next request.
        if (request.awaitsReply) return { doubt: `a Modbus reply ${flaw}; it may be a late one, or another master's` };
      }
      return 'reply';
    },
  };
}
