// Node allocates 64 KiB for each read of a socket, and takes the result through a stream's queue. Its `onread` option
// reads into a given buffer instead, which costs far less. Each read is copied out at once, so one buffer serves all.

import { type OnReadOpts, Socket } from 'node:net';
import type { Duplex } from 'node:stream';

export const MAX_READ_BYTES = 192 * 1024;
const memory = new ArrayBuffer(MAX_READ_BYTES);
/** By size, so that sockets share them. */
const views = new Map<number, Uint8Array>();

/** What `onread` sets on a socket. It has no public names. */
interface Internals {
  readonly _handle?: { useUserBuffer?(buffer: Uint8Array): void } | null;
  [key: symbol]: unknown;
}

/** The `onread` option that reads at most `size` bytes at a time, and gives `onData` a copy in memory from `allocate`. */
export function directReads<Chunk extends Uint8Array>(
  size: number,
  allocate: (size: number) => Chunk,
  onData: (chunk: Chunk) => void,
): OnReadOpts & { readonly buffer: Uint8Array } {
  const buffer = views.get(size) ?? new Uint8Array(memory, 0, size);
  views.set(size, buffer);
  return {
    buffer,
    callback(length) {
      const chunk = allocate(length);
      chunk.set(new Uint8Array(memory, 0, length));
      onData(chunk);
      return true;
    },
  };
}

/** The keys under which a socket keeps its `onread`, found by giving one to a socket that is never opened. */
const [BUFFER_KEY, CALLBACK_KEY] = ((onread) => {
  const sample = new Socket({ onread } as object) as unknown as Internals;
  const keys = Object.getOwnPropertySymbols(sample);
  return [onread.buffer, onread.callback].map((value) => keys.find((key) => sample[key] === value));
})(directReads(1, Buffer.alloc, () => {}));

/**
 * Gives an open TCP socket the `onread` that an HTTP server has no option for. Returns false, having changed nothing,
 * for any other stream, and on a Node that keeps the option in another way.
 */
export function switchToDirectReads(socket: Duplex, { buffer, callback }: ReturnType<typeof directReads>): boolean {
  const internals = socket as unknown as Internals;
  if (socket.constructor !== Socket || !internals._handle?.useUserBuffer || !BUFFER_KEY || !CALLBACK_KEY) return false;
  internals[BUFFER_KEY] = buffer;
  internals[CALLBACK_KEY] = callback;
  internals._handle.useUserBuffer(buffer);
  return true;
}
