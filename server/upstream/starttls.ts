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

/** For a handshake that is a function, of which the config's checks know nothing. */
function checkPossible(connection: UpstreamConnection): void {
  const { datagrams, accept, tls } = connection.context.config;
  if (datagrams) throw failure(connection, 'TLS needs a stream, and this route has datagrams');
  if (isSecured(connection)) throw failure(connection, 'the socket is TLS already');
  if (accept && !tls?.cert) throw failure(connection, 'a route with accept needs tls.cert and tls.key');
}

async function secure({ context, info }: UpstreamConnection, socket: Duplex): Promise<AcceptedSocket> {
  const { accept, tls } = context.config;
  if (accept) return secureAsServer(socket, tls);
  // A path is no name that a certificate could hold.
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
  // Before the flush, since what answers the last write is TLS already.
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
