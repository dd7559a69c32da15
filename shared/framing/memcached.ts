//  +------------------+---------+        +------------------+---------+-----+----------+
//  | set k 0 0 2 CRLF | hi CRLF |   or   | VALUE k 0 2 CRLF | hi CRLF | ... | END CRLF |   or any other one line
//  +------------------+---------+        +------------------+---------+-----+----------+
import { latin1 } from '../bytes.js';
import { isText } from './ascii.js';
import { badFrame } from './framing-errors.js';
import { wholeFrames } from './from-scanner.js';
import { LineScanner } from './lines.js';

/** Which word of the line counts the block after it. Commands are in lower case and responses in upper. */
const COUNT_WORD = new Map([
  ...['set', 'add', 'replace', 'append', 'prepend', 'cas'].map((command) => [command, 4] as const),
  ['ms', 2],
  ['VALUE', 3],
  ['VA', 1],
]);
/** Lines of a response that goes on to a line of another kind: END, or an error. */
const LIST_ENTRY = /^(?:VALUE|STAT|ITEM|PREFIX|key=.*)$/;
const MAX_LINE_BYTES = 8192;
/** Commands that name any number of keys, so their lines may be over `MAX_LINE_BYTES`. */
export const LISTS_KEYS = /^g[ae]ts?$/;
const LEADING_WORDS = /^ *([^ ]*) *([^ ]*) *([^ ]*) *([^ ]*) *([^ ]*)/;

class MemcachedScanner extends LineScanner {
  protected checkFirstByte(byte: number, bytes: Uint8Array, start: number): void {
    if (!isText(byte)) throw badFrame("a line is not memcached's text protocol: check the framing", bytes, start);
  }

  protected readLine(bytes: Uint8Array, start: number, from: number, to: number): boolean {
    const words = LEADING_WORDS.exec(latin1(bytes.subarray(from, Math.min(to, from + MAX_LINE_BYTES))))?.slice(1) ?? [];
    const [name = ''] = words;
    if (to - from > MAX_LINE_BYTES && !LISTS_KEYS.test(name)) {
      throw badFrame(`a memcached line is over ${MAX_LINE_BYTES} bytes`, bytes, start);
    }
    const countWord = COUNT_WORD.get(name);
    if (countWord !== undefined) {
      const count = words[countWord] ?? '';
      this.expectBlock(bytes, start, /^\d+$/.test(count) ? Number(count) : Number.NaN);
    }
    return !LIST_ENTRY.test(name);
  }
}

export const memcached = wholeFrames(
  "a whole command or response of memcached's text protocol",
  'a whole memcached command or response, with its final CRLF',
  MemcachedScanner,
);
