import { isAscii, isUtf8 } from 'node:buffer';
import { plainName, UTF8_NAMES } from '../../shared/charsets/names.js';
import { FramegateError } from '../../shared/errors.js';
import type { CharacterLayout } from '../../shared/framing/types.js';
import { SensitiveError, spacedHex } from '../../shared/sensitive.js';
import type { PayloadStage } from '../model/route.js';
import { asBuffer } from '../util/buffers.js';
import { type Codec, LONE_SURROGATE, REPLACEMENT } from './codec.js';
import { findCodec } from './codec-table.js';

/** Java reads these as big-endian, and browsers and Windows as little-endian. */
const UNORDERED_UTF16_NAMES = /^(utf16|(cs)?unicode(big|little)?|(iso10646)?ucs2)$/;
const LONE_SURROGATES = new RegExp(LONE_SURROGATE, 'gu');

/** UTF-8 takes at most this many bytes for one byte of any supported charset. */
export const TEXT_GROWTH = 3;

/** A backend's text encoding. Conversions throw; they never substitute. */
export interface Charset {
  /** For messages. */
  readonly name: string;
  readonly isUtf8: boolean;
  /** A byte below 80 that begins a character is that ASCII character. Not so in EBCDIC and UTF-16. */
  readonly extendsAscii: boolean;
  /** Unset for UTF-8, and where every character is one byte. */
  readonly characters?: CharacterLayout;
  /** Characters that are written as the bytes of another, each with that other. */
  readonly variants?: ReadonlyMap<string, string>;
  fromUtf8(text: Uint8Array): Uint8Array;
  toUtf8(bytes: Uint8Array): Uint8Array;
  /** For patterns, which must also be tried on frames that will not convert. */
  read(bytes: Uint8Array): string;
  /** How many of `bytes` the first `length` units of their `read` text took. */
  measure(bytes: Uint8Array, length: number): number;
}

/** The offset of the first byte that is not UTF-8. */
function firstInvalidUtf8(bytes: Buffer): number {
  const text = bytes.toString();
  let offset = 0;
  let from = 0;
  for (let at = text.indexOf(REPLACEMENT); at >= 0; at = text.indexOf(REPLACEMENT, from)) {
    offset += Buffer.byteLength(text.slice(from, at));
    // The text may hold U+FFFD itself.
    if (bytes.toString('hex', offset, offset + 3) !== 'efbfbd') break;
    offset += 3;
    from = at + 1;
  }
  return offset;
}

type InputErrorCode = 'BAD_FRAME' | 'BAD_PAYLOAD';

function undecodable(code: InputErrorCode, name: string, bytes: Uint8Array, offset: number): FramegateError {
  const advice = code === 'BAD_FRAME' ? "check the route's charset" : 'the route takes text';
  const detail = `at offset ${offset} is not valid ${name}; ${advice}`;
  const byte = spacedHex(bytes.subarray(offset, offset + 1));
  return new SensitiveError(code, `byte ${byte} ${detail}`, `the byte ${detail}`);
}

/** The index of the first character that does not read back as itself, or as the one that it is a variant of. */
function firstLost(text: string, readBack: string, { variants }: Codec): number {
  if (readBack === text) return -1;
  for (let at = 0; at < text.length; at++) {
    if (text[at] !== readBack[at] && (variants?.get(text[at] as string) ?? '') !== readBack[at]) return at;
  }
  return -1;
}

function unencodable(name: string, text: string, at: number): FramegateError {
  const point = text.codePointAt(at) ?? 0;
  const character = String.fromCodePoint(point);
  const shown = /\p{C}/u.test(character) ? '' : `"${character}" `;
  const number = `U+${point.toString(16).toUpperCase().padStart(4, '0')}`;
  const detail = `at position ${[...text.slice(0, at)].length} does not exist in ${name}`;
  return new SensitiveError('BAD_PAYLOAD', `the character ${shown}(${number}) ${detail}`, `the character ${detail}`);
}

