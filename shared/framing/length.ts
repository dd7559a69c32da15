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

interface Layout extends LengthField {
  readonly offset: number;
  /** The bytes of a frame that its length does not count. */
  readonly uncounted: number;
  readonly largest: number;
}

class LengthScanner extends Scanner {
  private readonly layout: Layout;

  constructor(settings: ResolvedOptions, layout: Layout) {
    super(settings);
    this.layout = layout;
    this.head = layout.size;
  }

  measure(bytes: Uint8Array, start: number): number {
    const { layout } = this;
    const at = start + layout.offset;
    if (at + layout.size > bytes.length) return NEED_MORE;
    const frameSize = readLength(layout, bytes, at) + layout.uncounted;
    if (this.fits(frameSize)) return frameSize;
    throw this.explain(bytes.subarray(at, at + layout.size), frameSize);
  }

  override rebuild(bytes: Uint8Array, start: number, end: number): Uint8Array | undefined {
    const { offset, size } = this.layout;
    if (offset === 0) return undefined;
    const payload = new Uint8Array(end - start - size);
    payload.set(bytes.subarray(start, start + offset));
    payload.set(bytes.subarray(start + offset + size, end), offset);
    return payload;
  }

  override mark(_frame: Uint8Array, marks: Uint8Array): void {
    const { offset, size } = this.layout;
    marks.fill(1, offset, offset + size);
  }

  private fits(frameSize: number): boolean {
    const { offset, size } = this.layout;
    return frameSize >= offset + size && !this.isOverLimit(frameSize, size);
  }

  private explain(field: Uint8Array, frameSize: number): SensitiveError {
    const { layout } = this;
    const tooLarge = this.isOverLimit(frameSize, layout.size);
    const code = tooLarge ? 'FRAME_TOO_LARGE' : 'BAD_FRAME';
    const header = `length header ${spacedHex(field)}`;
    const limit = `over maxFrameSize (${statedLimit(this.settings)})`;
    let flaw = 'counts less than the header itself';
    if (tooLarge) flaw = `is ${limit}`;
    if (Number.isNaN(frameSize)) flaw = layout.encoding === 'bcd' ? 'is not BCD' : 'is negative';

    if (field.length > 1 && field.every(isText) && field.some(isPrintable)) {
      const guess = field.every(isDigit) ? 'the framing is probably text-length' : 'the backend is probably delimited';
      const text = JSON.stringify(latin1(field));
      return new SensitiveError(
        code,
        `${header} reads as the text ${text}, so ${guess}; as a length it ${flaw}`,
        `the length header reads as text, so ${guess}; as a length it ${flaw}`,
      );
    }
    const endian = layout.endian === 'big' ? 'little' : 'big';
    if (this.fits(readLength({ ...layout, endian }, field, 0) + layout.uncounted)) {
      const cause = `would fit with endian: ${endian}; as it is, it ${flaw}`;
      return new SensitiveError(code, `${header} ${cause}`, `the length header ${cause}`);
    }
    const advice = tooLarge ? 'raise it, or check the framing' : 'check "size", "offset", "adjust" and "inclusive"';
    const payloadSize = this.settings.verbatim ? frameSize : frameSize - layout.size;
    const detail = tooLarge && Number.isSafeInteger(frameSize) ? `means ${payloadSize} bytes, ${limit}` : flaw;
    return new SensitiveError(code, `${header} ${detail}: ${advice}`, `the length header ${flaw}: ${advice}`);
  }
}

/** What the length field says for a payload of that length. */
function fieldValue(layout: Layout, length: number): number {
  const { offset, size, uncounted, largest } = layout;
  const value = length + size - uncounted;
  if (length < offset || value < 0) {
    const fewest = Math.max(offset, uncounted - size);
    throw badPayload(`the payload of ${length} bytes is too short: "offset" and "adjust" call for ${fewest}`);
  }
  if (value > largest) {
    const most = largest + uncounted - size;
    throw badPayload(`the payload of ${length} bytes is too long for a ${size}-byte length (at most ${most})`);
  }
  return value;
}

function prefixOf(layout: Layout, { maxFrameSize }: ResolvedOptions): Prefix {
  return {
    size(length) {
      checkPayloadSize(length, maxFrameSize);
      fieldValue(layout, length);
      return layout.size;
    },
    write(target, at, length) {
      writeLength(layout, target, at, fieldValue(layout, length));
      return at + layout.size;
    },
  };
}

function wrap(layout: Layout, settings: ResolvedOptions, payload: Uint8Array): Uint8Array {
  const { offset, size } = layout;
  const value = fieldValue(layout, payload.length);
  const frame = settings.allocate(payload.length + size);
  frame.set(payload, size);
  if (offset > 0) frame.copyWithin(0, size, size + offset);
  writeLength(layout, frame, offset, value);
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
    const layout: Layout = { ...field, offset, uncounted, largest: largestLength(field) };
    const style = encoding === 'bcd' ? 'BCD' : `${endian}-endian`;
    const framing = scannedFraming(settings, {
      expects: `a frame with a ${size}-byte ${style} length${offset > 0 ? ` at offset ${offset}` : ''}`,
      overhead: size,
      scanner: () => new LengthScanner(settings, layout),
      wrap: (payload) => wrap(layout, settings, payload),
    });
    return offset > 0 || settings.verbatim ? framing : { ...framing, prefix: prefixOf(layout, settings) };
  },
});
