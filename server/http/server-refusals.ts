import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { type TLSSocket, Server as TlsServer } from 'node:tls';
import { plainAddress } from '../net/addresses.js';
import { describeSocketError } from '../net/sockets.js';
import type { Telemetry } from '../telemetry/telemetry.js';

const HTTP_FAULTS: Readonly<Record<string, string>> = {
  HPE_HEADER_OVERFLOW: "a request's headers are over Node's --max-http-header-size",
  HPE_INVALID_METHOD: 'a request is not HTTP; a client that uses wss:// needs the tls option',
  ERR_HTTP_REQUEST_TIMEOUT: 'a request did not come whole within limits.admission',
};

/**
 * A closed socket has an address only if that was read while it was open. For TLS, it was read from the underlying TCP
 * socket, which Node exposes only as `_parent`.
 */
function addressOf(socket: Socket & { _parent?: Socket | null }): string {
  return plainAddress(socket.remoteAddress ?? socket._parent?.remoteAddress);
}

function httpFault(error: NodeJS.ErrnoException): string | undefined {
  const { code = '' } = error;
  return HTTP_FAULTS[code] ?? (code.startsWith('HPE_') ? `a request is malformed (${code})` : undefined);
}

function tlsFault(error: NodeJS.ErrnoException, { authorizationError }: TLSSocket): string | undefined {
  if (authorizationError) return `a client's certificate is not trusted by tls.ca (${authorizationError})`;
  // A port check connects and leaves at once, which is not a refusal.
  return error.code === 'ECONNRESET' ? undefined : `a TLS handshake failed: ${describeSocketError(error)}`;
}

/** Logs the connections that Node's server turns away before there is a request. Its answers stay as they are. */
export function logServerRefusals(server: Server, telemetry: Telemetry): void {
  function onError(this: Socket, error: Error): void {
    const fault = httpFault(error);
    // A browser opens spare connections, and lets them time out unused.
    if (fault && this.bytesRead) telemetry.refusal('malformed', { address: addressOf(this) }, fault, 'info');
  }
  const connected = server instanceof TlsServer ? 'secureConnection' : 'connection';
  server.on(connected, (socket: Socket) => socket.on('error', onError));
  server.on('tlsClientError', (error: Error, socket: TLSSocket) => {
    const fault = tlsFault(error, socket);
    if (fault) telemetry.refusal('tls', { address: addressOf(socket) }, fault, 'info');
  });
  server.on('drop', (peer?: { remoteAddress?: string }) => {
    const message = `the bridge has ${server.maxConnections} sockets open, the most that limits.clients allows`;
    telemetry.refusal('clients', { address: plainAddress(peer?.remoteAddress) }, message);
  });
}
