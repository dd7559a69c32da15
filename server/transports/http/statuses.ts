import { type ErrorCode, FramegateError } from '../../../shared/errors.js';
import { AuthUnavailableError } from '../../access/auth-errors.js';
import type { HttpRejection } from '../../net/connection-limiter.js';

export const BAD_GATEWAY = 502;
const UNAVAILABLE = 503;

const STATUSES: Readonly<Record<ErrorCode, number>> = {
  UNKNOWN_ROUTE: 404,
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  BRIDGE_UNREACHABLE: BAD_GATEWAY,
  UPSTREAM_UNREACHABLE: BAD_GATEWAY,
  UPSTREAM_CLOSED: BAD_GATEWAY,
  TIMEOUT: 504,
  BAD_PAYLOAD: 400,
  BAD_FRAME: BAD_GATEWAY,
  FRAME_TOO_LARGE: 413,
  TRUNCATED_FRAME: BAD_GATEWAY,
  OVERLOADED: 429,
  SLOW_CLIENT: UNAVAILABLE,
  CLOSED: UNAVAILABLE,
  BAD_CONFIG: 500,
};

/** An error whose status does not follow from its code. */
export class StatusError extends FramegateError {
  readonly status: number;

  constructor(status: number, code: ErrorCode, message: string) {
    super(code, message);
    this.status = status;
  }
}

export function rejectionError({ status, code, message }: HttpRejection): StatusError {
  return new StatusError(status, code ?? (status === UNAVAILABLE ? 'CLOSED' : 'FORBIDDEN'), message);
}

/** The status for an error that refused the call before anything was written. */
export function refusalStatus(error: FramegateError): number {
  if (error instanceof StatusError) return error.status;
  return error instanceof AuthUnavailableError ? UNAVAILABLE : STATUSES[error.code];
}

/** The status for an error of the socket or the reply. It is a 4xx only if the caller's access has ended. */
export function backendStatus({ code }: FramegateError): number {
  if (code === 'OVERLOADED') return UNAVAILABLE;
  return code === 'FRAME_TOO_LARGE' || code === 'BAD_PAYLOAD' ? BAD_GATEWAY : STATUSES[code];
}
