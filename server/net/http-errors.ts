import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';

interface Answer {
  readonly status: number;
  readonly message: string;
}

const HEADERS = { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' };

export function refuseUpgrade(socket: Duplex, { status, message }: Answer): void {
  const headers = Object.entries({ ...HEADERS, Connection: 'close', 'Content-Length': Buffer.byteLength(message) + 1 });
  const head = [`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...headers.map((header) => header.join(': '))].join(
    '\r\n',
  );
  socket.end(`${head}\r\n\r\n${message}\n`, () => socket.destroy());
}

export function refuseRequest(response: ServerResponse, { status, message }: Answer): void {
  response.writeHead(status, HEADERS).end(`${message}\n`);
}
