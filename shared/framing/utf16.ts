// In UTF-16 any byte may be half of a character, so a framing that looks for single bytes would cut text apart.

import { spellBytes } from '../bytes.js';
import type { FramegateError } from '../errors.js';
import { badConfig } from '../options/errors.js';
import type { DelimiterOptions, Markers } from './delimiter-markers.js';

export function unfitForUtf16(name: string | undefined): FramegateError {
  const choices = 'use one that counts bytes, such as length, or a delimiter whose end is a UTF-16 character';
  const own = 'give it traits: { binarySafe: true } if it can tell them from its markers';
  return badConfig(`framing ${name ?? 'custom'} may misread the bytes of UTF-16 text: ${name ? choices : own}`);
}

/** Whether a marker is one byte for each character. `0D 0A` could be one UTF-16 character, but surely means CR LF. */
function isNarrow(marker: Uint8Array): boolean {
  return marker.length % 2 === 1 || marker.every((byte) => byte > 0 && byte < 0x80);
}

export function checkUtf16Markers(
  options: DelimiterOptions,
  { longerEnds }: Markers,
  widen: (ascii: Uint8Array) => Uint8Array,
): void {
  if (options.end.some(isNarrow)) {
    const spell = (marker: Uint8Array): string => `"${spellBytes(isNarrow(marker) ? widen(marker) : marker)}"`;
    const start = options.start ? `start: ${spell(options.start)}, ` : '';
    const ends = options.end.map(spell).join(', ');
    const framing = `{ type: delimiter, ${start}end: ${options.end.length > 1 ? `[${ends}]` : ends} }`;
    throw badConfig(`in UTF-16 each character of a delimiter takes two bytes: write framing: ${framing}`);
  }
  if (options.escape) throw badConfig('"escape" is one byte, which in UTF-16 may be half of a character: leave it out');
  if (options.control && !options.start) {
    throw badConfig('in UTF-16 a "control" byte may be half of a character: set "start", or leave "control" out');
  }
  if (longerEnds.length > 0) throw badConfig('in UTF-16 one "end" cannot begin another: keep only one');
}
