import type { Writable } from 'node:stream';
import type { Prefix } from '../../shared/framing/types.js';
import { allocFromSlab, COPY_LIMIT } from '../util/buffers.js';

/** About what Node spends on a waiting write, besides its bytes. */
const WRITE_OVERHEAD = 256;

type Done = (error?: Error | null) => void;

export function packFrames(payloads: readonly Uint8Array[], prefix: Prefix | undefined, whole: Uint8Array): Uint8Array {
  let at = 0;
  for (const payload of payloads) {
    if (prefix) at = prefix.write(whole, at, payload.length);
    whole.set(payload, at);
    at += payload.length;
  }
  return whole;
}

function interleaved(payloads: readonly Uint8Array[], prefix: Prefix): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (const payload of payloads) {
    const header = Buffer.allocUnsafe(prefix.size(payload.length));
    prefix.write(header, 0, payload.length);
    pieces.push(header, payload);
  }
  return pieces;
}

/**
 * The writing side of a socket, whose `backlog` counts the unwritten bytes and Node's memory for each waiting write.
 */
export class SocketWriter {
  readonly #socket: Writable;
  readonly #onProgress: () => void;
  #waitingWrites = 0;

  /** `onProgress` is called when the backlog may have shrunk. */
  constructor(socket: Writable, onProgress: () => void) {
    this.#socket = socket;
    this.#onProgress = onProgress;
    socket.on('drain', onProgress);
  }

  get backlog(): number {
    return this.#socket.writableLength + this.#waitingWrites * WRITE_OVERHEAD;
  }

  /** `isShared`: other sockets are given the same bytes. They are no view of a larger block, so need no copy. */
  write(bytes: Uint8Array, done?: Done, isShared = false): void {
    if (!this.#socket.writableLength || bytes.length >= COPY_LIMIT) {
      this.#socket.write(bytes, done);
      return;
    }
    // A few bytes that have to wait would otherwise pin the pool or the chunk that they lie in.
    this.#waitingWrites++;
    this.#socket.write(isShared ? bytes : new Uint8Array(bytes), (error) => {
      done?.(error);
      if (--this.#waitingWrites === 0) this.#onProgress();
    });
  }

  /** Each payload behind its prefix, in one system call. `size` counts both. */
  writeFrames(payloads: readonly Uint8Array[], prefix: Prefix | undefined, size: number, done?: Done): void {
    if (!prefix && payloads[0] && payloads.length === 1) this.write(payloads[0], done);
    else if (size <= payloads.length * COPY_LIMIT) this.write(packFrames(payloads, prefix, allocFromSlab(size)), done);
    else this.writeApart(prefix ? interleaved(payloads, prefix) : payloads, done);
  }

  writeApart(pieces: readonly Uint8Array[], done?: Done): void {
    this.#socket.cork();
    for (const [index, piece] of pieces.entries())
      this.#socket.write(piece, index === pieces.length - 1 ? done : undefined);
    this.#socket.uncork();
  }
}
