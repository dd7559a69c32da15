// Between a payload's bytes and what a person types or reads.

import { concatBytes, fromHex, latin1 } from '../../../shared/bytes.js';
import { messageOf } from '../../../shared/errors.js';
import { isJson } from '../../../shared/objects.js';
import { spacedHex } from '../../../shared/sensitive.js';

export type PayloadFormat = 'text' | 'hex' | 'json';

export interface Draft {
  readonly format: PayloadFormat;
  readonly source: string;
}

const PREVIEW_BYTES = 160;
const ESCAPES: Readonly<Record<string, string>> = { r: '\r', n: '\n', t: '\t', '0': '\0', '\\': '\\' };
const ESCAPE_NAMES = new Map(Object.entries(ESCAPES).map(([name, character]) => [character, `\\${name}`]));
const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/g;
const MAX_INDENT = 20;

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function parseText(source: string): Uint8Array {
  const pieces = source.split(/\\(x[0-9a-fA-F]{2}|[rnt0\\x])/).map((piece, at) => {
    if (at % 2 === 0) return encoder.encode(piece);
    if (piece === 'x') throw new Error('\\x needs two hex digits, as in \\x02');
    return piece.length > 1 ? fromHex(piece.slice(1)) : encoder.encode(ESCAPES[piece]);
  });
  return concatBytes(pieces);
}

function parseHex(source: string): Uint8Array {
  const groups = source
    .replace(/^\s*hex:/i, '')
    .split(/[\s,:]+/)
    .map((group) => group.replace(/^0x/i, ''));
  const bad = groups.find((group) => group.length % 2 !== 0 || /[^0-9a-f]/i.test(group));
  if (bad) throw new Error(`"${bad.slice(0, 20)}" is not pairs of hex digits`);
  return fromHex(groups.join(''));
}

/** Removes white space from the text itself, since parsing and printing would round a long number. */
function parseJson(source: string): Uint8Array {
  try {
    JSON.parse(source);
  } catch (error) {
    throw new Error(`Not JSON: ${messageOf(error)}`);
  }
  return encoder.encode(source.replace(/("(?:[^"\\]|\\.)*")|\s+/g, '$1'));
}

/** Throws an error that says what to correct. */
export function parseDraft({ format, source }: Draft): Uint8Array {
  return { text: parseText, hex: parseHex, json: parseJson }[format](source);
}

export function draftOfSample(sample: string): Draft {
  if (/^hex:/i.test(sample)) return { format: 'hex', source: sample.slice(4).trim() };
  if (isJsonStructure(sample)) return { format: 'json', source: sample };
  // A text area would turn a CR into an LF.
  return { format: 'text', source: sample.replace(/[\r\n]/g, visible) };
}

/** An object or an array. A bare number or string is more likely meant as text. */
export function isJsonStructure(text: string): boolean {
  return /^\s*[{[]/.test(text) && isJson(text);
}

export function utf8(bytes: Uint8Array): string | undefined {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Writes invisible characters, and those that reorder text, as the escapes that the composer accepts. */
export function visible(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (character) => ESCAPE_NAMES.get(character) ?? `\\x${spacedHex(encoder.encode(character)).replaceAll(' ', '\\x')}`,
  );
}

/** The text of the first `most` bytes, unless they look binary. */
export function readable(bytes: Uint8Array, most: number): string | undefined {
  const head = bytes.subarray(0, most);
  const controls = latin1(head).replace(/[\t\r\n -~\x80-\xff]/g, '').length;
  if (controls > head.length / 5) return undefined;
  try {
    // As a stream, so that a character that the limit cuts in two is not an error.
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(head, { stream: bytes.length > most });
  } catch {
    return undefined;
  }
}

/** One short line. */
export function preview(bytes: Uint8Array, asHex: boolean): string {
  if (!bytes.length) return '(empty)';
  const text = asHex ? undefined : readable(bytes, PREVIEW_BYTES);
  const line = text === undefined ? spacedHex(bytes.subarray(0, PREVIEW_BYTES)) : visible(text);
  return bytes.length > PREVIEW_BYTES ? `${line}…` : line;
}

export function jsonTokens(json: string): string[] {
  return json.match(JSON_TOKEN) ?? [];
}

/** Indents valid JSON, and leaves each value as it was spelled. */
export function indentJson(json: string): string {
  let depth = 0;
  const newline = (): string => `\n${'  '.repeat(Math.min(depth, MAX_INDENT))}`;
  const tokens = jsonTokens(json).map((token) => {
    if (token === '{' || token === '[') depth++;
    else if (token === '}' || token === ']') depth--;
    if (token === '{' || token === '[' || token === ',') return token + newline();
    if (token === '}' || token === ']') return newline() + token;
    return token === ':' ? ': ' : token;
  });
  return tokens.join('');
}
