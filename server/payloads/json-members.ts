// Finds the members of a JSON object as spans of its bytes. Copying spans, and not parsed values, is what keeps
// large integers, escapes and spacing exactly as they were.

import { QUOTE, SPACE } from '../../shared/framing/ascii.js';
import { isJson } from '../../shared/objects.js';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Member extends Span {
  readonly name: string;
}

const BACKSLASH = 0x5c;
const COMMA = 0x2c;
export const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
export const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;

function skipSpace(json: Buffer, from: number): number {
  let at = from;
  while ((json[at] ?? Infinity) <= SPACE) at++;
  return at;
}

/** `start` is at the opening quote. A string that is never closed runs to the end. */
export function closingQuoteAt(json: Uint8Array, start: number): number {
  const { length } = json;
  for (let at = start + 1; at < length; at++) {
    const byte = json[at];
    if (byte === QUOTE) return at;
    if (byte === BACKSLASH) at++;
  }
  return length;
}

function endOfValue(json: Buffer, start: number): number {
  let at = start;
  for (let depth = 0; ; ) {
    const byte = json[at] as number;
    const closes = byte === CLOSE_BRACE || byte === CLOSE_BRACKET;
    if (depth === 0 && (closes || byte === COMMA || byte <= SPACE)) return at;
    if (closes) depth--;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++;
    at = (byte === QUOTE ? closingQuoteAt(json, at) : at) + 1;
  }
}

export function isNull(json: Buffer, value: Span | undefined): boolean {
  return !!value && value.end - value.start === 4 && json.toString('latin1', value.start, value.end) === 'null';
}

/**
 * The members of a whole JSON text, or of the value at `start` in one whose members were read before.
 * It reads bytes, so text in a double-byte charset must be converted first.
 */
export function membersOf(json: Buffer, start = 0): Member[] | undefined {
  let at = skipSpace(json, start);
  // The scan below trusts its input, so the whole text is checked first.
  if (json[at] !== OPEN_BRACE || (start === 0 && !isJson(json.toString()))) return undefined;
  const members: Member[] = [];
  for (at = skipSpace(json, at + 1); json[at] === QUOTE; ) {
    const nameEnd = closingQuoteAt(json, at);
    const valueStart = skipSpace(json, skipSpace(json, nameEnd + 1) + 1);
    const end = endOfValue(json, valueStart);
    const name = json.toString('utf8', at + 1, nameEnd);
    members.push({ name: name.includes('\\') ? JSON.parse(`"${name}"`) : name, start: valueStart, end });
    at = skipSpace(json, end);
    if (json[at] === COMMA) at = skipSpace(json, at + 1);
  }
  return members;
}
