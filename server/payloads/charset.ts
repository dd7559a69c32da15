import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { FramegateError } from '../../shared/errors.js';
import { SensitiveError, spacedHex } from '../../shared/sensitive.js';
import type { PayloadStage } from '../model/route.js';
import { asBuffer } from '../util/buffers.js';
import { EBCDIC } from './ebcdic.js';

const REPLACEMENT = '\ufffd';
/** Encodings with shift states or byte-order marks cannot be converted one frame at a time. */
const SUPPORTED =
  /^(ascii|usascii|latin\d+|iso8859\d+|(windows|win|cp|ibm)\d+|koi8[ru]|mac\w+|tis620|shiftjis|sjis|windows31j|gbk|gb2312|euc(jp|kr)|big5)$/;
const NOT_STATELESS = /^(windows|win|cp|ibm)(120[01]|6500[01]|54936)$/;

/** UTF-8 takes at most this many bytes for one byte of any supported charset. */
export const TEXT_GROWTH = 3;

/** A backend's text encoding. Conversions throw; they never substitute. */
export interface Charset {
  readonly isUtf8: boolean;
  fromUtf8(text: Uint8Array): Uint8Array;
  toUtf8(bytes: Uint8Array): Uint8Array;
  /** For patterns, which must also be tried on frames that will not convert. */
  read(bytes: Uint8Array): string;
  /** How many of the backend's bytes a text that came from `read` took. */
  measure(text: string): number;
}

/** Both directions substitute for what they cannot convert. */
interface LossyCodec {
  encode(text: string): Buffer;
  decode(bytes: Buffer): string;
}

const utf8Codec: LossyCodec = { encode: (text) => Buffer.from(text), decode: (bytes) => bytes.toString() };

function tableCodec(toLatin1: Buffer): LossyCodec {
  const fromLatin1 = Buffer.alloc(256);
  toLatin1.forEach((code, byte) => {
    fromLatin1[code] = byte;
  });
  const translate = (bytes: Buffer, table: Buffer): Buffer => asBuffer(bytes.map((byte) => table[byte] as number));
  return {
    encode: (text) => translate(Buffer.from(text, 'latin1'), fromLatin1),
    decode: (bytes) => translate(bytes, toLatin1).toString('latin1'),
  };
}

/** The offset of the first byte that did not decode. */
function firstUndecodable(codec: LossyCodec, bytes: Buffer): number {
  const text = codec.decode(bytes);
  let offset = 0;
  let from = 0;
  for (let at = text.indexOf(REPLACEMENT); at >= 0; at = text.indexOf(REPLACEMENT, from)) {
    offset += codec.encode(text.slice(from, at)).length;
    // Only UTF-8 can hold U+FFFD itself.
    if (codec !== utf8Codec || bytes.toString('hex', offset, offset + 3) !== 'efbfbd') break;
    offset += 3;
    from = at + 1;
  }
  return offset;
}

type InputErrorCode = 'BAD_FRAME' | 'BAD_PAYLOAD';

function undecodable(code: InputErrorCode, name: string, codec: LossyCodec, bytes: Buffer): FramegateError {
  const offset = firstUndecodable(codec, bytes);
  const advice = code === 'BAD_FRAME' ? "check the route's charset" : 'the route takes text';
  const detail = `at offset ${offset} is not valid ${name}; ${advice}`;
  const byte = spacedHex(bytes.subarray(offset, offset + 1));
  return new SensitiveError(code, `byte ${byte} ${detail}`, `the byte ${detail}`);
}

function unencodable(name: string, text: string, readBack: string): FramegateError {
  let at = 0;
  while (at < text.length && text[at] === readBack[at] && text[at] !== REPLACEMENT) at++;
  const point = text.codePointAt(at) ?? 0;
  const character = String.fromCodePoint(point);
  const shown = /\p{C}/u.test(character) ? '' : `"${character}" `;
  const number = `U+${point.toString(16).toUpperCase().padStart(4, '0')}`;
  const detail = `at position ${[...text.slice(0, at)].length} does not exist in ${name}`;
  return new SensitiveError('BAD_PAYLOAD', `the character ${shown}(${number}) ${detail}`, `the character ${detail}`);
}

function requireUtf8(bytes: Uint8Array, code: InputErrorCode): Uint8Array {
  if (isUtf8(bytes)) return bytes;
  throw undecodable(code, 'UTF-8', utf8Codec, asBuffer(bytes));
}

export const UTF8: Charset = {
  isUtf8: true,
  fromUtf8: (text) => requireUtf8(text, 'BAD_PAYLOAD'),
  toUtf8: (bytes) => requireUtf8(bytes, 'BAD_FRAME'),
  read: (bytes) => asBuffer(bytes).toString(),
  measure: (text) => Buffer.byteLength(text),
};

function checked(name: string, codec: LossyCodec): Charset {
  return {
    isUtf8: false,
    fromUtf8(utf8) {
      const text = UTF8.read(UTF8.fromUtf8(utf8));
      const bytes = codec.encode(text);
      const readBack = codec.decode(bytes);
      // U+FFFD survives the round trip where a code page has unassigned bytes.
      if (readBack !== text || text.includes(REPLACEMENT)) throw unencodable(name, text, readBack);
      return bytes;
    },
    toUtf8(bytes) {
      const text = codec.decode(asBuffer(bytes));
      if (text.includes(REPLACEMENT)) throw undecodable('BAD_FRAME', name, codec, asBuffer(bytes));
      return Buffer.from(text);
    },
    read: (bytes) => codec.decode(asBuffer(bytes)),
    measure: (text) => codec.encode(text).length,
  };
}

export function createCharset(name: string): Charset {
  const plainName = name.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (plainName === 'utf8') return UTF8;
  const table = EBCDIC[/^(?:cp|ibm|ebcdic)+0*(\d+)$/.exec(plainName)?.[1] ?? ''];
  if (table) return checked(name, tableCodec(table));
  if (SUPPORTED.test(plainName) && !NOT_STATELESS.test(plainName) && iconv.encodingExists(plainName)) {
    return checked(name, {
      encode: (text) => iconv.encode(text, plainName),
      decode: (bytes) => iconv.decode(bytes, plainName),
    });
  }
  const choices = 'utf-8, ascii, latin1, iso-8859-N, windows-125N, cp437, shift_jis, gbk, cp037 or cp500';
  throw new FramegateError('BAD_CONFIG', `unknown charset "${name}"; use one such as ${choices}`);
}

export function charsetStage({ isUtf8: unchanged, fromUtf8, toUtf8 }: Charset): PayloadStage {
  return { content: 'text', growth: unchanged ? 1 : TEXT_GROWTH, toBackend: fromUtf8, toClient: toUtf8 };
}
