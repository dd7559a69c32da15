import { isBytes, parseBytes } from '../../shared/bytes.js';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { refusePromise } from '../../shared/framing/framing-errors.js';
import { SensitiveError } from '../../shared/sensitive.js';

/** A pooled buffer pins at most this much. */
const POOL_SIZE = 8192;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A view keeps its whole chunk alive, so one that is to wait is copied if the chunk is much larger. */
export function copyIfView(bytes: Uint8Array): Uint8Array {
  return bytes.buffer.byteLength > 2 * bytes.length + POOL_SIZE ? Buffer.from(bytes) : bytes;
}

/** Below this size, copying bytes costs less than keeping them where they are. */
export const COPY_LIMIT = 16 * 1024;
const SLAB_SIZE = 128 * 1024;
let slab = Buffer.allocUnsafeSlow(SLAB_SIZE).buffer;
let slabUsed = 0;

/**
 * Unzeroed memory for bytes that are about to be passed on. Node's own pool serves only up to 4 KiB, and a tick's worth
 * of small frames is often more. It is never handed out twice, and it pins its slab, so copy what has to wait.
 */
export function allocFromSlab(size: number): Uint8Array {
  if (size >= COPY_LIMIT) return new Uint8Array(Buffer.allocUnsafeSlow(size).buffer);
  if (slabUsed + size > SLAB_SIZE) {
    slab = Buffer.allocUnsafeSlow(SLAB_SIZE).buffer;
    slabUsed = 0;
  }
  slabUsed += size;
  return new Uint8Array(slab, slabUsed - size, size);
}

/** What a function in a route's options has given to be written: BYTES, or the bytes themselves. */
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
