import { type LengthField, readLength } from '../framing/length-field.js';
import { readDigits } from '../framing/text-length.js';
import {
  addMarks,
  type DetectedFraming,
  locateFrames,
  MAX_FRAME_BYTES,
  MAX_FRAMES,
  type Segmentation,
  type Span,
} from './segmentation.js';

const MAX_OFFSET = 16;
const USUAL_ADJUSTMENT = 8;
/** A length of two or four bytes may stand early in a long header, whose rest it does not count. */
const MAX_ADJUSTMENT = 40;
const RARITY_BY_SIZE = [
  [4, 3],
  [2, 3],
  [1, 3.5],
  [3, 6],
  [8, 6],
] as const;

/** A guess at where the length is, and at what it counts. */
export interface Header {
  readonly framing: DetectedFraming;
  readonly rarity: number;
  readonly offset: number;
  readonly size: number;
  /** The bytes of a frame that its length does not count. */
  readonly uncounted: number;
  /** The length counts the payload or the whole frame, so frames of one size are evidence for it too. */
  readonly isPlain: boolean;
  read(bytes: Uint8Array, at: number): number;
}

export function* splitByLengths(sample: Uint8Array, rarest: number): Generator<Segmentation> {
  for (const header of headersFor(sample, rarest)) {
    const segmentation = splitByHeader(header, sample);
    if (segmentation) yield segmentation;
  }
  yield* splitByVarints(sample);
}

/** The headers that `sample` could begin with. */
export function headersFor(sample: Uint8Array, rarest: number): Header[] {
  return [...binaryHeaders(sample, rarest), ...textHeaders(sample)];
}

function splitByHeader(header: Header, sample: Uint8Array): Segmentation | undefined {
  const { framing, rarity, offset, size, uncounted } = header;
  const frames: Span[] = [];
  const marks: number[] = [];
  const values = new Set<number>();
  let unfinished: Span | undefined;
  let zeros = 0;
  for (let start = 0; start + offset + size <= sample.length; ) {
    const value = header.read(sample, start + offset);
    const end = start + value + uncounted;
    if (!(end >= start + offset + size && end - start <= MAX_FRAME_BYTES) || frames.length > MAX_FRAMES)
      return undefined;
    addMarks(marks, start + offset, start + offset + size);
    if (end > sample.length) unfinished = { start, end };
    else frames.push({ start, end });
    if (value === 0) zeros++;
    if (!unfinished) values.add(value);
    start = end;
  }
  // Any run of zeros reads as lengths, and any constant byte does with the right adjustment.
  if ((size === 1 ? 4 : 2) * zeros > frames.length || values.size < (header.isPlain ? 1 : 2)) return undefined;
  return { framing, frames, unfinished, marks, rarity, isTested: testsLength(frames, size) };
}

/**
 * A length field is tested only by frames of different sizes. Where nearly any bytes make a valid length, a wrong field
 * can settle into a cycle over repetitive data, so more sizes are needed.
 */
function testsLength(frames: readonly Span[], fieldSize: number): boolean {
  const sizes = new Set(frames.map(({ start, end }) => end - start)).size;
  const enoughSizes = 0.6 * frames.length;
  if (sizes < 3) return false;
  if (fieldSize === 1) return sizes >= Math.min(enoughSizes, 9);
  const meanSize = (frames.at(-1)?.end ?? 0) / frames.length;
  return meanSize < 256 ** fieldSize / 32 || sizes >= enoughSizes;
}

function* binaryHeaders(sample: Uint8Array, rarest: number): Generator<Header> {
  for (const [size, sizeRarity] of RARITY_BY_SIZE) {
    for (const [endian, encoding, styleRarity] of [
      ['big', 'binary', 0],
      ['little', 'binary', 1],
      ['big', 'bcd', 3],
    ] as const) {
      if (size === 1 && styleRarity > 0) continue;
      const field: LengthField = { size, endian, encoding };
      const read = (bytes: Uint8Array, at: number): number => readLength(field, bytes, at);
      for (let offset = 0; offset <= MAX_OFFSET; offset++) {
        if (!(read(sample, offset) <= sample.length + offset + size)) continue;
        const placeRarity = sizeRarity + styleRarity + (offset === 0 ? 0 : 2.5 + Math.log2(offset));
        if (placeRarity > rarest) continue;
        const most = (size === 2 || size === 4) && encoding === 'binary' ? MAX_ADJUSTMENT : USUAL_ADJUSTMENT;
        for (let adjust = -offset - size; adjust <= most; adjust++) {
          const inclusive = adjust === -offset - size;
          const isPlain = inclusive || adjust === 0;
          const rarity = placeRarity + (isPlain ? (inclusive ? 1.5 : 0) : rarityOf(adjust, offset % size === 0));
          if (rarity > rarest) continue;
          const framing: DetectedFraming = {
            type: 'length',
            size,
            ...(endian === 'little' && { endian }),
            ...(encoding === 'bcd' && { encoding }),
            ...(offset > 0 && { offset }),
            ...(inclusive ? { inclusive } : adjust !== 0 && { adjust }),
          };
          yield { framing, rarity, offset, size, uncounted: offset + size + adjust, isPlain, read };
        }
      }
    }
  }
}

/**
 * The fields of a long header are usually aligned, so an unaligned length counts as rare. Otherwise a zero before a
 * little-endian length would pass for the high byte of a big-endian one.
 */
function rarityOf(adjust: number, isAligned: boolean): number {
  const usual = 3 + Math.log2(Math.abs(adjust));
  return adjust <= USUAL_ADJUSTMENT ? usual : usual + (isAligned ? 2 : 8);
}

function* textHeaders(sample: Uint8Array): Generator<Header> {
  const pad = sample[0] === 0 ? 'nul' : sample[0] === 0x20 ? 'space' : 'zero';
  for (let size = 1; size <= 12; size++) {
    for (const radix of [10, 16] as const) {
      const digits = { size, radix };
      const read = (bytes: Uint8Array, at: number): number => readDigits(digits, bytes, at);
      if (!(read(sample, 0) <= sample.length)) continue;
      for (const inclusive of [false, true]) {
        const framing: DetectedFraming = {
          type: 'text-length',
          size,
          ...(pad !== 'nul' && { pad }),
          ...(radix === 16 && { radix }),
          ...(inclusive && { inclusive }),
        };
        const rarity = (size === 1 ? 10 : 6) + (radix === 16 ? 2 : 0) + (inclusive ? 2 : 0);
        yield { framing, rarity, offset: 0, size, uncounted: inclusive ? 0 : size, isPlain: true, read };
      }
    }
  }
}

function* splitByVarints(sample: Uint8Array): Generator<Segmentation> {
  const frames = locateFrames('varint', sample);
  const marks: number[] = [];
  for (const { start } of frames) addMarks(marks, start, endOfVarint(sample, start));
  const empties = frames.filter(({ start, end }) => end - start === 1).length;
  if (2 * empties < frames.length)
    yield { framing: 'varint', frames, marks, rarity: 4.5, isTested: testsLength(frames, 1) };
}

export function endOfVarint(sample: Uint8Array, from: number): number {
  let at = from;
  while ((sample[at] ?? 0) >= 0x80) at++;
  return at + 1;
}
