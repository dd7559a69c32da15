// A program's log of what it sent and received, in hex or as text with its control bytes spelled out.

import { concatBytes } from '../../bytes.js';
import { badConfig } from '../../options/errors.js';
import type { Reading } from './conversation.js';
import { beginsAsHex, type LogLine, parseLabelledLine, parseLoggedHex, parseLogLine } from './log-lines.js';
import { findSpelling, notesOnCharacters, type Spelling, unspell } from './spelled.js';
import { hasControlCharacters, headOf, isFilled, parseHex, parseRow } from './text.js';
import { type StampedChunk, timeIn, unwrapper, withTimes } from './times.js';

interface Entry extends LogLine {
  readonly index: number;
  /** The lines after it, up to the next entry. */
  readonly below: readonly string[];
}

interface Log {
  readonly entries: readonly Entry[];
  readonly sidesNote: string;
}

const SENT_IS_CLIENT =
  'What the log sent was taken to be from the client, and what it received from the backend. If the backend wrote the log, they are the other way round.';
const IF_RAW = 'If the backend really sends these lines, use --format raw';
const ONE_DIRECTION = `The log shows one direction, which was taken to be the backend's. ${IF_RAW}.`;
/** Enough to tell what kind of log it is. */
const SAMPLE_LINES = 5000;
const DATE = /^\s*\d{2,4}-\d\d-\d{2,4}\s/;
/** Spaced hex with a control byte among its first, which no text would be. */
const PLAINLY_HEX = /^\s*(?:[\da-f]{2} ){0,40}(?:0[\da-f] [\da-f]{2}|[\da-f]{2} 0[\da-f])\b/i;

/** A device may send lines with a time, or the word RX, so it takes bytes in hex or spelled out to make a log. */
export function looksLikeLog(text: readonly string[]): boolean {
  if (text.some(hasControlCharacters)) return false;
  const lines = text.slice(0, SAMPLE_LINES);
  const { entries } = findLog(lines);
  const filled = lines.filter(isFilled).length;
  const own = entries.reduce((sum, { below }) => sum + 1 + below.filter(isContinuation).length, 0);
  if (entries.length === 0 || own < filled / 5) return false;
  const isTwoWay = hasBothSides(entries);
  const isTimed = entries.some(({ time }) => time !== undefined);
  // A card reader sends such lines.
  if (!isTwoWay && !isTimed && entries.every(({ marker }) => /^read/i.test(marker))) return false;
  if ((isTwoWay || isTimed) && mayBeDecimal(entries)) {
    throw badConfig(
      `the file is a log whose numbers may be decimal: log the bytes in hex, or use --format log if they are hex already. ${IF_RAW}`,
    );
  }
  if (isInHex(entries) || findSpelling(entries.map(({ payload }) => payload)).uses >= entries.length / 3) return true;
  const isPlain = ({ time, prefix, marker }: Entry): boolean =>
    time !== undefined && (/^[RT]X/.test(marker) || (isTwoWay && !/[a-z]{2}[^a-z]+[a-z]{2}/i.test(prefix)));
  if (entries.filter(isPlain).length < filled * 0.8) return false;
  throw badConfig(
    `the file is a log that does not show line ends or other control bytes, which are what a framing is made of: log the bytes in hex, or capture them with tcpdump -w FILE. ${IF_RAW}`,
  );
}

/** In hex, a line end or any other byte that frames a message would have a letter or a leading zero. */
function mayBeDecimal(entries: readonly Entry[]): boolean {
  const numbers = entries.filter(({ payload }) => /\d[ ,]+\d/.test(headOf(payload)) && !/[^\d\s,[\]]/.test(payload));
  return (
    numbers.length > entries.length / 2 && !entries.some(({ payload }) => /\b0\w|\d[a-f]\b|\b[a-f]\d/i.test(payload))
  );
}

export function readLog(lines: readonly string[]): Reading {
  const { entries, sidesNote } = findLog(lines);
  const payloads = entries.map(({ payload }) => payload);
  const { spelling, uses } = findSpelling(payloads);
  const inHex = isInHex(entries) || (uses === 0 && payloads.every(parseHex));
  const notes = inHex ? [] : notesOnCharacters(payloads);
  const unwrap = unwrapper();
  const chunks: StampedChunk[] = [];
  const skipped = lines.slice(0, entries[0]?.index).flatMap((line, index) => (isFilled(line) ? index : []));
  for (const entry of entries) {
    // A terminal may show what was typed in one form, and what came back in the other.
    const isSpelled = spelling.sign.test(entry.payload);
    const isHex = inHex ? !isSpelled || parseLoggedHex(entry.payload) : !isSpelled && PLAINLY_HEX.test(entry.payload);
    const { bytes, unread } = isHex ? readHexEntry(entry) : readTextEntry(entry, spelling);
    if (!bytes || (entry.count !== undefined && entry.count !== bytes.length && bytes.length > 0)) {
      notes.push(`Reading stopped at line ${entry.index + 1}, whose bytes are incomplete or cannot be read.`);
      break;
    }
    for (const index of unread) skipped.push(index);
    if (bytes.length > 0) chunks.push({ from: entry.from, bytes, time: unwrap(entry.time) });
  }
  if (chunks.length === 0) {
    throw badConfig(['the log has no bytes in lines such as "[10:01:02] RX: 02 53 03".', ...notes].join(' '));
  }
  const [first] = skipped;
  if (first !== undefined)
    notes.push(`Lines that show no bytes were skipped: ${skipped.length}, from line ${first + 1}.`);
  const isTwoWay = hasBothSides(entries);
  const sided = isTwoWay ? chunks : chunks.map((chunk) => ({ ...chunk, from: 'backend' as const }));
  notes.unshift(isTwoWay ? sidesNote : ONE_DIRECTION);
  return { conversations: [{ chunks: withTimes(sided), sidesGuessed: true, notes }], notes: [] };
}

