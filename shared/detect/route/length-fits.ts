// Lengths, judged by whether they predict where each turn ends.
import { fromLatin1 } from '../../bytes.js';
import { type Header, headersFor } from '../lengths.js';
import { MAX_FRAMES } from '../segmentation.js';
import { cutTurns } from './cut.js';
import { type Fit, isTextual } from './fit.js';

/** More sizes than this would only widen the lead of a wide field over a narrow one. */
const SIZES_COUNTED = 6;
const TURNS_TRIED = 64;
const WHY = 'the length says where each one ends';

/** `opposite` are the turns of the other direction, which count too if they have the same header. */
export function fitLengths(turns: readonly string[], opposite: readonly string[]): Fit[] {
  const [own, others] = [turns, opposite].map((texts) => texts.slice(0, TURNS_TRIED).map(fromLatin1)) as [
    Uint8Array[],
    Uint8Array[],
  ];
  // A capture may stop inside its last turn.
  if (own.length > 3 && own.length === turns.length) own.pop();
  const isText = turns.every(isTextual);
  const fits = headersFor(own[0] ?? new Uint8Array(), Number.POSITIVE_INFINITY).flatMap((header) => {
    const walks = walkAll(header, own);
    return walks ? judge(header, [...walks, ...(walkAll(header, others) ?? [])], isText) : [];
  });
  const varints = cutTurns('varint', turns);
  if (!isText && varints?.isAligned && varints.payloads.every((payloads) => payloads.length === 1)) {
    const sizes = new Set([...turns, ...opposite.filter(isOneVarintFrame)].map(({ length }) => length));
    fits.push({
      framing: 'varint',
      bits: 8 * Math.min(sizes.size, SIZES_COUNTED) - 4.5,
      isTested: sizes.size > 1,
      why: WHY,
      doubt: [...sizes].every((size) => size <= 128)
        ? 'A length of one byte fits as well. A message of 128 bytes or more would tell them apart.'
        : undefined,
    });
  }
  return fits;
}

function isOneVarintFrame(turn: string): boolean {
  const cut = cutTurns('varint', [turn]);
  return cut?.isAligned === true && cut.payloads[0]?.length === 1;
}

/** The lengths that were read in one turn, whose last frame ended with it. */
interface Walk {
  readonly size: number;
  readonly values: readonly number[];
}

function walkAll({ offset, size, uncounted, read }: Header, turns: readonly Uint8Array[]): Walk[] | undefined {
  const walks: Walk[] = [];
  let frames = 0;
  for (const turn of turns) {
    const values: number[] = [];
    let zeros = 0;
    for (let at = 0; at < turn.length; ) {
      const value = at + offset + size <= turn.length ? read(turn, at + offset) : Number.NaN;
      at += value + uncounted;
      // Any run of zeros reads as lengths.
      if (value === 0 && ++zeros > 1 + values.length / 2) return undefined;
      if (!(value + uncounted >= offset + size && at <= turn.length)) return undefined;
      if (++frames > MAX_FRAMES) return undefined;
      values.push(value);
    }
    walks.push({ size: turn.length, values });
  }
  return walks;
}

function judge({ framing, rarity, size, isPlain }: Header, walks: readonly Walk[], isText: boolean): Fit[] {
  const isTested =
    new Set(walks.flatMap(({ values }) => values.filter((value) => value > 0 || values.length === 1))).size > 1;
  // Any constant is a length, with the right adjustment.
  if (!isTested && !isPlain) return [];
  // The bits of evidence from a turn of one frame, and from a turn of several. A length of one byte earns few, above
  // all in text, since many short steps often reach the end of a turn by chance.
  const [alone, amongOthers] = size > 1 ? [12, 10] : isText ? [3, 0] : [8, 2];
  const bySize = new Map(walks.map((walk) => [walk.size, walk.values.length === 1 ? alone : amongOthers]));
  const evidence = [...bySize.values()].sort((a, b) => b - a).slice(0, SIZES_COUNTED);
  // Zeros beside a plain length are probably part of it. In a long header they are more often another field.
  const width = size === 4 ? (isPlain ? 1 : -1) : 0;
  return [{ framing, bits: evidence.reduce((sum, bits) => sum + bits, width - rarity), isTested, why: WHY }];
}
