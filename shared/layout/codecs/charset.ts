// Text in a layout. The charsets here need no library, so they work in a page.
import { latin1 } from '../../bytes.js';
import { findEbcdicTable } from '../../charsets/ebcdic.js';
import { plainName, UTF8_NAMES } from '../../charsets/names.js';
import { badConfig } from '../../options/errors.js';

/** Each conversion gives undefined for what the charset cannot hold, and never substitutes. */
export interface LayoutCharset {
  readonly name: string;
  encode(text: string): Uint8Array | undefined;
  decode(bytes: Uint8Array, start: number, end: number): string | undefined;
  /** How many bytes the character at `at` takes. Set where a marker's bytes could lie inside a character. */
  readonly sizeAt?: (bytes: Uint8Array, at: number) => number;
}

/** Up to here, adding one character at a time is quickest. */
const SHORT_TEXT = 12;
/** From here on, a native decoder is worth its call. */
const LONG_TEXT = 128;
const NO_CHARACTER = -1;
const ASCII_END = 0x80;

/** Every engine that this runs on is little-endian. */
const unitDecoder = new TextDecoder('utf-16le', { ignoreBOM: true });

/** `characters` has the character of each byte from 00 on, or an empty string where there is none. */
export function singleByteCharset(name: string, characters: ArrayLike<string>): LayoutCharset {
  const units = Int32Array.from({ length: 256 }, (_, byte) => characters[byte]?.codePointAt(0) ?? NO_CHARACTER);
  const byteOf = new Int16Array(Math.max(...units) + 1).fill(NO_CHARACTER);
  for (const [byte, unit] of units.entries()) if (unit !== NO_CHARACTER) byteOf[unit] = byte;
  return {
    name,
    encode(text) {
      const bytes = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at++) {
        const byte = byteOf[text.charCodeAt(at)] ?? NO_CHARACTER;
        if (byte === NO_CHARACTER) return undefined;
        bytes[at] = byte;
      }
      return bytes;
    },
    decode(bytes, start, end) {
      const length = end - start;
      const codes =
        length <= SHORT_TEXT ? undefined : length < LONG_TEXT ? new Array<number>(length) : new Uint16Array(length);
      let text = '';
      for (let index = 0; index < length; index++) {
        const unit = units[bytes[start + index] as number] as number;
        if (unit === NO_CHARACTER) return undefined;
        if (codes) codes[index] = unit;
        else text += String.fromCharCode(unit);
      }
      if (!codes) return text;
      return Array.isArray(codes) ? String.fromCharCode(...codes) : unitDecoder.decode(codes);
    },
  };
}

const EVERY_BYTE = latin1(Uint8Array.from({ length: 256 }, (_, byte) => byte));
export const LATIN1 = singleByteCharset('Latin-1', EVERY_BYTE);
const ASCII = singleByteCharset('ASCII', EVERY_BYTE.slice(0, ASCII_END));

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export const UTF8: LayoutCharset = {
  name: 'UTF-8',
  encode: (text) => ASCII.encode(text) ?? (/\p{Cs}/u.test(text) ? undefined : encoder.encode(text)),
  decode(bytes, start, end) {
    try {
      const short = end - start <= 2 * SHORT_TEXT ? ASCII.decode(bytes, start, end) : undefined;
      return short ?? decoder.decode(bytes.subarray(start, end));
    } catch {
      return undefined;
    }
  },
};

export function builtInCharset(name: string): LayoutCharset {
  const plain = plainName(name);
  if (UTF8_NAMES.test(plain)) return UTF8;
  if (/^(latin1|l1|(iso)?88591|(cp|ibm)?819)$/.test(plain)) return LATIN1;
  if (/^(us)?ascii$/.test(plain)) return ASCII;
  const table = findEbcdicTable(plain);
  if (table) return singleByteCharset(name, table);
  throw badConfig(`unknown charset "${name}"; in a page, use utf-8, latin1, ascii or an EBCDIC page such as cp037`);
}
