import { type ErrorCode, FramegateError, type Outcome } from '../../shared/errors.js';
import { SensitiveError, userFunctionError } from '../../shared/sensitive.js';

/** The WebSocket close code of a bridge that is shutting down. */
export const GOING_AWAY = 1001;

/** Why a socket or a client's connection ended. */
export interface CloseReason {
  readonly error: FramegateError;
  /** Nothing was lost: the backend finished between frames. */
  readonly clean?: boolean;
  /** Dialling again would be wrong or useless. */
  readonly final?: boolean;
  /** The bridge gave up a socket whose replies could no longer be trusted. */
  readonly abandoned?: boolean;
  /** The backend has stopped answering or reading, with its socket still open. */
  readonly hung?: boolean;
  /** In place of the WebSocket close code that follows from the error. */
  readonly closeCode?: number;
}

/** An error whose message names its route already, as one from another bridge of the cluster does. */
export class RouteError extends FramegateError {}

/** The error as a client gets it. */
export function withRoute(error: FramegateError, route: string, outcome: Outcome = 'unknown'): RouteError {
  const suffix = error instanceof RouteError ? '' : ` (route "${route}")`;
  return new RouteError(error.code, error.message + suffix, outcome);
}

/** What an operator's function throws may hold the payload that it was given, so it counts as sensitive. */
export function toFramegateError(thrown: unknown, code: ErrorCode, context: string): FramegateError {
  if (thrown instanceof FramegateError) return thrown;
  return userFunctionError(code, context, thrown);
}

/** Rewrites the message, and likewise its redacted form. */
export function reword(error: FramegateError, code: ErrorCode, edit: (message: string) => string): FramegateError {
  return error instanceof SensitiveError
    ? new SensitiveError(code, edit(error.message), edit(error.redacted))
    : new FramegateError(code, edit(error.message), error.outcome);
}

/** Undefined if `work` throws. */
export function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
