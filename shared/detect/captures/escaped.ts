// One direction as text with its control bytes spelled out, as manuals and serial terminals show it.
import { badConfig } from '../../options/errors.js';
import type { Reading } from './conversation.js';
import { findSpelling, notesOnCharacters, unspell } from './spelled.js';
import { hasControlCharacters, isFilled, parseHex } from './text.js';
import { timeIn, unwrapper, withTimes } from './times.js';

/** A time in brackets, or one before a frame's start. Any other may be the device's own. */
const STAMP = /^(?:\[[\d:.,/ TZ-]{8,35}\]:? ?|[\d:.,/ TZ-]{8,35}(?=[<[](?:STX|SOH|VT|SB)[>\]]))/;
const NOTE =
  "Spellings such as <CR> were read as the bytes that they name, and the file's own line breaks were left out. If the backend really sends this text, use --format raw.";

export function looksEscaped(lines: readonly string[]): boolean {
  const filled = lines.filter(isFilled);
  if (filled.some(hasControlCharacters)) return false;
  const { uses } = findSpelling(filled);
  return uses > 0 && uses >= filled.length / 2 && !filled.every(isJson) && !parseHex(filled.join('\n'));
}

/** A line of JSON may quote a frame, and is still a line of JSON. */
function isJson(line: string): boolean {
  return line.startsWith('{"') && line.trimEnd().endsWith('}');
}

export function readEscaped(lines: readonly string[]): Reading {
  const filled = lines.filter(isFilled);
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
  return { conversations: [{ chunks: withTimes(chunks), notes: [NOTE, ...notesOnCharacters(texts)] }], notes: [] };
}
