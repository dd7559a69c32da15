import { ChecksumError } from '../../shared/checksum/checksum-framing.js';
import { framingHint } from '../../shared/detect/hint.js';
import type { FramegateError } from '../../shared/errors.js';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import { quoteBytes, redact, SensitiveError } from '../../shared/sensitive.js';

const KEPT_BYTES = 512;

/** The first of the bytes that have arrived since the last whole frame, for an error to show. */
export class UnframedBytes {
  #bytes: Buffer;
  #total: number;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.subarray(0, KEPT_BYTES));
    this.#total = bytes.length;
  }

  /** What follows `lastPayload` in a chunk. That may begin with its delimiter, whose length only the framing knows. */
  static after(chunk: Uint8Array, lastPayload: Uint8Array): UnframedBytes {
    const end = lastPayload.byteOffset + lastPayload.length - chunk.byteOffset;
    const isView = lastPayload.buffer === chunk.buffer && end >= 0 && end <= chunk.length;
    return new UnframedBytes(chunk.subarray(isView ? end : 0));
  }

  add(chunk: Uint8Array): void {
    const room = KEPT_BYTES - this.#bytes.length;
    if (room) this.#bytes = Buffer.concat([this.#bytes, chunk.subarray(0, room)]);
    this.#total += chunk.length;
  }

  /** Adds the bytes, unless the error shows them already, and the framing that they look like if it is another. */
  explain(error: FramegateError, framing: Framing): FramegateError {
    if (error instanceof ChecksumError) return error;
    const { expects } = framing;
    const hint = framingHint(this.#bytes, traitsOf(framing, 'receive').name);
    const advice = hint ? `; ${hint}` : '';
    if (error instanceof SensitiveError)
      return new SensitiveError(error.code, error.message + advice, error.redacted + advice);
    const expected = expects ? `, but expected ${expects}` : '';
    return new SensitiveError(
      error.code,
      `${error.message}; got ${quoteBytes(this.#bytes)}${expected}${advice}`,
      `${redact(error).message}; got ${this.#total} bytes${expected}${advice}`,
    );
  }
}
