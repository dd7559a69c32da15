import { FramegateError } from '../../shared/errors.js';
import type { ReplyPolicy } from '../model/replies.js';
import { showDuration } from '../util/clock.js';
import type { Call } from './call.js';

/** Names the timeout that ended the wait for a reply. */
export function replyTimeoutError(call: Call, policy: ReplyPolicy): FramegateError {
  if (call.streamBy < call.replyBy) {
    return new FramegateError('TIMEOUT', `a reply outlasted timeouts.stream (${showDuration(policy.streamTimeout)})`);
  }
  const limit = `timeouts.reply (${showDuration(policy.replyTimeout)})`;
  if (call.framesSeen) {
    const message = `a reply stopped for ${limit} after ${call.framesSeen} frames; check replies.last`;
    return new FramegateError('TIMEOUT', message);
  }
  const advice = call.kind === 'send' ? '; if none is due, match it with replies.oneWay' : '';
  return new FramegateError('TIMEOUT', `no reply within ${limit}${advice}`);
}

export function queueTimeoutError(): FramegateError {
  return new FramegateError('TIMEOUT', "the call's own timeout ran out while it waited its turn", 'not-sent');
}

export function cancelledError(call: Call): FramegateError {
  const message = call.written ? 'it was written, and no reply had come' : 'it was waiting its turn';
  return new FramegateError('TIMEOUT', message);
}
