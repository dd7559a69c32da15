import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { Connector, DeviceListener } from '../../model/connector.js';
import { type Endpoint, plainAddress } from '../../net/addresses.js';
import { checkFileLimit } from '../../net/file-limit.js';
import { LISTEN_BACKLOG } from '../../net/sockets.js';
import { acceptUnbuffered, connectUnbuffered, offerSocket, STREAM_OPTIONS, whenOpen } from './sockets.js';

async function listen({ host, port }: Endpoint): Promise<DeviceListener> {
  const server = createServer({ ...STREAM_OPTIONS, pauseOnConnect: true }).listen({
    host,
    port,
    backlog: LISTEN_BACKLOG,
  });
  await once(server, 'listening');
  const bound = { host, port: (server.address() as AddressInfo).port };
  const listener: DeviceListener = { bound, callbacks: undefined, close: () => server.close() };
  // A failed accept concerns that one device, unless file descriptors have run out.
  server.on('error', checkFileLimit).on('connection', checkFileLimit);
  server.on('connection', (socket) => {
    const remote = { host: plainAddress(socket.remoteAddress), port: socket.remotePort ?? 0 };
    offerSocket(listener, acceptUnbuffered(socket), remote);
  });
  return listener;
}

export const tcp: Connector = {
  scheme: 'tcp',
  connect({ port }, options) {
    const { ip, localAddress } = options;
    return whenOpen(connectUnbuffered({ host: ip, port, localAddress }), 'connect', options);
  },
  listen,
};
