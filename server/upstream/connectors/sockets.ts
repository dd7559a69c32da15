// What connectors have in common.
import { once } from 'node:events';
import { connect, type NetConnectOpts, type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import type { Duplex } from 'node:stream';
import type { DeviceListener, DialOptions } from '../../model/connector.js';
import type { Endpoint } from '../../net/addresses.js';
import { directReads, MAX_READ_BYTES } from '../../net/direct-reads.js';
import { ignoreError, TCP_OPTIONS } from '../../net/sockets.js';
import { allocFromSlab } from '../../util/buffers.js';

/** `allowHalfOpen`: a connection decides for itself when its own side ends. */
export const STREAM_OPTIONS = { ...TCP_OPTIONS, allowHalfOpen: true };

/** A device is read this much at a time, so that a fleet which is being paused has little on its way in. */
export const DEVICE_READ_BYTES = 4096;

/** Besides costing less, such a socket reads nothing ahead while it is paused. */
function unbuffered(size: number, create: (options: SocketConstructorOpts & { onread: OnReadOpts }) => Socket): Socket {
  const onread = directReads(size, allocFromSlab, (chunk) => socket.emit('data', chunk));
  const socket: Socket = create({ ...STREAM_OPTIONS, onread });
  return socket;
}

export function connectUnbuffered(options: NetConnectOpts): Socket {
  return unbuffered(MAX_READ_BYTES, (own) => connect({ ...options, ...own }));
}

/** Takes a socket that a server has accepted with `pauseOnConnect`. A server has no `onread`, so its handle is moved. */
export function acceptUnbuffered(accepted: Socket): Socket {
  const internals = accepted as unknown as { _handle: object | null };
  const handle = internals._handle;
  internals._handle = null;
  accepted.destroy();
  return unbuffered(DEVICE_READ_BYTES, (own) => new Socket({ ...own, handle } as SocketConstructorOpts));
}

/** Waits for `event`, and then writes the header if there is one. */
export async function whenOpen(socket: Duplex, event: string, { signal, header }: DialOptions): Promise<Duplex> {
  // An error can come between this wait and the connection's own listener.
  socket.on('error', ignoreError);
  signal.addEventListener('abort', () => socket.destroy());
  try {
    await once(socket, event, { signal });
  } catch (error) {
    socket.destroy();
    throw error;
  }
  if (header) socket.write(header);
  return socket;
}

export function offerSocket({ callbacks }: DeviceListener, socket: Duplex, remote: Endpoint): void {
  socket.on('error', ignoreError);
  if (callbacks) callbacks.onSocket(socket, remote);
  else socket.destroy();
}
