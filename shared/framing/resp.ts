//  +---------+-------------------+----------+        +-------------+
//  | *2 CRLF | $2 CRLF  hi  CRLF | :42 CRLF |   or   | PING [CR]LF |    one whole value, or an inline command
//  +---------+-------------------+----------+        +-------------+
import { CR, isLetter, readDecimal } from './ascii.js';
import { badFrame } from './framing-errors.js';
import { wholeFrames } from './from-scanner.js';
import { LineScanner } from './lines.js';

const MAX_DEPTH = 128;
const TYPES = '+-:_,#($=!*~>%|;.';
/** `_` CRLF */
const MIN_VALUE_BYTES = 3;
/** The count of a streamed string or aggregate, which goes on until its end marker. */
const STREAMED = Number.POSITIVE_INFINITY;

class RespScanner extends LineScanner {
  /** How many values each open aggregate still lacks, outermost first. */
  private readonly lacking: number[] = [];

  protected checkFirstByte(byte: number, bytes: Uint8Array, start: number): void {
    if (TYPES.includes(String.fromCharCode(byte)) || (this.lineStart === 0 && isLetter(byte))) return;
    throw badFrame('a line does not begin with a RESP type or a command: check the framing', bytes, start);
  }

  protected readLine(bytes: Uint8Array, start: number, from: number, to: number): boolean {
    if (isLetter(bytes[from] ?? 0)) return true;
    if (bytes[to] !== CR) throw badFrame('a RESP line ends with LF alone, not CRLF', bytes, start);
    const type = String.fromCharCode(bytes[from] ?? 0);
    if ('+-:_,#('.includes(type)) return this.countValue();

    const count = readDecimal(bytes, from + 1, to);
    if (type === '.' || type === ';') return this.continueStream(bytes, start, type === '.' ? 0 : count);
    if (Number.isNaN(count)) {
      const word = to - from > 3 ? '' : String.fromCharCode(...bytes.subarray(from, to));
      if (word === '$-1' || word === '*-1') return this.countValue();
      if (/^[$*~%]\?$/.test(word)) return this.open(bytes, start, STREAMED);
      throw badFrame('a RESP length is not a whole number', bytes, start);
    }
    if ('$=!'.includes(type)) {
      this.expectBlock(bytes, start, count);
      return this.countValue();
    }
    // An attribute is its pairs and then the value that it describes.
    const values = ('%|'.includes(type) ? 2 * count : count) + (type === '|' ? 1 : 0);
    this.checkSize(bytes, start, this.lineStart + MIN_VALUE_BYTES * values);
    return values === 0 ? this.countValue() : this.open(bytes, start, values);
  }

  private open(bytes: Uint8Array, start: number, values: number): false {
    if (this.lacking.push(values) > MAX_DEPTH)
      throw badFrame(`RESP is nested more than ${MAX_DEPTH} deep`, bytes, start);
    return false;
  }

  private continueStream(bytes: Uint8Array, start: number, partSize: number): boolean {
    if (this.lacking.at(-1) !== STREAMED) throw badFrame('a RESP ";" or "." is outside a streamed value', bytes, start);
    if (partSize !== 0) {
      this.expectBlock(bytes, start, partSize);
      return false;
    }
    this.lacking.pop();
    return this.countValue();
  }

  /** Whether this value completes the outermost one. */
  private countValue(): boolean {
    for (let lacking = this.lacking.pop(); lacking !== undefined; lacking = this.lacking.pop()) {
      if (lacking > 1) {
        this.lacking.push(lacking - 1);
        return false;
      }
    }
    return true;
  }
}

export const resp = wholeFrames(
  'a whole Redis value (RESP2 or RESP3) or inline command',
  'a whole RESP value',
  RespScanner,
);
