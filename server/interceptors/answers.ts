import type { FramegateError } from '../../shared/errors.js';
import type { Answer } from '../model/replies.js';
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
