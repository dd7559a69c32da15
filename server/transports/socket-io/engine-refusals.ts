import type { IncomingMessage } from 'node:http';
import type { Server, Socket } from 'socket.io';
import type { WebSocketServer } from 'ws';
import type { AdmissionController } from '../../access/admission.js';
import { refuseBadHandshakes } from '../../access/handshake-refusals.js';
import type { HttpRejection } from '../../net/connection-limiter.js';

/** Its `message` and its context's `name` come from fixed lists. */
interface EngineError {
  readonly req: IncomingMessage;
  readonly code: number;
  readonly message: string;
  readonly context?: { readonly name?: string };
}

const UNKNOWN_SESSION = 1;
const UNSUPPORTED_VERSION = 5;

const ADVICE: Readonly<Record<number, string>> = {
  [UNKNOWN_SESSION]: 'it has ended, or a load balancer lacks sticky sessions',
  [UNSUPPORTED_VERSION]: 'use a Socket.IO client of version 3 or later',
};

function malformed(message: string): HttpRejection {
  return { status: 400, reason: 'malformed', message };
}

/** Logs the requests that Engine.IO, or the `ws` inside it, refuses by itself. */
export function logEngineRefusals({ engine }: Server, admissions: AdmissionController): void {
  engine.on('connection_error', ({ req, code, message, context }: EngineError) => {
    const text = [`a Socket.IO request was refused: ${message}`, ADVICE[code] ?? context?.name].filter(Boolean);
    const rejection = malformed(text.join('; '));
    // A client's last poll often arrives just after its session has ended, so this is no warning.
    if (code === UNKNOWN_SESSION) admissions.reject(req, { ...rejection, reason: 'session' }, 'info');
    else admissions.reject(req, rejection);
  });
  // Engine.IO has no hook for these, and declares its WebSocket server private.
  refuseBadHandshakes((engine as unknown as { ws: WebSocketServer }).ws, admissions);
}

/** Logs a connection that the bridge or Socket.IO ends while `isUnanswered`, which would otherwise leave no trace. */
export function logEarlyClose(
  connection: Socket['conn'],
  admissions: AdmissionController,
  isUnanswered: () => boolean,
): void {
  connection.once('close', (reason: string) => {
    // With this reason, it is the client that left.
    if (reason === 'transport close' || !isUnanswered()) return;
    const causes = 'it sent a bad packet or too much, or took longer than limits.admission';
    const message = `a Socket.IO connection ended before it joined a namespace (${reason}); ${causes}`;
    admissions.reject(connection.request, malformed(message), 'info');
  });
}
