// One direction as text with its control bytes spelled out, as manuals and serial terminals show it.
import { badConfig } from '../../options/errors.js';
import type { Reading } from './conversation.js';
import { findSpelling, notesOnCharacters, unspell } from './spelled.js';
import { hasControlCharacters, isFilled, withoutRemarks } from './text.js';
import { timeIn, unwrapper, withTimes } from './times.js';

/** A logger's time is in brackets, or stands before a start marker. Any other time may be part of the device's data. */
const STAMP = /^(?:\[[\d:.,/ TZ-]{8,35}\]:? ?|[\d:.,/ TZ-]{8,35}(?=[<[](?:STX|SOH|VT|SB)[>\]]))/;
const NOTE =
  "Spellings such as <CR> were read as the bytes that they name, and the file's own line breaks were left out. If the backend really sends this text, use --format raw.";

const SPELLED_END = /[<[{](?:CR|LF|CRLF|ETX)[>\]}]\s*$/;

/** A line that ends as a frame does is no remark, however it begins. */
function contentOf(lines: readonly string[]): string[] {
  const bare = withoutRemarks(lines);
  return lines.filter((line, index) => isFilled(bare[index] ?? '') || SPELLED_END.test(line));
}

export function looksEscaped(lines: readonly string[]): boolean {
  const filled = contentOf(lines);
  if (filled.some(hasControlCharacters)) return false;
  const { uses } = findSpelling(filled);
  return uses > 0 && uses >= filled.length / 2 && !filled.every(looksLikeJson);
}

/** A line of JSON may quote a frame, or be cut just after an escape. So only a spelling after its last brace counts. */
function looksLikeJson(line: string): boolean {
  return line.startsWith('{"') && !/\}[<[{\\\u2400-\u241f][^"]{0,12}$/.test(line.trimEnd());
}

export function readEscaped(lines: readonly string[]): Reading {
  const filled = contentOf(lines);
  const isStamped = filled.every((line) => timeIn(STAMP.exec(line)?.[0] ?? '') !== undefined);
  const texts = isStamped ? filled.map((line) => line.replace(STAMP, '')) : filled;
  const { spelling } = findSpelling(texts);
  const unwrap = unwrapper();
  const chunks = texts
    .map((text, index) => ({
      from: 'backend' as const,
      bytes: unspell(text, spelling),
      time: isStamped ? unwrap(timeIn(STAMP.exec(filled[index] ?? '')?.[0] ?? '')) : undefined,
    }))
    .filter(({ bytes }) => bytes.length > 0);
  if (chunks.length === 0) throw badConfig('the capture is empty');
  const notes = [NOTE, ...notesOnCharacters(texts)];
  const bare = texts.filter((text) => text.search(spelling.pattern) < 0).length;
  if (bare > 0) notes.push(`Lines that spell no control byte (${bare}) were read too: remove any that is a heading.`);
  return { conversations: [{ chunks: withTimes(chunks), notes }], notes: [] };
}
