import type { ErrorCode } from '../../errors.js';
import { joinPath } from './reader.js';

/** Why a value cannot be written. It is not an Error, since `oneOf` may throw many, and stack traces are slow. */
export class Refusal {
  /** Completes "the field X ...". It quotes no value. */
  readonly reason: string;
  readonly code: ErrorCode;
  /** The field, as in `items[2].price`. Empty for the value as a whole. */
  path: string;
  /** The last name in `path` is the caller's own text, and not the layout's. */
  quotesCaller = false;

  constructor(reason: string, path = '', code: ErrorCode = 'BAD_PAYLOAD') {
    this.reason = reason;
    this.path = path;
    this.code = code;
  }
}

export function refuse(reason: string, path = ''): never {
  throw new Refusal(reason, path);
}

/** Puts the name of the enclosing field or item at the front of a refusal's path. The caller throws it again. */
export function refusedWithin(name: string, thrown: unknown): unknown {
  if (thrown instanceof Refusal) thrown.path = joinPath(name, thrown.path);
  return thrown;
}

export class Writer {
  bytes: Uint8Array;
  /** It may be set back, in order to write over what follows. */
  length = 0;
  readonly #limit: number;

  constructor(memory: Uint8Array = new Uint8Array(0), limit = Infinity) {
    this.bytes = memory;
    this.#limit = limit;
  }

  /** Adds `size` bytes, which are not zeroed, and returns where they begin. `bytes` may become a larger array. */
  reserve(size: number): number {
    const at = this.length;
    const length = at + size;
    if (length > this.#limit) {
      throw new Refusal(`takes the payload over maxFrameSize (${this.#limit} bytes)`, '', 'FRAME_TOO_LARGE');
    }
    if (length > this.bytes.length) {
      const larger = new Uint8Array(Math.max(length, 2 * this.bytes.length));
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.length = length;
    return at;
  }

  put(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.bytes.set(bytes, at);
  }
}
