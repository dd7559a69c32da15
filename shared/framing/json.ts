//  +---------+            +-------+
//  | {"a":1} | whitespace | [2,3] |    brackets are counted, outside strings; the JSON is not otherwise checked
//  +---------+            +-------+
import { isWhitespace, QUOTE } from './ascii.js';
import { defineFraming } from './define.js';
import { badFrame } from './framing-errors.js';
import { scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner } from './scanner.js';

const MAX_DEPTH = 1024;
const BACKSLASH = 0x5c;

const opens = (byte: number): boolean => byte === 0x7b || byte === 0x5b;
const closes = (byte: number): boolean => byte === 0x7d || byte === 0x5d;

class JsonScanner extends Scanner {
  private scanned = 0;
  private depth = 0;
  private inString = false;

  measure(bytes: Uint8Array, start: number): number {
    if (this.scanned === 0) {
      const first = bytes[start] ?? 0;
      if (isWhitespace(first)) return -1;
      if (!opens(first)) throw badFrame('a JSON frame must begin with { or [: check the framing', bytes, start);
    }
    const { characters } = this.settings;
    let at = start + this.scanned;
    for (; at < bytes.length; at++) {
      const byte = bytes[at] ?? 0;
      if (characters && byte >= 0x80) {
        const size = characters.sizeAt(bytes, at);
        if (at + size > bytes.length) break;
        at += size - 1;
      } else if (byte === QUOTE) this.inString = !this.inString;
      else if (this.inString) at += byte === BACKSLASH ? 1 : 0;
      else if (opens(byte) && ++this.depth > MAX_DEPTH) {
        throw badFrame(`JSON is nested more than ${MAX_DEPTH} deep`, bytes, start);
      } else if (closes(byte) && --this.depth === 0) {
        this.scanned = 0;
        return at + 1 - start;
      }
    }
    this.scanned = at - start;
    return NEED_MORE;
  }
}

export const json = defineFraming({
  about: 'JSON objects and arrays, one after another',
  traits: { content: 'json' },
  build: (settings) =>
    scannedFraming(settings, {
      expects: 'a JSON object or array',
      overhead: 0,
      scanner: () => new JsonScanner(settings),
    }),
});
