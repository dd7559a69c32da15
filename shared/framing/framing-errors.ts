import { isBytes } from '../bytes.js';
import { type ErrorCode, FramegateError } from '../errors.js';
import { quoteBytes, SensitiveError } from '../sensitive.js';

/** The bytes come last, because a close reason has room only for the start of a message. */
export function errorShowing(code: ErrorCode, cause: string, bytes: Uint8Array): SensitiveError {
  return new SensitiveError(code, `${cause}; got ${quoteBytes(bytes)}`, cause);
}

export function badFrame(cause: string, bytes: Uint8Array, from: number): SensitiveError {
  return errorShowing('BAD_FRAME', cause, bytes.subarray(from));
}

/** `maxFrameSize` includes the `headroom`. */
export interface SizeLimit {
  readonly maxFrameSize: number;
  readonly headroom: number;
}

/** The limit as the user wrote it. */
export function statedLimit({ maxFrameSize, headroom }: SizeLimit): number {
  return maxFrameSize - headroom;
}

export function frameTooLarge(limit: SizeLimit, frame: Uint8Array): SensitiveError {
  const cause = `a frame is over maxFrameSize (${statedLimit(limit)} bytes): raise it, or check the framing`;
  return errorShowing('FRAME_TOO_LARGE', cause, frame);
}

export function badPayload(message: string): FramegateError {
  return new FramegateError('BAD_PAYLOAD', message, 'not-sent');
}

export function checkPayload(payload: Uint8Array, maxFrameSize: number): void {
  // A string would otherwise be copied as zeros.
  if (!isBytes(payload)) throw badPayload('the payload must be a Uint8Array');
  checkPayloadSize(payload.length, maxFrameSize);
}

export function checkPayloadSize(size: number, maxFrameSize: number): void {
  if (size <= maxFrameSize) return;
  const message = `the payload of ${size} bytes is over maxFrameSize (${maxFrameSize} bytes)`;
  throw new FramegateError('FRAME_TOO_LARGE', message, 'not-sent');
}

/** Returns what a user's function returned, and throws if that is a promise. */
export function refusePromise<Result>(result: Result, subject = 'it'): Result {
  if (!(result instanceof Promise)) return result;
  // Left unhandled, its rejection would end the process.
  result.catch(() => {});
  throw new TypeError(`${subject} cannot be async`);
}
