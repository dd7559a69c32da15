import { isBytes, parseBytes } from '../../shared/bytes.js';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { refusePromise } from '../../shared/framing/framing-errors.js';
import { SensitiveError } from '../../shared/sensitive.js';

/** A pooled buffer pins at most this much. */
const POOL_SIZE = 8192;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** For bytes that will be kept. A view keeps its whole chunk alive, so it is copied if the chunk is much larger. */
export function copyIfView(bytes: Uint8Array): Uint8Array {
  return bytes.buffer.byteLength > 2 * bytes.length + POOL_SIZE ? Buffer.from(bytes) : bytes;
}

/** Below this size, copying bytes costs less than keeping them where they are. */
export const COPY_LIMIT = 16 * 1024;

/**
 * Unzeroed memory, cut from a larger block. No piece is handed out twice, and each keeps its whole block alive. Blocks
 * double in size up to `blockSize`, so a slab that is little used holds little.
 */
export class Slab<Bytes extends Uint8Array> {
  readonly #blockSize: number;
  readonly #view: (block: ArrayBuffer, offset: number, size: number) => Bytes;
  #block: ArrayBuffer | undefined;
  #capacity = 0;
  #used = 0;

  constructor(blockSize: number, view: (block: ArrayBuffer, offset: number, size: number) => Bytes) {
    this.#blockSize = blockSize;
    this.#view = view;
  }

  take(size: number): Bytes {
    if (size >= Math.min(COPY_LIMIT, this.#blockSize / 2))
      return this.#view(Buffer.allocUnsafeSlow(size).buffer, 0, size);
    if (!this.#block || this.#used + size > this.#capacity) {
      this.#capacity = Math.min(this.#blockSize, Math.max(size, 2 * this.#capacity));
      this.#block = Buffer.allocUnsafeSlow(this.#capacity).buffer;
      this.#used = 0;
    }
    this.#used += size;
    return this.#view(this.#block, this.#used - size, size);
  }
}

// Not `Buffer`s, whose `subarray` is slower, and is called for each frame.
const commonSlab = new Slab(128 * 1024, (block, offset, size) => new Uint8Array(block, offset, size));

/**
 * Memory for bytes that are about to be passed on. Node's own pool serves only up to 4 KiB, and a tick's worth of small
 * frames is often more. Whatever has to wait must be copied out of it.
 */
export function allocFromSlab(size: number): Uint8Array {
  return commonSlab.take(size);
}

/** Converts what a function in a route's options returned: a string in the BYTES notation, or the bytes themselves. */
export function toPayload(given: unknown): Uint8Array {
  if (isBytes(given)) return given;
  if (typeof given === 'string') {
    try {
      return parseBytes(given);
    } catch (error) {
      throw new SensitiveError('BAD_PAYLOAD', messageOf(error), 'the string is not valid BYTES');
    }
  }
  refusePromise(given);
  throw new FramegateError('BAD_PAYLOAD', 'a payload must be a string or a Uint8Array');
}
