import { type ErrorCode, FramegateError, messageOf, type Outcome } from './errors.js';

export const QUOTED_BYTES = 32;

/** An error whose message shows a peer's bytes. Logs, and clients that share a socket, get `redacted` instead. */
export class SensitiveError extends FramegateError {
  readonly redacted: string;

  constructor(code: ErrorCode, message: string, redacted: string, outcome?: Outcome) {
    super(code, message, outcome);
    this.redacted = redacted;
  }
}

/** A user's function threw. Its message may quote the bytes that it was given, so only `cause` is left by `redact`. */
export function userFunctionError(code: ErrorCode, cause: string, thrown: unknown): SensitiveError {
  return new SensitiveError(code, `${cause}: ${messageOf(thrown)}`, cause);
}

export function redact(error: FramegateError): FramegateError {
  return error instanceof SensitiveError ? new FramegateError(error.code, error.redacted, error.outcome) : error;
}

/** `4F 4B 0D` */
export function spacedHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0').toUpperCase()).join(' ');
}

/** `4F 4B 0D ("OK.")`: short, and printable ASCII only, so that it is safe in a terminal or a close reason. */
export function quoteBytes(bytes: Uint8Array): string {
  const shown = bytes.subarray(0, QUOTED_BYTES);
  const text = Array.from(shown, (byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.')).join('');
  return `${spacedHex(shown)}${bytes.length > shown.length ? ' ...' : ''} ("${text}")`;
}
