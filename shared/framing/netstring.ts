//  +---+---+-----+---+
//  | 3 | : | abc | , |
//  +---+---+-----+---+
import { fromLatin1 } from '../bytes.js';
import { CountedScanner, MAX_COUNT_DIGITS } from './decimal-count.js';
import { defineFraming } from './define.js';
import { badFrame } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import { NEED_MORE } from './scanner.js';

const COMMA = 0x2c;

class NetstringScanner extends CountedScanner {
  override tail = 1;
  private frameSize = NEED_MORE;

  measure(bytes: Uint8Array, start: number): number {
    if (this.frameSize === NEED_MORE) this.frameSize = this.measureCounted(bytes, start, ':');
    const size = this.frameSize;
    if (size === NEED_MORE || start + size > bytes.length) return NEED_MORE;
    if (bytes[start + size - 1] !== COMMA) throw badFrame('a netstring has no "," where its length ends', bytes, start);
    this.frameSize = NEED_MORE;
    return size;
  }
}

export const netstring = defineFraming({
  about: 'a decimal length, a colon, the payload and a comma',
  traits: { binarySafe: true },
  build: (settings) =>
    scannedFraming(settings, {
      expects: 'a netstring such as 3:abc,',
      overhead: MAX_COUNT_DIGITS + 2,
      scanner: () => new NetstringScanner(settings),
      wrap: (payload) => enclose(settings, fromLatin1(`${payload.length}:`), payload, COMMA),
    }),
});
