import { FramegateError } from '../../shared/errors.js';
import type { ReplyPolicy } from '../model/replies.js';
import { toFramegateError } from '../util/errors.js';
import type { Call } from './call.js';

/**
 * An id may stay reserved after its client has left, when no client's limits cover it. So it has a limit of its own.
 */
const MAX_ID_LENGTH = 1024;

function refuse(reason: string): never {
  throw new FramegateError('BAD_PAYLOAD', reason, 'not-sent');
}

export function asPayloadError(thrown: unknown): FramegateError {
  return toFramegateError(thrown, 'BAD_PAYLOAD', "a function in the route's options threw on the payload");
}

/**
 * An operation declares whether it has a reply. Any other call awaits one unless the route's rules make it one-way, or
 * it is a send on a dedicated socket. `cli/send.ts` recognises the refusal of a one-way request by the words
 * `use send()`, so both such messages must keep them.
 */
function awaitsReply({ kind, operation, payload, count }: Call, policy: ReplyPolicy): boolean {
  if (kind === 'send' && !operation && (policy.dedicated || policy.none)) return false;
  if (policy.none && !operation) refuse('the route has replies: none, so nothing answers a request; use send()');
  if (count && !policy.dedicated) refuse('count needs connection: dedicated; set replies.last instead');
  const isOneWay = operation ? !operation.replyToJson : policy.oneWay?.(payload);
  if (!isOneWay) return true;
  if (operation && policy.oneWay && !policy.oneWay(payload)) {
    refuse(`the operation "${operation.name}" has no reply, but by replies.oneWay the backend answers this payload`);
  }
  if (kind === 'send') return false;
  const cause = operation ? `the operation "${operation.name}" has no reply` : 'the payload matches replies.oneWay';
  refuse(`${cause}, so the backend never answers it; use send()`);
}

/** Works out whether a call awaits a reply, and under which id. Throws `BAD_PAYLOAD` if the route cannot carry it. */
export function classify(call: Call, policy: ReplyPolicy): void {
  if (call.kind === 'end') {
    if (!policy.dedicated) refuse('end() needs connection: dedicated');
    return;
  }
  if (!awaitsReply(call, policy)) return;
  call.awaitsReply = true;
  call.last = policy.last ?? policy.lastByRequest?.(call.payload);
  if (!policy.ids) return;
  call.rawId =
    call.operation?.id ??
    policy.ids.read(call.payload, 'request') ??
    refuse(
      `the payload has no id (${policy.ids.place}); give it one${call.operation ? '' : ', or match it with replies.oneWay'}`,
    );
  if (call.rawId.length > MAX_ID_LENGTH) refuse(`the payload's id is over ${MAX_ID_LENGTH} characters`);
  call.key = policy.ids.key(call.rawId);
}
