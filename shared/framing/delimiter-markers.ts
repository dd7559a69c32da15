import { matchLength } from '../bytes.js';
import type { FramegateError } from '../errors.js';
import { badConfig } from '../options/errors.js';
import type { Capture } from '../options/rules.js';
import { spacedHex } from '../sensitive.js';
import { ZERO } from './ascii.js';
import type { ResolvedOptions } from './define.js';
import { badPayload } from './framing-errors.js';
import type { CharacterLayout } from './types.js';

export interface DelimiterOptions {
  readonly end: readonly Uint8Array[];
  readonly start?: Uint8Array | undefined;
  readonly escape?: Uint8Array | undefined;
  readonly checksum?: 'xor' | undefined;
  readonly trailer?: number | undefined;
  readonly control?: readonly Uint8Array[] | undefined;
  readonly junk?: 'error' | 'skip' | undefined;
  readonly body?: readonly (RegExp | Capture)[] | undefined;
}

/** Bits of `Markers.roles`. */
export const BEGINS_END = 1;
export const IS_ESCAPE = 2;
export const IS_CONTROL = 4;
export const NEEDS_ESCAPE = 8;

/** A delimiter's options, checked and arranged for the scanner. All the decoders of a framing share one. */
export interface Markers {
  /** Empty if there is none. */
  readonly start: Uint8Array;
  readonly writtenEnd: Uint8Array;
  /** The ends at which a frame is delivered. None begins another. */
  readonly ends: readonly Uint8Array[];
  /** The ends that begin with one of `ends`, as CR LF does with CR. Their remaining bytes are skipped. */
  readonly longerEnds: readonly Uint8Array[];
  readonly escape: number | undefined;
  readonly hasChecksum: boolean;
  /** The checksum and the trailer. */
  readonly bytesAfterEnd: number;
  readonly skipsJunk: boolean;
  /** What each byte value can mean. */
  readonly roles: Uint8Array;
  /** Set if only one byte value matters inside a frame, so that a native search can find it. */
  readonly soleStop: number | undefined;
  /** Set if an end could lie inside a character, so that the search must go a character at a time. */
  readonly characters: CharacterLayout | null;
}

export function arrangeMarkers(options: DelimiterOptions, { verbatim, characters }: ResolvedOptions): Markers {
  const { end, start = new Uint8Array(0), trailer = 0 } = options;
  const longerEnds = end.filter((long) => end.some((short) => short.length < long.length && liesAt(long, 0, short)));
  const ends = end.filter((marker) => !longerEnds.includes(marker));
  const hasChecksum = options.checksum === 'xor';
  const bytesAfterEnd = trailer + (hasChecksum ? 1 : 0);
  const escapeByte = options.escape && oneByte('escape', options.escape);
  const controls = (options.control ?? []).map((marker) => oneByte('control', marker));

  if (trailer > 0 && !verbatim) throw badConfig('"trailer" needs verbatim: true, since only the client can write it');
  if (options.junk === 'skip' && start.length === 0) {
    throw badConfig('junk: skip needs "start": without one, every byte belongs to a frame');
  }
  if (longerEnds.length > 0 && (verbatim || bytesAfterEnd > 0)) {
    const option = verbatim ? 'verbatim' : 'checksum';
    throw badConfig(`one "end" begins another, so "${option}" cannot be used: keep only one of those ends`);
  }
  if (controls.some((byte) => byte === start[0])) throw badConfig('a "control" byte cannot also begin "start"');
  if (end.some((marker) => marker.every((byte) => byte === escapeByte))) {
    throw badConfig('"escape" must differ from "end"');
  }
  for (const outer of ends) checkNoneInside(outer, ends);

  const roles = new Uint8Array(256);
  const assign = (role: number, bytes: Iterable<number>): void => {
    for (const byte of bytes) roles[byte] = (roles[byte] ?? 0) | role;
  };
  const stops = new Set(ends.map((marker) => marker[0] ?? 0));
  assign(BEGINS_END, stops);
  assign(IS_CONTROL, controls);
  if (escapeByte !== undefined) {
    // With DLE ETX for an end and DLE for the escape, an escaped ETX would be the end: only DLE is doubled.
    const firstBytesOnly = stops.has(escapeByte);
    for (const marker of [start, ...end]) assign(NEEDS_ESCAPE, firstBytesOnly ? marker.subarray(0, 1) : marker);
    assign(IS_ESCAPE | NEEDS_ESCAPE, [escapeByte]);
    stops.add(escapeByte);
  }
  // Outside UTF-16, no byte below the digits is ever part of a longer character. Escaping is done byte by byte.
  const mayCutCharacter = escapeByte === undefined && (characters?.widen || Math.max(...stops) >= ZERO);
  return {
    start,
    writtenEnd: end[0] ?? start,
    ends,
    longerEnds,
    escape: escapeByte,
    hasChecksum,
    bytesAfterEnd,
    skipsJunk: options.junk === 'skip',
    roles,
    soleStop: stops.size === 1 ? [...stops][0] : undefined,
    characters: mayCutCharacter ? characters : null,
  };
}

/** The longer end that goes on from the first `length` bytes of `end` with `byte`. */
export function endContinuedBy(
  markers: Markers,
  end: Uint8Array,
  length: number,
  byte: number,
): Uint8Array | undefined {
  for (const longer of markers.longerEnds) {
    if (longer[length] === byte && matchLength(longer, 0, end) >= length) return longer;
  }
  return undefined;
}

export function showEnds(ends: readonly Uint8Array[]): string {
  return ends.map(spacedHex).join(' or ');
}

export function holdsDelimiter({ ends }: Markers): FramegateError {
  const shown = showEnds(ends);
  return badPayload(`the payload holds the delimiter ${shown}, or runs into it: leave it out, the bridge adds it`);
}

function liesAt(bytes: Uint8Array, at: number, marker: Uint8Array): boolean {
  return matchLength(bytes, at, marker) === marker.length;
}

function oneByte(option: string, marker: Uint8Array): number {
  if (marker.length > 1)
    throw badConfig(`"${option}" takes single bytes, and ${spacedHex(marker)} is ${marker.length}`);
  return marker[0] ?? 0;
}

/** A frame that stopped at the inner end could not be delivered until more bytes ruled out the outer one. */
function checkNoneInside(outer: Uint8Array, ends: readonly Uint8Array[]): void {
  for (const inner of ends) {
    for (let at = 1; at + inner.length < outer.length; at++) {
      if (liesAt(outer, at, inner)) {
        throw badConfig(`the "end" ${spacedHex(inner)} lies in the middle of ${spacedHex(outer)}: keep only one`);
      }
    }
  }
}
