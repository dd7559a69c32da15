import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { FramegateError } from '../../shared/errors.js';
import type { AcceptedSocket } from '../model/connector.js';
import { SocketLayer, socketBeneath } from '../net/socket-layer.js';
import { UpstreamConnection } from './connection.js';
import { secureAsClient, secureAsServer } from './connectors/secure-sockets.js';
import { describeDialError } from './dial-errors.js';
import type { PendingConnection } from './pending-connection.js';

export function isSecured({ socket }: UpstreamConnection): boolean {
  return socketBeneath(socket) instanceof TLSSocket;
}

function failure({ context }: UpstreamConnection, cause: string): FramegateError {
  return new FramegateError(context.config.accept ? 'UNAUTHORIZED' : 'UPSTREAM_UNREACHABLE', `starttls: ${cause}`);
}

/** The config's checks cannot see into a handshake that is a function, so they are repeated here. */
function checkPossible(connection: UpstreamConnection): void {
  const { datagrams, accept, tls } = connection.context.config;
  if (datagrams) throw failure(connection, 'TLS needs a stream, and this route has datagrams');
  if (isSecured(connection)) throw failure(connection, 'the socket is TLS already');
  if (accept && !tls?.cert) throw failure(connection, 'a route with accept needs tls.cert and tls.key');
}

async function secure({ context, info }: UpstreamConnection, socket: Duplex): Promise<AcceptedSocket> {
  const { accept, tls } = context.config;
  if (accept) return secureAsServer(socket, tls);
  // A unix socket has no host name, so its certificate is checked against `localhost`.
  return { socket: await secureAsClient(socket, info.address ? info.host : 'localhost', tls) };
}

/**
 * Puts TLS on a new connection's socket, beneath any layer. A new connection takes over, with decoders that have seen
 * no plain text. After a failure the caller closes the old one.
 */
export async function startTls(pending: PendingConnection): Promise<void> {
  const plain = pending.connection;
  const { socket: stream, context, info } = plain;
  const layer = stream instanceof SocketLayer ? stream : undefined;
  checkPossible(plain);
  // Pause before the flush: the response to the last write may be TLS already, and must not be read as plain text.
  plain.pause();
  await new Promise<void>((resolve, reject) => plain.whenFlushed((error) => (error ? reject(error) : resolve())));
  if (pending.hasUntaken || plain.holdsInput || layer?.holdsInput) {
    const remedy = 'if the backend always sends it, add an expect for it';
    throw failure(plain, `plain text came after the go-ahead, and anyone could have put it there; ${remedy}`);
  }
  await pending.replace(async () => {
    const { socket, certificate } = await secure(plain, socketBeneath(stream)).catch((error) => {
      throw failure(plain, describeDialError(error, context.config));
    });
    return new UpstreamConnection(layer?.over(socket) ?? socket, context, { ...info, certificate });
  });
}
