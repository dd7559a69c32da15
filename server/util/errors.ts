import { type ErrorCode, FramegateError, messageOf } from '../../shared/errors.js';
import { SensitiveError } from '../../shared/sensitive.js';

/** Why a socket or a client's connection ended. */
export interface CloseReason {
  readonly error: FramegateError;
  /** Nothing was lost: the backend finished between frames. */
  readonly clean?: boolean;
  /** Dialling again would be wrong or useless. */
  readonly final?: boolean;
  /** In place of the WebSocket close code that follows from the error. */
  readonly closeCode?: number;
}

/** What an operator's function throws may hold the payload that it was given, so it counts as a quotation. */
export function toFramegateError(thrown: unknown, code: ErrorCode, context: string): FramegateError {
  if (thrown instanceof FramegateError) return thrown;
  return new SensitiveError(code, `${context}: ${messageOf(thrown)}`, context);
}

/** Rewrites the message, and likewise its twin that quotes nothing. */
export function reword(error: FramegateError, code: ErrorCode, edit: (message: string) => string): FramegateError {
  return error instanceof SensitiveError
    ? new SensitiveError(code, edit(error.message), edit(error.redacted))
    : new FramegateError(code, edit(error.message), error.outcome);
}