function findLog(lines: readonly string[]): Log {
  const marked = entriesOf(lines, lines.map(parseLogLine));
  const labelled = lines.map(parseLabelledLine);
  const labels = [...new Set(labelled.flatMap((line) => line?.marker ?? []))];
  // Devices send such lines too: a card reader with a single label, and a meter with a time and decimal digits.
  const isTelling = ({ prefix, payload }: Omit<LogLine, 'from'>): boolean =>
    /[a-f]/i.test(payload)
      ? /^\s*[\da-f]{2} [\da-f]{2}/i.test(payload)
      : (labels.length === 2 || prefix.includes('[')) && PLAINLY_HEX.test(payload);
  const isLog =
    (labels.length === 2 || (labels.length === 1 && labels[0] === '')) &&
    labelled.some((line) => line && isTelling(line));
  if (!isLog || (hasBothSides(marked) && isInHex(marked))) return { entries: marked, sidesNote: SENT_IS_CLIENT };
  const sided = labelled.map(
    (line): LogLine | undefined => line && { ...line, from: line.marker === labels[0] ? 'client' : 'backend' },
  );
  return {
    entries: entriesOf(lines, sided),
    sidesNote: 'The side that comes first in the log was taken for the client.',
  };
}

function entriesOf(lines: readonly string[], parsed: readonly (LogLine | undefined)[]): Entry[] {
  const found = parsed.flatMap((line, index) => (line && !parseRow(lines[index] ?? '') ? { line, index } : []));
  return found.map(({ line, index }, at) => ({ ...line, index, below: lines.slice(index + 1, found[at + 1]?.index) }));
}

function hasBothSides(entries: readonly Entry[]): boolean {
  return entries.some(({ from }) => from !== entries[0]?.from);
}

/** A lone number, as in `RX: 1234`, is likelier a count than bytes. */
function isInHex(entries: readonly Entry[]): boolean {
  const sample = entries.slice(0, SAMPLE_LINES);
  const hex = sample.filter((entry) => readHexEntry(entry).bytes?.length ?? /(?:[\da-f]{2} ){3}/i.test(entry.payload));
  const isTelling = ({ payload }: Entry): boolean =>
    !/^\s*-?\d+\s*$/.test(payload) && !/^\s*[\w:-]{1,3}\s*$/.test(payload);
  const longNumber = hasBothSides(hex) ? /^\s*0\d{5}/ : /^\s*0\d{11}/;
  const isLongNumber = ({ payload }: Entry): boolean => longNumber.test(payload);
  return hex.length > sample.length / 2 && hex.some((entry) => isTelling(entry) || isLongNumber(entry));
}

function isContinuation(line: string): boolean {
  return parseRow(line) !== undefined || (beginsAsHex(line) && timeIn(headOf(line)) === undefined && !isDated(line));
}

function isDated(line: string): boolean {
  return DATE.test(line) && !parseHex(line);
}

interface EntryBytes {
  /** Undefined if the entry has bytes that cannot be read. */
  readonly bytes: Uint8Array | undefined;
  /** The indexes of its lines that show none. */
  readonly unread: number[];
}

function readHexEntry({ payload, below, index }: Entry): EntryBytes {
  const own = parseLoggedHex(payload);
  const parts = own ? [own] : [];
  const unread: number[] = [];
  let size = own?.length ?? 0;
  if (!own && beginsAsHex(payload)) return { bytes: undefined, unread };
  for (const [at, line] of below.entries()) {
    if (!isContinuation(line)) {
      if (isFilled(line)) unread.push(index + 1 + at);
      continue;
    }
    const row = parseRow(line);
    const bytes = row ? row.bytes : parseLoggedHex(line);
    if (!bytes || (row && row.offset !== size)) return { bytes: undefined, unread };
    parts.push(bytes);
    size += bytes.length;
  }
  return { bytes: concatBytes(parts), unread: size === 0 ? [index, ...unread] : unread };
}

/** Terminals break the line after each <LF>, so a line below that spells bytes goes on with the entry. */
function readTextEntry({ payload, below, index }: Entry, spelling: Spelling): EntryBytes {
  const unread = below.flatMap((line, at) => (isFilled(line) && !spelling.sign.test(line) ? index + 1 + at : []));
  const texts = [payload, ...below.filter((line) => spelling.sign.test(line))];
  return { bytes: concatBytes(texts.map((text) => unspell(text, spelling))), unread };
}
