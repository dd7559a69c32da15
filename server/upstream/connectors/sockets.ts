// What connectors have in common.
import { once } from 'node:events';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { DeviceListener, DialOptions } from '../../model/connector.js';
import type { Endpoint } from '../../net/addresses.js';
import { ignoreError, TCP_OPTIONS } from '../../net/sockets.js';
import { allocFromSlab } from '../../util/buffers.js';

/** `allowHalfOpen`: a connection decides for itself when its own side ends. */
export const STREAM_OPTIONS = { ...TCP_OPTIONS, allowHalfOpen: true };

/**
 * Each read is copied out before its callback returns, so one buffer serves every socket. A pause takes effect between
 * reads, and a larger one, of empty frames, could take the SDK past its bound on unread messages.
 */
const readMemory = new ArrayBuffer(192 * 1024);
const readBuffer = Buffer.from(readMemory);

/** Node's own way allocates 64 KiB for each read, and takes it through a stream's queue. */
export function connectUnbuffered(options: NetConnectOpts): Socket {
  const callback = (length: number): boolean => {
    const chunk = allocFromSlab(length);
    chunk.set(new Uint8Array(readMemory, 0, length));
    socket.emit('data', chunk);
    return true;
  };
  const socket = connect({ ...options, ...STREAM_OPTIONS, onread: { buffer: readBuffer, callback } });
  return socket;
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
