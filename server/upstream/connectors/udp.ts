import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Duplex } from 'node:stream';
import { FramegateError } from '../../../shared/errors.js';
import type { Address, Connector, DeviceListener, DialOptions } from '../../model/connector.js';
import { type Endpoint, plainAddress, showEndpoint } from '../../net/addresses.js';
import { ignoreError } from '../../net/sockets.js';
import { DatagramStream } from './datagram-stream.js';
import { offerSocket, whenOpen } from './sockets.js';

const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;

function connect({ port }: Address, options: DialOptions): Promise<Duplex> {
  const socket = createSocket(isIPv6(options.ip) ? 'udp6' : 'udp4');
  const stream = new DatagramStream(
    (datagram, done) => socket.send(datagram, done),
    () => socket.close(),
  );
  socket.on('error', (error) => stream.destroy(error));
  socket.on('connect', () => stream.emit('connect'));
  socket.on('message', (datagram) => {
    if (stream.receive(datagram)) return;
    const message = 'datagrams were lost, because the client did not read them in time';
    stream.destroy(new FramegateError('SLOW_CLIENT', message));
  });
  if (options.localAddress) socket.bind(0, options.localAddress, () => socket.connect(port, options.ip));
  else socket.connect(port, options.ip);
  return whenOpen(stream, 'connect', options);
}

async function listen({ host, port }: Endpoint): Promise<DeviceListener> {
  const socket = createSocket({ type: isIPv6(host) ? 'udp6' : 'udp4', recvBufferSize: RECEIVE_BUFFER_BYTES });
  const listening = once(socket, 'listening');
  socket.bind(port, host);
  await listening.catch((error) => {
    socket.close();
    throw error;
  });
  const streams = new Map<string, DatagramStream>();
  const listener: DeviceListener = {
    bound: { host, port: socket.address().port },
    callbacks: undefined,
    close() {
      for (const stream of streams.values()) stream.destroy();
      socket.close();
    },
  };
  socket.on('error', ignoreError);
  socket.on('message', (datagram, sender) => {
    const remote = { host: plainAddress(sender.address), port: sender.port };
    // Nothing can be sent to port 0.
    if (!remote.port) return;
    const key = showEndpoint(remote);
    let stream = streams.get(key);
    if (!stream?.writable) {
      const fresh: DatagramStream = new DatagramStream(
        (reply, done) => socket.send(reply, sender.port, sender.address, done),
        () => streams.get(key) === fresh && streams.delete(key),
      );
      stream = fresh;
      streams.set(key, fresh);
      offerSocket(listener, fresh, remote);
    }
    if (!stream.destroyed && !stream.receive(datagram)) listener.callbacks?.onOverflow(remote);
  });
  return listener;
}

export const udp: Connector = { scheme: 'udp', datagrams: true, connect, listen };
