//  +------+---+---+----+----------------------+------+----+
//  | text | # | 2 | 10 | 10 bytes of any kind | text | LF |    a line, with any number of blocks in it
//  +------+---+---+----+----------------------+------+----+
import { endOfDigits, isDigit, isPrintable, isWhitespace, LF, QUOTE, readDecimal, SPACE, ZERO } from './ascii.js';
import { defineFraming, type ResolvedOptions } from './define.js';
import { badFrame, badPayload } from './framing-errors.js';
import { enclose, measureAlone, scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner, type ScannerSpec } from './scanner.js';

const HASH = 0x23;
const APOSTROPHE = 0x27;
const OPEN_PARENTHESIS = 0x28;
const CLOSE_PARENTHESIS = 0x29;
const LETTER_A = 0x41;
const MAX_PARENTHESISED_DIGITS = 15;
const INDEFINITE = 'a #0 block gives no length';
const UNSIZED_ADVICE =
  'choose an ASCII data format, receive with framing gap, or set unsized: line if it never holds 0A';

/** `-`, `.`, `/`, digits, and all from `@` up, which includes the second byte of any double-byte character. */
function isWordByte(byte: number): boolean {
  return (byte >= 0x2d && byte <= 0x39) || byte >= 0x40;
}

/** How many bytes to pass over at a `#`: its whole block, or just itself if it opens none. */
function measureBlock(bytes: Uint8Array, at: number): number {
  const kind = bytes[at + 1];
  if (kind === undefined) return NEED_MORE;
  const isParenthesised = kind === OPEN_PARENTHESIS;
  if (!isParenthesised && (!isDigit(kind) || kind === ZERO)) return 1;
  const from = at + 2;
  const end = endOfDigits(bytes, from, isParenthesised ? MAX_PARENTHESISED_DIGITS : kind - ZERO);
  const isWhole = end > from && (isParenthesised ? bytes[end] === CLOSE_PARENTHESIS : end - from === kind - ZERO);
  if (!isWhole) return end === bytes.length ? NEED_MORE : 1;
  return end - at + (isParenthesised ? 1 : 0) + readDecimal(bytes, from, end);
}

interface Syntax {
  /** A block that gives no usable length is taken to end at the next LF. Otherwise it is a bad frame. */
  readonly unsizedIsLine: boolean;
  /** An LF between double quotes is text. */
  readonly stringsSpanLines: boolean;
}

class ScpiScanner extends Scanner {
  override tail = 1;
  private readonly syntax: Syntax;
  private scanned = 0;
  /** The byte that ends the current string, inside which `#` is only text. LF for the rest of an unsized block. */
  private closer: number | undefined;
  private inWord = false;
  /** Where a block would end, from the start of the frame, if the last `#` inside a word did open one. */
  private possibleBlockEnd = 0;
  /** The frame last measured ended inside double quotes. */
  endedInString = false;

  constructor(settings: ResolvedOptions, syntax: Syntax) {
    super(settings);
    this.syntax = syntax;
  }

  measure(bytes: Uint8Array, start: number): number {
    let at = start + this.scanned;
    while (at < bytes.length && !this.endsFrame(bytes[at])) {
      const step = this.stepAt(bytes, start, at);
      if (step === NEED_MORE) break;
      at += step;
    }
    const size = at + 1 - start;
    this.checkSize(bytes, start, size, this.tail);
    if (!this.endsFrame(bytes[at])) {
      this.scanned = at - start;
      return NEED_MORE;
    }
    this.endedInString = this.closer === QUOTE;
    this.scanned = this.possibleBlockEnd = 0;
    this.closer = undefined;
    this.inWord = false;
    return size;
  }

  private endsFrame(byte: number | undefined): boolean {
    return byte === LF && !(this.closer === QUOTE && this.syntax.stringsSpanLines);
  }

  private stepAt(bytes: Uint8Array, start: number, at: number): number {
    const byte = bytes[at] ?? 0;
    let step = 1;
    if (byte < SPACE && !isWhitespace(byte) && at - start < this.possibleBlockEnd) {
      // No word holds a control byte, so this is a block with no space after its header.
      this.closer = undefined;
      if (this.possibleBlockEnd === Infinity) this.openUnsized(INDEFINITE, bytes, start);
      else step = start + this.possibleBlockEnd - at;
    } else if (this.closer !== undefined) {
      if (byte === this.closer) this.closer = undefined;
    } else if (byte === HASH) {
      step = this.stepAtHash(bytes, start, at);
      if (step === NEED_MORE) return NEED_MORE;
    } else if ((byte === QUOTE || byte === APOSTROPHE) && !this.inWord) {
      this.closer = byte;
    }
    this.inWord = isWordByte(byte);
    return step;
  }

  private stepAtHash(bytes: Uint8Array, start: number, at: number): number {
    const size = measureBlock(bytes, at);
    if (size === NEED_MORE) return NEED_MORE;
    const isIndefinite = bytes[at + 1] === ZERO;
    if (this.inWord) {
      this.possibleBlockEnd = Math.max(this.possibleBlockEnd, isIndefinite ? Infinity : at + size - start);
      return 1;
    }
    if (isIndefinite) return this.openUnsized(INDEFINITE, bytes, start);
    if (at > start || bytes[at + 1] !== LETTER_A || this.syntax.unsizedIsLine) return size;
    // Older HP instruments put two binary bytes of length after #A, in an order that depends on their settings.
    const [first, second] = bytes.subarray(at + 2, at + 4);
    if (first === undefined || (isPrintable(first) && second === undefined)) return NEED_MORE;
    if (isPrintable(first) && (isPrintable(second ?? 0) || isWhitespace(second ?? 0))) return size;
    return this.openUnsized('the length of a #A block has no fixed byte order', bytes, start);
  }

  private openUnsized(flaw: string, bytes: Uint8Array, start: number): number {
    if (!this.syntax.unsizedIsLine) throw badFrame(`${flaw}, so its end is unknown: ${UNSIZED_ADVICE}`, bytes, start);
    this.closer = LF;
    return 1;
  }
}

function wrap(settings: ResolvedOptions, spec: ScannerSpec, payload: Uint8Array): Uint8Array {
  const frame = enclose(settings, [], payload, LF);
  // Many instruments end a command at any LF outside a counted block, so none may hide in a string or after #0.
  const scanner = new ScpiScanner(settings, { unsizedIsLine: true, stringsSpanLines: false });
  const size = measureAlone({ ...spec, scanner: () => scanner }, frame);
  if (size === NEED_MORE) throw badPayload('a # block in the payload has fewer bytes than its length says');
  if (size !== frame.length) {
    throw badPayload('the payload holds the delimiter 0A outside a # block: leave it out, the bridge adds it');
  }
  if (scanner.endedInString) {
    throw badPayload('a string in the payload has no closing ", so the next command would be read as part of it');
  }
  return frame;
}

export const scpi = defineFraming({
  about: 'lines that end with LF, in which a #<n><length> block may hold any bytes',
  options: {
    unsized: { kind: 'choice', values: ['error', 'line'], about: 'what becomes of a received #0 or #A block (error)' },
  },
  build(settings, { unsized }) {
    const spec: ScannerSpec = {
      expects: 'a line that ends with 0A, outside any # block or string',
      overhead: 1,
      scanner: () => new ScpiScanner(settings, { unsizedIsLine: unsized === 'line', stringsSpanLines: true }),
      wrap: (payload) => wrap(settings, spec, payload),
    };
    return scannedFraming(settings, spec);
  },
});
