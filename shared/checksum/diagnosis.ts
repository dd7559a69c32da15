// Why a received checksum is wrong. The answer quotes the two values, and nothing else of the frame.
import { spacedHex } from '../sensitive.js';
import type { ChecksumField, ChecksumLayout } from './field.js';

/** The most bytes that are summed in search of options that fit. */
const SEARCH_BYTES = 128 * 1024;
const MAX_FROM = 8;
const MAX_TAIL = 4;
const STAR = Uint8Array.of(0x2a);
const ONLY = 'if some frames carry none, name those that do with checksum.only';

type Change = Partial<ChecksumLayout>;
type Alternative = [ChecksumField, options: string[]];

function upTo(most: number, except: number): number[] {
  return Array.from({ length: most + 1 }, (_, value) => value).filter((value) => value !== except);
}

/** The changes to try, likeliest first. A one-byte binary checksum gets few, since 1 in 256 matches by chance. */
function changesOf({ from, tail, size, endian, encoding, marker }: ChecksumLayout): Change[] {
  const isWeak = size === 1 && encoding === 'binary';
  const orders: Change[] = size > 1 ? [{ endian: endian === 'big' ? 'little' : 'big' }] : [];
  const froms = upTo(isWeak ? MAX_FROM / 2 : MAX_FROM, from).map((other) => ({ from: other }));
  const tails = upTo(isWeak ? MAX_TAIL / 2 : MAX_TAIL, tail).map((other) => ({ tail: other }));
  if (isWeak) return [...froms, ...tails, { encoding: 'hex' }];
  const ranges = [...froms, ...tails, ...tails.flatMap((one) => froms.map((other) => ({ ...other, ...one })))];
  const starred = marker.length === 0 ? [{}, ...froms].map((range) => ({ ...range, marker: STAR })) : [];
  return [
    ...orders,
    ...ranges,
    ...orders.flatMap((order) => ranges.map((range) => ({ ...order, ...range }))),
    ...(encoding === 'hex' ? starred : [{ encoding: 'hex' } as const]),
  ];
}

function showChange(change: Change): string[] {
  return Object.entries(change).map(([option, value]) => `${option}: ${value === STAR ? "'*'" : value}`);
}

function* alternativesTo(field: ChecksumField): Generator<Alternative> {
  const changes = changesOf(field.layout);
  for (const change of changes) yield [field.with(change), showChange(change)];
  const orders = [{}, ...changes.slice(0, field.layout.size > 1 ? 1 : 0)];
  for (const other of field.algorithm.relatives?.() ?? []) {
    for (const order of orders) yield [field.with(order, other), [`algorithm: ${other.name}`, ...showChange(order)]];
  }
}

/** `search` counts the bytes that have been summed, over all the searches for one frame. */
function optionsThatFit(
  alternatives: Iterable<Alternative>,
  sealed: Uint8Array,
  search: { summed: number },
): string[] | undefined {
  for (const [other, options] of alternatives) {
    try {
      // The sum of nothing is often 0, which proves nothing.
      if (other.placeIn(sealed) > other.layout.from && other.isRightIn(sealed)) return options;
    } catch {
      // A user's function need not work on a range that it was not written for.
    }
    search.summed += sealed.length;
    if (search.summed > SEARCH_BYTES) break;
  }
  return undefined;
}

function flawIn(field: ChecksumField, sealed: Uint8Array): [flaw: string, advice: string] {
  const { name } = field.algorithm;
  const at = field.placeIn(sealed);
  if (sealed.length === 0) return ['an empty frame has no checksum', "if it is a keepalive, set ignore: '^$'"];
  if (at < 0) return [`a frame of ${sealed.length} bytes is too short for its checksum`, ONLY];
  if (!field.hasMarker(sealed, at))
    return [`a frame has no ${spacedHex(field.layout.marker)} before its checksum`, ONLY];
  const [found, computed] = [field.found(sealed, at), field.show(field.computed(sealed, at))];
  if (!found) return [`a frame's checksum is not hex digits, and ${name} gives ${computed}`, ONLY];
  const advice = 'it was damaged, or the checksum is set wrongly';
  return [`wrong checksum: the frame has ${field.show(found)}, and ${name} gives ${computed}`, advice];
}

/** What the framing can add. Each is called only if no change of the checksum's own options makes it right. */
interface FramingClues {
  otherCause(): string | undefined;
  /** The frame with its framing bytes, which the checksum may cover too. */
  framed(): Uint8Array | undefined;
}

function adviceFor(field: ChecksumField, sealed: Uint8Array, clues: FramingClues): string | undefined {
  const search = { summed: 0 };
  const options = optionsThatFit(alternativesTo(field), sealed, search);
  if (options) return `it would fit with ${options.join(' and ')}`;
  const cause = clues.otherCause();
  const framed = cause || search.summed > SEARCH_BYTES ? undefined : clues.framed();
  const more = framed && optionsThatFit([[field, []], ...alternativesTo(field)], framed, search);
  return more ? `it would fit with ${['verbatim: true in the framing', ...more].join(', and ')}` : cause;
}

export function diagnose(field: ChecksumField, sealed: Uint8Array, clues: FramingClues): string {
  const [flaw, advice] = flawIn(field, sealed);
  return `${flaw}; ${adviceFor(field, sealed, clues) ?? advice}`;
}
