//  +------+---+---+----+----------------------+------+----+
//  | text | # | 2 | 10 | 10 bytes of any kind | text | LF |    a line, with any number of blocks in it
//  +------+---+---+----+----------------------+------+----+
import { endOfDigits, isDigit, LF, QUOTE, readDecimal, ZERO } from './ascii.js';
import { defineFraming } from './define.js';
import { badPayload } from './framing-errors.js';
import { enclose, measureAlone, scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner, type ScannerSpec } from './scanner.js';

const HASH = 0x23;
const APOSTROPHE = 0x27;
const OPEN_PARENTHESIS = 0x28;
const CLOSE_PARENTHESIS = 0x29;
const MAX_PARENTHESISED_DIGITS = 15;

/** How many bytes to pass over at a `#`: its whole block, or just itself if it opens none. */
function measureBlock(bytes: Uint8Array, at: number): number {
  const kind = bytes[at + 1];
  if (kind === undefined) return NEED_MORE;
  const isParenthesised = kind === OPEN_PARENTHESIS;
  if (!isParenthesised && !isDigit(kind)) return 1;
  const from = at + 2;
  const end = endOfDigits(bytes, from, isParenthesised ? MAX_PARENTHESISED_DIGITS : kind - ZERO);
  const isWhole = end > from && (isParenthesised ? bytes[end] === CLOSE_PARENTHESIS : end - from === kind - ZERO);
  if (!isWhole) return end === bytes.length ? NEED_MORE : 1;
  return end - at + (isParenthesised ? 1 : 0) + readDecimal(bytes, from, end);
}

class ScpiScanner extends Scanner {
  override tail = 1;
  private scanned = 0;
  /** The byte that ends the current string, inside which `#` is only text. LF for the rest of a `#0` block. */
  private closer: number | undefined;

  measure(bytes: Uint8Array, start: number): number {
    let at = start + this.scanned;
    while (at < bytes.length && bytes[at] !== LF) {
      const step = this.stepAt(bytes, at);
      if (step === NEED_MORE) break;
      at += step;
    }
    const size = at + 1 - start;
    this.checkSize(bytes, start, size, this.tail);
    if (bytes[at] !== LF) {
      this.scanned = at - start;
      return NEED_MORE;
    }
    this.scanned = 0;
    this.closer = undefined;
    return size;
  }

  private stepAt(bytes: Uint8Array, at: number): number {
    const byte = bytes[at];
    if (this.closer !== undefined) {
      if (byte === this.closer) this.closer = undefined;
    } else if (byte === QUOTE || byte === APOSTROPHE) {
      this.closer = byte;
    } else if (byte === HASH) {
      if (bytes[at + 1] !== ZERO) return measureBlock(bytes, at);
      this.closer = LF;
    }
    return 1;
  }
}

export const scpi = defineFraming({
  about: 'lines that end with LF, in which a #<n><length> block may hold any bytes',
  build(settings) {
    const spec: ScannerSpec = {
      expects: 'a line that ends with 0A, outside any # block',
      overhead: 1,
      scanner: () => new ScpiScanner(settings),
      wrap(payload) {
        const frame = enclose(settings, [], payload, LF);
        const size = measureAlone(spec, frame);
        if (size === frame.length) return frame;
        if (size === NEED_MORE) throw badPayload('a # block in the payload has fewer bytes than its length says');
        throw badPayload('the payload holds the delimiter 0A outside a # block: leave it out, the bridge adds it');
      },
    };
    return scannedFraming(settings, spec);
  },
});
