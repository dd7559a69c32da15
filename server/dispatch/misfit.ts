// A frame that does not fit its call's operation may have been no reply at all. If the true reply follows, it must not
// be matched with another call, so the failed call stays in flight for `misfitPause`. Should the socket end meanwhile,
// the next socket expects a late reply, as after a timeout.
import { FramegateError } from '../../shared/errors.js';
import { errorShowing } from '../../shared/framing/framing-errors.js';
import type { ReplyPolicy } from '../model/replies.js';
import { attempt } from '../util/errors.js';
import type { Call } from './call.js';
import type { SocketState } from './socket-state.js';
import { OVERLAP } from './timeout-errors.js';

/** For the reply to a call that has already ended, which no stage has checked against the operation. */
export function fitsOperation({ operation }: Call, frame: Uint8Array): boolean {
  return !operation?.replyToJson || attempt(() => operation.replyToJson?.(frame)) !== undefined;
}

/** Keeps the call in flight for `misfitPause`. Returns false if the socket cannot be kept. */
export function doubt(
  socket: SocketState,
  call: Call,
  { ids, inFlight, misfitPause = 0 }: ReplyPolicy,
  now: number,
): boolean {
  // Further frames that do not fit do not prolong the wait.
  if (!call.doubted) call.replyBy = now + misfitPause;
  call.doubted = true;
  if (ids || inFlight === 1) return true;
  // By order, the call would take the reply of any that came after it.
  socket.quietUntil = Math.max(socket.quietUntil, call.replyBy);
  return socket.matcher.inFlight.size === 1;
}

const LF = 0x0a;

/** By order, a frame that no request awaits. With `overlapped`, it began before a request that was then written. */
export function strayFrameError(frame: Uint8Array, overlapped: boolean, { isEvent }: ReplyPolicy): FramegateError {
  const advice = overlapped
    ? OVERLAP
    : `match such frames with ${isEvent ? 'api.events' : 'replies.unsolicited'}, ignore or a handshake`;
  const lineEnd = frame[0] === LF ? '; it begins with LF, so if the route receives with cr, use crlf' : '';
  const message = `a frame answered no request, so the socket is out of step${lineEnd}; ${advice}`;
  return errorShowing('BAD_FRAME', message, frame);
}

export function outOfStepError(): FramegateError {
  return new FramegateError(
    'BAD_FRAME',
    "a reply did not fit its operation's layout, so the socket may be out of step",
  );
}
