//  +--------------+--------+-----------------------+
//  | offset bytes | length | length + adjust bytes |    the payload is all but the length field
//  +--------------+--------+-----------------------+
import { latin1 } from '../bytes.js';
import { SensitiveError, spacedHex } from '../sensitive.js';
import { isDigit, isPrintable, isText } from './ascii.js';
import { defineFraming, type ResolvedOptions } from './define.js';
import { badPayload, checkPayloadSize, statedLimit } from './framing-errors.js';
import { scannedFraming } from './from-scanner.js';
import { type LengthField, largestLength, readLength, writeLength } from './length-field.js';
import { NEED_MORE, Scanner } from './scanner.js';
import type { Prefix } from './types.js';

interface LengthHeader extends LengthField {
  readonly offset: number;
  /** The bytes of a frame that its length does not count. */
  readonly uncounted: number;
  readonly largest: number;
}

class LengthScanner extends Scanner {
  private readonly header: LengthHeader;

  constructor(settings: ResolvedOptions, header: LengthHeader) {
    super(settings);
    this.header = header;
    this.head = header.size;
  }

  measure(bytes: Uint8Array, start: number): number {
    const { header } = this;
    const at = start + header.offset;
    if (at + header.size > bytes.length) return NEED_MORE;
    const frameSize = readLength(header, bytes, at) + header.uncounted;
    if (this.fits(frameSize)) return frameSize;
    throw this.explain(bytes.subarray(at, at + header.size), frameSize);
  }

  override rebuild(bytes: Uint8Array, start: number, end: number): Uint8Array | undefined {
    const { offset, size } = this.header;
    if (offset === 0) return undefined;
    const payload = new Uint8Array(end - start - size);
    payload.set(bytes.subarray(start, start + offset));
    payload.set(bytes.subarray(start + offset + size, end), offset);
    return payload;
  }

  override mark(_frame: Uint8Array, marks: Uint8Array): void {
    const { offset, size } = this.header;
    marks.fill(1, offset, offset + size);
  }

  private fits(frameSize: number): boolean {
    const { offset, size } = this.header;
    return frameSize >= offset + size && !this.isOverLimit(frameSize, size);
  }

  private explain(field: Uint8Array, frameSize: number): SensitiveError {
    const { header } = this;
    const tooLarge = this.isOverLimit(frameSize, header.size);
    const code = tooLarge ? 'FRAME_TOO_LARGE' : 'BAD_FRAME';
    const shown = `length header ${spacedHex(field)}`;
    const limit = `over maxFrameSize (${statedLimit(this.settings)})`;
    let flaw = 'counts less than the header itself';
    if (tooLarge) flaw = `is ${limit}`;
    if (Number.isNaN(frameSize)) flaw = header.encoding === 'bcd' ? 'is not BCD' : 'is negative';

    if (field.length > 1 && field.every(isText) && field.some(isPrintable)) {
      const guess = field.every(isDigit) ? 'the framing is probably text-length' : 'the backend is probably delimited';
      const text = JSON.stringify(latin1(field));
      return new SensitiveError(
        code,
        `${shown} reads as the text ${text}, so ${guess}; as a length it ${flaw}`,
        `the length header reads as text, so ${guess}; as a length it ${flaw}`,
      );
    }
    const endian = header.endian === 'big' ? 'little' : 'big';
    if (this.fits(readLength({ ...header, endian }, field, 0) + header.uncounted)) {
      const cause = `would fit with endian: ${endian}; as it is, it ${flaw}`;
      return new SensitiveError(code, `${shown} ${cause}`, `the length header ${cause}`);
    }
    const advice = tooLarge ? 'raise it, or check the framing' : 'check "size", "offset", "adjust" and "inclusive"';
    const payloadSize = this.settings.verbatim ? frameSize : frameSize - header.size;
    const detail = tooLarge && Number.isSafeInteger(frameSize) ? `means ${payloadSize} bytes, ${limit}` : flaw;
    return new SensitiveError(code, `${shown} ${detail}: ${advice}`, `the length header ${flaw}: ${advice}`);
  }
}

/** What the length field says for a payload of that length. */
function fieldValue(header: LengthHeader, length: number): number {
  const { offset, size, uncounted, largest } = header;
  const value = length + size - uncounted;
  if (length < offset || value < 0) {
    const fewest = Math.max(offset, uncounted - size);
    throw badPayload(`the payload of ${length} bytes is too short: "offset" and "adjust" need at least ${fewest}`);
  }
  if (value > largest) {
    const most = largest + uncounted - size;
    throw badPayload(`the payload of ${length} bytes is too long for a ${size}-byte length (at most ${most})`);
  }
  return value;
}

function prefixOf(header: LengthHeader, { maxFrameSize }: ResolvedOptions): Prefix {
  return {
    size(length) {
      checkPayloadSize(length, maxFrameSize);
      fieldValue(header, length);
      return header.size;
    },
    write(target, at, length) {
      writeLength(header, target, at, fieldValue(header, length));
      return at + header.size;
    },
  };
}

function wrap(header: LengthHeader, settings: ResolvedOptions, payload: Uint8Array): Uint8Array {
  const { offset, size } = header;
  const value = fieldValue(header, payload.length);
  const frame = settings.allocate(payload.length + size);
  frame.set(payload, size);
  if (offset > 0) frame.copyWithin(0, size, size + offset);
  writeLength(header, frame, offset, value);
  return frame;
}

export const length = defineFraming({
  about: 'a binary or BCD length, then that many bytes',
  traits: { binarySafe: true, content: 'binary' },
  options: {
    size: { kind: 'choice', values: [1, 2, 3, 4, 8], about: 'bytes in the length field (4)' },
    endian: { kind: 'choice', values: ['big', 'little'], about: 'byte order of the length field (big)' },
    offset: { kind: 'integer', min: 0, max: 65_535, about: 'bytes before the length field (0)' },
    adjust: {
      kind: 'integer',
      min: -65_535,
      max: 65_535,
      about: 'added to the length to give the bytes it covers (0)',
    },
    inclusive: { kind: 'boolean', about: 'the length counts the whole frame (false)' },
    encoding: { kind: 'choice', values: ['binary', 'bcd'], about: 'how the length is written (binary)' },
  },
  build(settings, { size = 4, endian = 'big', offset = 0, adjust = 0, inclusive = false, encoding = 'binary' }) {
    const field = { size, endian, encoding };
    const uncounted = adjust + (inclusive ? 0 : offset + size);
    const header: LengthHeader = { ...field, offset, uncounted, largest: largestLength(field) };
    const style = encoding === 'bcd' ? 'BCD' : `${endian}-endian`;
    const framing = scannedFraming(settings, {
      expects: `a frame with a ${size}-byte ${style} length${offset > 0 ? ` at offset ${offset}` : ''}`,
      overhead: size,
      scanner: () => new LengthScanner(settings, header),
      wrap: (payload) => wrap(header, settings, payload),
    });
    return offset > 0 || settings.verbatim ? framing : { ...framing, prefix: prefixOf(header, settings) };
  },
});
