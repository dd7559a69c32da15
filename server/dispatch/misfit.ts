// A frame that does not fit its call's operation may have been no reply at all. If the true one follows, it must meet no
// other call, so the failed call holds its place, or its id, for `misfitPause`. Should the socket end meanwhile, the
// reply is owed to the next one, as after a timeout.
import { FramegateError } from '../../shared/errors.js';
import type { ReplyPolicy } from '../model/replies.js';
import { attempt } from '../util/errors.js';
import type { Call } from './call.js';
import type { SocketState } from './socket-state.js';

/** For a frame that nobody waits for any more, and so has not been read. */
export function fitsOperation({ operation }: Call, frame: Uint8Array): boolean {
  return !operation?.replyToJson || attempt(() => operation.replyToJson?.(frame)) !== undefined;
}

/** Returns false if the socket cannot be kept. */
export function doubt(
  socket: SocketState,
  call: Call,
  { ids, inFlight, misfitPause = 0 }: ReplyPolicy,
  now: number,
): boolean {
  // A backend that goes on talking does not prolong it.
  if (!call.doubted) call.replyBy = now + misfitPause;
  call.doubted = true;
  if (ids || inFlight === 1) return true;
  // By order, the call would take the reply of any that came after it.
  socket.quietUntil = Math.max(socket.quietUntil, call.replyBy);
  return socket.matcher.inFlight.size === 1;
}

export function outOfStepError(): FramegateError {
  return new FramegateError(
    'BAD_FRAME',
    "a reply did not fit its operation's layout, so the socket may be out of step",
  );
}
