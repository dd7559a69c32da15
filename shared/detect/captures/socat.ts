// What socat -x prints as it relays, with or without -v.
import { concatBytes } from '../../bytes.js';
import { badConfig } from '../../options/errors.js';
import type { Reading } from './conversation.js';
import { beginsWith, headOf, parseHex } from './text.js';
import { type StampedChunk, timeIn, unwrapper, withTimes } from './times.js';

const HEADING = /^([<>]) \d{4}\/\d\d\/\d\d ([\d:.]+) +length=(\d+) from=(\d+) to=\d+/;
const SIDES_NOTE = "socat's first address was taken for the client, and its second for the backend.";

export function looksLikeSocat(lines: readonly string[]): boolean {
  // With -d -d, a page of socat's own messages comes first.
  const rest = lines.slice(0, 200).filter((line) => !headOf(line).includes(' socat['));
  return beginsWith(rest, HEADING);
}

export function readSocat(lines: readonly string[]): Reading {
  const headings = lines.flatMap((line, index) => {
    const [, arrow, clock = '', length, offset] = HEADING.exec(headOf(line)) ?? [];
    return arrow ? { index, arrow, clock, length: Number(length), offset: Number(offset) } : [];
  });
  // socat 1.7.4 pads microseconds to nine digits.
  const isPadded = headings.every(({ clock }) => /\.000\d{6}$/.test(clock));
  const unwrap = unwrapper();
  const connections: StampedChunk[][] = [];
  const notes: string[] = [];
  let offsets: Record<string, number> = {};
  for (const [place, { index, arrow, clock, length, offset }] of headings.entries()) {
    const bytes = concatBytes(lines.slice(index + 1, headings[place + 1]?.index).flatMap(hexColumn));
    // With fork, each connection counts from zero.
    if (place === 0 || (offset === 0 && offsets[arrow])) {
      connections.push([]);
      offsets = {};
    }
    if (bytes.length !== length || length === 0 || offset !== (offsets[arrow] ?? offset)) {
      notes.push(`Reading stopped at line ${index + 1}: its bytes are incomplete, or do not follow from those before.`);
      break;
    }
    offsets[arrow] = offset + length;
    const time = unwrap(timeIn(isPadded ? clock.replace('.000', '.') : clock));
    connections.at(-1)?.push({ from: arrow === '>' ? 'client' : 'backend', bytes, time });
  }
  const conversations = connections
    .filter((chunks) => chunks.length > 0)
    .map((chunks) => ({ chunks: withTimes(chunks), sidesGuessed: true, notes: [SIDES_NOTE] }));
  if (conversations.length > 0) return { conversations, notes };
  throw badConfig("the text lacks socat's bytes in hex, and -v alone shows a dot for many bytes: run socat with -x");
}

/** Two spaces come before the text column. */
function hexColumn(line: string): Uint8Array[] {
  const bytes = /^ [\da-f]{2}(?: |$)/.test(line) && parseHex(line.split('  ', 1)[0] ?? '');
  return bytes ? [bytes] : [];
}
