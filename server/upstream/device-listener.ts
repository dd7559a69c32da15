import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, isIPv6 } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Endpoint, type NetworkAddress, plainAddress, showEndpoint } from '../net/addresses.js';
import { DatagramStream } from './connectors/datagram-stream.js';
import { STREAM_OPTIONS } from './sockets.js';

/** A fleet may all call at once after an outage. */
const BACKLOG = 4096;
const DATAGRAM_BUFFER = 4 * 1024 * 1024;

export interface ListenerCallbacks {
  arrived(socket: Duplex, remote: Endpoint): void;
  /** A datagram was lost, because its device is paused. */
  overflowed(remote: Endpoint): void;
}

/** A port that devices dial in to. It outlives a reload, which only changes its doorman. */
export interface DeviceListener {
  readonly bound: Endpoint;
  callbacks: ListenerCallbacks | undefined;
  close(): void;
}

function admit(listener: DeviceListener, socket: Duplex, remote: Endpoint): void {
  socket.on('error', () => {});
  if (listener.callbacks) listener.callbacks.arrived(socket, remote);
  else socket.destroy();
}

async function listenForStreams({ host, port }: Endpoint): Promise<DeviceListener> {
  const server = createServer(STREAM_OPTIONS).listen({ host, port, backlog: BACKLOG });
  await once(server, 'listening');
  const bound = { host, port: (server.address() as AddressInfo).port };
  const listener: DeviceListener = { bound, callbacks: undefined, close: () => server.close() };
  // A failed accept, as when file descriptors run out, concerns that one caller.
  server.on('error', () => {});
  server.on('connection', (socket) =>
    admit(listener, socket, { host: plainAddress(socket.remoteAddress), port: socket.remotePort ?? 0 }),
  );
  return listener;
}

async function listenForDatagrams({ host, port }: Endpoint): Promise<DeviceListener> {
  const socket = createSocket({ type: isIPv6(host) ? 'udp6' : 'udp4', recvBufferSize: DATAGRAM_BUFFER });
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
  socket.on('error', () => {});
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
      admit(listener, fresh, remote);
    }
    if (!stream.destroyed && !stream.receive(datagram)) listener.callbacks?.overflowed(remote);
  });
  return listener;
}

export function listenForDevices(address: NetworkAddress): Promise<DeviceListener> {
  return address.protocol === 'udp' ? listenForDatagrams(address) : listenForStreams(address);
}
