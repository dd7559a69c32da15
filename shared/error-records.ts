// Errors, as framegate.v1 carries them.
import { ERROR_CODES, FramegateError } from './errors.js';
import { NOT_SENT, type WireRecord } from './protocol.js';

export function errorNumber(error: FramegateError): number {
  return ERROR_CODES.indexOf(error.code) + 1;
}

export function errorRecord(type: number, id: number, error: FramegateError, flags = 0): WireRecord {
  const value = errorNumber(error) | flags | (error.outcome === 'not-sent' ? NOT_SENT : 0);
  return { type, id, value, body: new TextEncoder().encode(error.message) };
}

export function readError(value: number, body: Uint8Array): FramegateError {
  const code = ERROR_CODES[(value & 0xff) - 1] ?? 'CLOSED';
  return new FramegateError(code, new TextDecoder().decode(body), value & NOT_SENT ? 'not-sent' : 'unknown');
}