function requireUtf8(bytes: Uint8Array, code: InputErrorCode): Uint8Array {
  if (isUtf8(bytes)) return bytes;
  throw undecodable(code, 'UTF-8', bytes, firstInvalidUtf8(asBuffer(bytes)));
}

export const UTF8: Charset = {
  name: 'UTF-8',
  isUtf8: true,
  extendsAscii: true,
  fromUtf8: (text) => requireUtf8(text, 'BAD_PAYLOAD'),
  toUtf8: (bytes) => requireUtf8(bytes, 'BAD_FRAME'),
  read: (bytes) => asBuffer(bytes).toString(),
  measure: (bytes, length) => Buffer.byteLength(UTF8.read(bytes).slice(0, length)),
};

/** A few charsets, such as cp864, have other characters in some of ASCII's places. */
function containsAscii(codec: Codec): boolean {
  const ascii = Buffer.from(Array.from({ length: 0x80 }, (_, byte) => byte));
  return codec.decode(ascii) === ascii.toString() && codec.encode(ascii.toString()).equals(ascii);
}

function checked(name: string, codec: Codec): Charset {
  // Most frames of most backends are ASCII, which then needs no conversion.
  const passesAscii = containsAscii(codec);
  return {
    name,
    isUtf8: false,
    extendsAscii: codec.encode('A').toString('latin1') === 'A',
    characters: codec.characters,
    variants: codec.variants,
    fromUtf8(utf8) {
      if (passesAscii && isAscii(utf8)) return utf8;
      const text = UTF8.read(UTF8.fromUtf8(utf8));
      const bytes = codec.encode(text);
      const lost = firstLost(text, codec.decode(bytes), codec);
      if (lost >= 0) throw unencodable(name, text, lost);
      return bytes;
    },
    toUtf8(bytes) {
      if (passesAscii && isAscii(bytes)) return bytes;
      const text = codec.decode(asBuffer(bytes));
      const invalid = text.search(LONE_SURROGATE);
      if (invalid >= 0) throw undecodable('BAD_FRAME', name, bytes, codec.offsetOf(asBuffer(bytes), invalid));
      return Buffer.from(text);
    },
    read: (bytes) => codec.decode(asBuffer(bytes)).replace(LONE_SURROGATES, REPLACEMENT),
    measure: (bytes, length) => codec.offsetOf(asBuffer(bytes), length),
  };
}

export function createCharset(name: string): Charset {
  const plain = plainName(name);
  if (UTF8_NAMES.test(plain)) return UTF8;
  const codec = findCodec(plain);
  if (codec) return checked(name, codec);
  const advice = UNORDERED_UTF16_NAMES.test(plain)
    ? 'give the byte order, as utf-16le (Windows and .NET) or utf-16be (Java)'
    : 'use one such as utf-8, ascii, latin1, iso-8859-N, windows-125N, cp437, shift_jis, gb18030, big5, utf-16le or cp037';
  throw new FramegateError('BAD_CONFIG', `unknown charset "${name}"; ${advice}`);
}

/** Shift_JIS writes ¥ as the byte of a backslash, with which a client could end a JSON string early. Escapes are exact. */
function jsonWriter({ variants = new Map(), fromUtf8 }: Charset): Charset['fromUtf8'] {
  const unsafe = [...variants].flatMap(([character, readBack]) => (readBack < '\x80' ? character : []));
  if (!unsafe.length) return fromUtf8;
  const pattern = new RegExp(`[${unsafe.join('')}]`, 'g');
  const toEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return (json) => fromUtf8(Buffer.from(UTF8.read(UTF8.fromUtf8(json)).replace(pattern, toEscape)));
}

export function charsetStage(charset: Charset, json: boolean): PayloadStage {
  return {
    content: 'text',
    growth: charset.isUtf8 ? 1 : TEXT_GROWTH,
    toBackend: json ? jsonWriter(charset) : charset.fromUtf8,
    toClient: charset.toUtf8,
  };
}
