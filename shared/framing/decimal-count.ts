import { endOfDigits, readDecimal, ZERO } from './ascii.js';
import { badFrame } from './framing-errors.js';
import { NEED_MORE, Scanner } from './scanner.js';

export const MAX_COUNT_DIGITS = 10;

/** For frames that open with a decimal byte count and a separator. */
export abstract class CountedScanner extends Scanner {
  /** The frame's whole size, or NEED_MORE. Set `tail` first. */
  protected measureCounted(bytes: Uint8Array, start: number, separator: string): number {
    const end = endOfDigits(bytes, start, MAX_COUNT_DIGITS);
    const isPadded = bytes[start] === ZERO && end > start + 1;
    if (end === bytes.length && !isPadded) return NEED_MORE;
    if (end === start || isPadded || bytes[end] !== separator.charCodeAt(0)) {
      throw badFrame(`a frame must begin with a decimal length and "${separator}": check the framing`, bytes, start);
    }
    this.head = end + 1 - start;
    const size = this.head + readDecimal(bytes, start, end) + this.tail;
    this.checkSize(bytes, start, size, this.head + this.tail);
    return size;
  }
}
