import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { connect as connectTls, createServer, type TLSSocket } from 'node:tls';
import type { Connector } from '../../model/connector.js';
import { checkServerIdentity } from '../../net/server-identity.js';
import { ignoreError } from '../../net/sockets.js';
import { STREAM_OPTIONS, whenOpen } from './sockets.js';
import { tcp } from './tcp.js';

export const tls: Connector = {
  scheme: 'tls',
  secure: true,
  async connect({ host, port }, options) {
    const socket = await whenOpen(connect({ host: options.ip, port, ...STREAM_OPTIONS }), 'connect', options);
    const name = options.tls?.servername ?? host;
    const secure = connectTls({
      socket,
      host: name,
      servername: isIP(name) ? undefined : name,
      secureContext: options.tls?.context,
      rejectUnauthorized: true,
      checkServerIdentity,
    });
    return whenOpen(secure, 'secureConnect', { ...options, header: undefined });
  },
  listen: tcp.listen,
  async accept(raw, routeTls) {
    const { ca, cert, key } = routeTls ?? {};
    // A server of its own for each device, so that its events can be about no other.
    const server = createServer({ ca, cert, key, requestCert: !!ca, rejectUnauthorized: true });
    server.once('tlsClientError', (error) => server.emit('error', error));
    raw.once('close', () => server.emit('error', new Error('it left during the TLS handshake')));
    server.on('error', ignoreError);
    const secured = once(server, 'secureConnection');
    server.emit('connection', raw);
    const socket: TLSSocket = (await secured)[0];
    return { socket, certificate: socket.getPeerX509Certificate()?.fingerprint256 };
  },
};
