import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ErrorCode } from '../../shared/errors.js';

interface HttpError {
  readonly status: number;
  readonly code?: ErrorCode;
  readonly message: string;
}

const HEADERS = { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' };

export function showHttpError({ code, message }: HttpError): string {
  return code ? `${code}: ${message}` : message;
}

export function rejectUpgrade(socket: Duplex, error: HttpError, extraHeaders: Record<string, string> = {}): void {
  const body = `${showHttpError(error)}\n`;
  const headers = Object.entries({
    ...HEADERS,
    ...extraHeaders,
    Connection: 'close',
    'Content-Length': Buffer.byteLength(body),
  });
  const head = [`HTTP/1.1 ${error.status} ${STATUS_CODES[error.status]}`, ...headers.map((pair) => pair.join(': '))];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

export function rejectRequest(response: ServerResponse, error: HttpError): void {
  response.writeHead(error.status, HEADERS).end(`${showHttpError(error)}\n`);
}
