//  +---+-------+-------+        +---------+----------------+
//  | 5 | space | <1>hi |   or   | <1>text | LF, CRLF or 00 |    RFC 6587; a frame's first byte says which
//  +---+-------+-------+        +---------+----------------+
import { fromLatin1 } from '../bytes.js';
import { CR, LF, NUL, ZERO } from './ascii.js';
import { CountedScanner, MAX_COUNT_DIGITS } from './decimal-count.js';
import { defineFraming } from './define.js';
import { badFrame, badPayload } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import { NEED_MORE } from './scanner.js';

const LESS_THAN = 0x3c;

class OctetCountScanner extends CountedScanner {
  private searched = 0;

  measure(bytes: Uint8Array, start: number): number {
    const first = bytes[start];
    if (first === LF || first === CR || first === NUL) return -1;
    if (first === LESS_THAN) return this.measureDelimited(bytes, start);
    if (first === ZERO) throw badFrame('a syslog length cannot begin with 0: check the framing', bytes, start);
    this.tail = 0;
    return this.measureCounted(bytes, start, ' ');
  }

  private measureDelimited(bytes: Uint8Array, start: number): number {
    let at = start + this.searched;
    while (at < bytes.length && bytes[at] !== LF && bytes[at] !== NUL) at++;
    this.head = 0;
    this.tail = bytes[at - 1] === CR && bytes[at] !== NUL ? 2 : 1;
    this.checkSize(bytes, start, at + 1 - start, this.tail);
    this.searched = at === bytes.length ? at - start : 0;
    return at === bytes.length ? NEED_MORE : at + 1 - start;
  }
}

export const octetCount = defineFraming({
  about: 'syslog over TCP: a decimal length and a space, or a line that begins with <',
  traits: { binarySafe: true },
  build: (settings) =>
    scannedFraming(settings, {
      expects: 'a syslog message after its length and a space, or on a line that begins with <',
      overhead: MAX_COUNT_DIGITS + 1,
      scanner: () => new OctetCountScanner(settings),
      wrap(payload) {
        if (payload.length === 0) throw badPayload('the payload is empty, and a syslog length cannot be 0');
        return enclose(settings, fromLatin1(`${payload.length} `), payload);
      },
    }),
});
