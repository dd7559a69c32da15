//  +-------------+-----------+
//  | 00 32 35 35 | 255 bytes |    size 4: ASCII digits, padded on the left
//  +-------------+-----------+
import { fromLatin1 } from '../bytes.js';
import { isDigit, isLetter, NUL, SPACE, ZERO } from './ascii.js';
import { defineFraming, type ResolvedOptions } from './define.js';
import { badFrame, badPayload } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner } from './scanner.js';

const PADDING = { nul: '\0', zero: '0', space: ' ' };

export interface Digits {
  readonly size: number;
  readonly radix: number;
}

/** The value of as much of the field as has come, or NaN if no more bytes could make it a number. */
export function readDigits({ size, radix }: Digits, bytes: Uint8Array, at: number): number {
  const end = Math.min(at + size, bytes.length);
  const lastPlace = at + size - 1;
  let index = at;
  while (index < lastPlace && (bytes[index] === NUL || bytes[index] === SPACE)) index++;
  let value = 0;
  for (; index < end; index++) {
    const byte = bytes[index] ?? 0;
    const digit = isLetter(byte) ? (byte | 0x20) - 0x61 + 10 : byte - ZERO;
    if (!(isDigit(byte) || isLetter(byte)) || digit >= radix) return Number.NaN;
    value = value * radix + digit;
  }
  return value;
}

class TextLengthScanner extends Scanner {
  private readonly digits: Digits;
  private readonly uncounted: number;

  constructor(settings: ResolvedOptions, digits: Digits, uncounted: number) {
    super(settings);
    this.digits = digits;
    this.uncounted = uncounted;
    this.head = digits.size;
  }

  measure(bytes: Uint8Array, start: number): number {
    const { size, radix } = this.digits;
    const frameSize = readDigits(this.digits, bytes, start) + this.uncounted;
    if (Number.isNaN(frameSize)) {
      throw badFrame(
        `the length header is not ${size} digits in radix ${radix}: check "size" and "radix"`,
        bytes,
        start,
      );
    }
    if (start + size > bytes.length) return NEED_MORE;
    if (frameSize < size) throw badFrame('the length counts less than its own header: check "inclusive"', bytes, start);
    this.checkSize(bytes, start, frameSize, size);
    return frameSize;
  }
}

export const textLength = defineFraming({
  about: 'a length in a fixed number of ASCII digits, then that many bytes',
  traits: { binarySafe: true },
  options: {
    size: { kind: 'integer', min: 1, max: 32, required: true, about: 'characters in the length field' },
    pad: { kind: 'choice', values: ['nul', 'zero', 'space'], about: 'what is written to the left of the digits (nul)' },
    inclusive: { kind: 'boolean', about: 'the length counts the whole frame (false)' },
    radix: { kind: 'choice', values: [10, 16], about: 'decimal or hexadecimal digits (10)' },
  },
  build(settings, { size, pad = 'nul', inclusive = false, radix = 10 }) {
    const digits = { size, radix };
    return scannedFraming(settings, {
      expects: `a frame that begins with its length in ${size} ${radix === 16 ? 'hex' : 'decimal'} digits`,
      overhead: size,
      scanner: () => new TextLengthScanner(settings, digits, inclusive ? 0 : size),
      wrap(payload) {
        const text = (payload.length + (inclusive ? size : 0)).toString(radix).toUpperCase();
        if (text.length > size) {
          throw badPayload(`the payload of ${payload.length} bytes is too long for a length of ${size} digits`);
        }
        return enclose(settings, fromLatin1(text.padStart(size, PADDING[pad])), payload);
      },
    });
  },
});
