import { equalBytes } from '../../shared/bytes.js';
import type { FramegateError } from '../../shared/errors.js';
import type { Answer } from '../model/replies.js';
import { toFramegateError } from '../util/errors.js';
import type { InterceptedSocket, Interceptor } from './interceptor.js';

/** The answer to `frame`, copied in case it is a view of the frame. Undefined if the entry gives none, or throws. */
export function payloadOf(
  answer: Answer,
  frame: Uint8Array,
  onFailed: (error: FramegateError) => void,
): Uint8Array | undefined {
  try {
    const payload = answer.payloadFor(frame);
    return payload && new Uint8Array(payload);
  } catch (thrown) {
    onFailed(toFramegateError(thrown, 'BAD_PAYLOAD', 'a function in answers threw'));
    return undefined;
  }
}

/** `answers`: the bridge itself answers the frames that match, on the socket that they came on. */
export function answersInterceptor(answers: readonly Answer[], socket: InterceptedSocket): Interceptor {
  /** Shared by consecutive held answers with the same bytes, so that `isVoid` cancels them all. */
  let held: { readonly payload: Uint8Array; isVoid: boolean } | undefined;

  function hold(payload: Uint8Array): void {
    if (!held || held.isVoid || !equalBytes(held.payload, payload)) held = { payload, isVoid: false };
    const run = held;
    socket.onceDelivered(payload.length, () => run.isVoid || socket.answer(run.payload));
  }

  function write(payload: Uint8Array): void {
    // The backend has stopped waiting for the held answers and begun again. If they were written later, it would take
    // them for the answers to its next frames.
    if (held && equalBytes(held.payload, payload)) held.isVoid = true;
    socket.answer(payload);
  }

  function onFrame(frame: Uint8Array): 'taken' | undefined {
    const answer = answers.find(({ when }) => when(frame));
    if (!answer) return undefined;
    const payload = payloadOf(answer, frame, socket.reportUnanswered);
    if (payload && answer.deliver) hold(payload);
    else if (payload) write(payload);
    if (answer.deliver) return undefined;
    socket.markTaken('answered');
    return 'taken';
  }

  return { onFrame, onFirstFrame: onFrame };
}
