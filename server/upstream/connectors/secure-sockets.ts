// TLS on a socket that is already open. Neither side gives the result out before its peer has been verified.
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect, createServer, type TLSSocket } from 'node:tls';
import type { AcceptedSocket, RouteTls } from '../../model/connector.js';
import { checkServerIdentity } from '../../net/server-identity.js';
import { ignoreError } from '../../net/sockets.js';

export const HUNG_UP = 'it hung up in the TLS handshake';

function fingerprintOf(socket: TLSSocket): string | undefined {
  return socket.getPeerCertificate()?.fingerprint256;
}

/** Closes the socket and throws if the route has pins, and the peer's certificate matches none. */
function checkPins(socket: TLSSocket, tls: RouteTls | undefined): void {
  if (!tls?.fingerprints) return;
  const seen = fingerprintOf(socket);
  if (seen && tls.fingerprints.includes(seen)) return;
  socket.destroy();
  if (!seen) throw new Error('it showed no certificate, which tls.fingerprint demands');
  throw new Error(`its certificate has the fingerprint ${seen}, which is not in tls.fingerprint`);
}

/** No session is offered, so each handshake shows the certificate afresh. Closing `plain` calls it off. */
export async function secureAsClient(plain: Duplex, host: string, tls: RouteTls | undefined): Promise<TLSSocket> {
  const name = tls?.servername ?? host;
  const socket = connect({
    socket: plain,
    host: name,
    servername: isIP(name) ? undefined : name,
    secureContext: tls?.context,
    rejectUnauthorized: !tls?.fingerprints,
    checkServerIdentity,
  });
  await new Promise((resolve, reject) => {
    socket.once('secureConnect', resolve).on('error', reject);
    socket.once('close', () => reject(new Error('the socket closed during the TLS handshake')));
  }).catch((error) => {
    socket.destroy();
    // Many old servers hang up on a hello that they do not like.
    throw error.code === 'ECONNRESET' ? Object.assign(error, { message: HUNG_UP }) : error;
  });
  checkPins(socket, tls);
  return socket;
}

export async function secureAsServer(plain: Duplex, tls: RouteTls | undefined): Promise<AcceptedSocket> {
  const isPinned = !!tls?.fingerprints;
  // A server of its own for each device, so that its events can be about no other, and no session can be resumed.
  const server = createServer({ ...tls?.settings, requestCert: isPinned || !!tls?.ca, rejectUnauthorized: !isPinned });
  const socket = await new Promise<TLSSocket>((resolve, reject) => {
    // A half-close during the handshake means that the device has left. After the handshake, it may still be reading.
    plain.allowHalfOpen = false;
    server.once('secureConnection', (secured) => resolve(Object.assign(secured, { allowHalfOpen: true })));
    server.on('error', reject);
    server.once('tlsClientError', (error, { authorizationError }) => {
      if (authorizationError) reject(untrusted(authorizationError));
      else if ((error as NodeJS.ErrnoException).code !== 'ECONNRESET') reject(error);
    });
    // The server reports a refused certificate only after this close.
    plain.once('close', () => setImmediate(reject, new Error('it left during the TLS handshake')));
    server.emit('connection', plain);
  });
  socket.on('error', ignoreError);
  checkPins(socket, tls);
  return { socket, certificate: fingerprintOf(socket) };
}

/** Node closes the socket with no error, and leaves only a code on it. */
function untrusted(code: unknown): Error {
  return Object.assign(new Error('its certificate is not trusted by tls.ca'), { code });
}
