import type { FramegateError } from '../../shared/errors.js';
import type { Answer, ReplyPolicy } from '../model/replies.js';
import { toFramegateError } from '../util/errors.js';
import type { InterceptedSocket, Interceptor } from './interceptor.js';

function asAnswerError(thrown: unknown): FramegateError {
  return toFramegateError(thrown, 'BAD_PAYLOAD', 'a function in answers threw');
}

/** `answers`: the bridge itself answers the frames that match, on the socket that they came on. */
export function answersInterceptor(answers: readonly Answer[], socket: InterceptedSocket): Interceptor {
  const onFrame = (frame: Uint8Array): 'taken' | undefined => {
    const answer = answers.find(({ when }) => when(frame));
    if (!answer) return undefined;
    try {
      const payload = answer.payloadFor(frame);
      if (payload && answer.deliver) socket.answerOnceDelivered(payload);
      else if (payload) socket.answer(payload);
    } catch (thrown) {
      socket.reportUnanswered(asAnswerError(thrown));
    }
    return answer.deliver ? undefined : 'taken';
  };
  return { onFrame, onFirstFrame: onFrame };
}

/**
 * For a frame that comes before its socket is in use, and that nothing there has asked for. Returns false if it has no
 * answer, or must first reach a client. Throws if the answer cannot be written.
 */
export function answerEarly(
  frame: Uint8Array,
  { answers }: ReplyPolicy,
  write: (payload: Uint8Array) => void,
): boolean {
  const answer = answers?.find(({ when }) => when(frame));
  if (!answer || answer.deliver) return false;
  const payload = answer.payloadFor(frame);
  if (payload) write(Buffer.from(payload));
  return true;
}
