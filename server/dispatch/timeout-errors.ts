import { FramegateError } from '../../shared/errors.js';
import { countOf } from '../../shared/show.js';
import type { ReplyPolicy } from '../model/replies.js';
import { showDuration } from '../util/clock.js';
import type { Call } from './call.js';

export const OVERLAP =
  'a frame came that had begun before the request was written, so it was no reply; ' +
  'if the backend prints a prompt, end the receive delimiter with it';

/** What a socket has read. */
interface FramesRead {
  readonly frames: number;
  readonly unmatched: number;
  readonly whyUnmatched: string | undefined;
}

/** What came in place of a written call's reply, as the end of a message. */
function whatCame(call: Call, policy: ReplyPolicy, socket: FramesRead | undefined): string {
  if (call.overlapped) return `; ${OVERLAP}`;
  const count = socket ? socket.unmatched - call.unmatchedBefore : 0;
  if (!count || !policy.ids) return '';
  const cause = socket?.whyUnmatched ? `; ${socket.whyUnmatched}` : '';
  return `; ${countOf(count, 'frame')} came that matched no id (${policy.ids.place})${cause}`;
}

function whatTookFrames({ answers, isEvent }: ReplyPolicy): string {
  const mayBeAnswered = answers?.some(({ deliver }) => !deliver);
  if (mayBeAnswered) return '; other frames came, and one that matches answers is no reply without deliver: true';
  return isEvent ? '; other frames came, and one that fits api.events is no reply' : '';
}

/** Names the timeout that ended the wait for a reply. */
export function replyTimeoutError(call: Call, policy: ReplyPolicy, socket: FramesRead): FramegateError {
  if (call.streamBy < call.replyBy) {
    return new FramegateError('TIMEOUT', `a reply outlasted timeouts.stream (${showDuration(policy.streamTimeout)})`);
  }
  const limit = `timeouts.reply (${showDuration(policy.replyTimeout)})`;
  if (call.framesSeen) {
    const advice = call.count ? `the call's count is ${call.count}` : 'check that replies.last matches its final frame';
    const message = `a reply stopped for ${limit} after ${countOf(call.framesSeen, 'frame')}; ${advice}`;
    return new FramegateError('TIMEOUT', message);
  }
  const advice =
    call.kind === 'send' && !call.operation
      ? '; if the backend never answers this payload, match it with replies.oneWay'
      : socket.frames > call.firstFrame
        ? whatTookFrames(policy)
        : '';
  return new FramegateError('TIMEOUT', `no reply within ${limit}${whatCame(call, policy, socket) || advice}`);
}

export function unacknowledgedError(): FramegateError {
  const message =
    'a reply reached no client and was not acknowledged, so the socket was closed before it could come again';
  return new FramegateError('UPSTREAM_CLOSED', message);
}

export function queueTimeoutError(): FramegateError {
  return new FramegateError('TIMEOUT', "the call's own timeout ran out while it waited its turn", 'not-sent');
}

/** `cause` is why nothing is being written, if that is known. */
export function cancelledWaitingError(cause?: string): FramegateError {
  return new FramegateError('TIMEOUT', `the call was still waiting its turn${cause ? `; ${cause}` : ''}`);
}

export function cancelledWrittenError(call: Call, policy: ReplyPolicy, socket: FramesRead | undefined): FramegateError {
  return new FramegateError('TIMEOUT', `the call was written, and no reply had come${whatCame(call, policy, socket)}`);
}
