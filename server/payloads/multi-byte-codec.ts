// iconv-lite supplies the tables. The text is walked here, because iconv-lite reads the second byte of an unassigned
// pair as ASCII, and has no public way to correct an entry.
import { isAscii } from 'node:buffer';
import type { CharacterLayout } from '../../shared/framing/types.js';
import packages from '../util/packages.cjs';
import { type Codec, INVALID, REPLACEMENT } from './codec.js';

/** A character, and its bytes as one big-endian number. */
export type Mapping = readonly [character: string, code: number];

export interface MultiByteCharset {
  /** iconv-lite's name for the table. */
  readonly table: string;
  readonly sizeAt: CharacterLayout['sizeAt'];
  /** These replace the table's entries, in both directions. */
  readonly mappings?: readonly Mapping[];
  /** These are only written. The bytes read back as the table says. */
  readonly written?: readonly Mapping[];
  /** Decides a code without the table, where it can. */
  readonly compute?: (code: number) => string | undefined;
}

function bytesOf(code: number): Buffer {
  return Buffer.from(code.toString(16).padStart(2, '0'), 'hex');
}

/** Overridden characters are encoded as NUL, whose byte is in no other character, and then replaced by their codes. */
function encoderOf({ table, mappings = [], written = [] }: MultiByteCharset): Codec['encode'] {
  const iconv = packages.iconv();
  const own = new Map(
    [['\0', 0] as const, ...mappings, ...written].map(([character, code]) => [character, bytesOf(code)]),
  );
  const anyOwn = new RegExp(`[${[...own.keys()].join('')}]`, 'g');
  return (text) => {
    const found = text.match(anyOwn);
    if (!found) return iconv.encode(text, table);
    const draft = iconv.encode(text.replace(anyOwn, '\0'), table);
    const bytes = Buffer.allocUnsafe(draft.length + 3 * found.length);
    let [size, next] = [0, 0];
    for (const byte of draft) {
      if (byte) bytes[size++] = byte;
      else for (const ownByte of own.get(found[next++] as string) as Buffer) bytes[size++] = ownByte;
    }
    return bytes.subarray(0, size);
  };
}

export function multiByteCodec(charset: MultiByteCharset): Codec {
  const { table, sizeAt, mappings = [], written = [], compute } = charset;
  const iconv = packages.iconv();
  /** Bounded by the codes that `sizeAt` allows and `compute` leaves, which are fewer than 70,000. */
  const known = new Map(mappings.map(([character, code]) => [code, character]));

  const lookUp = (code: number): string => {
    let character = known.get(code) ?? compute?.(code);
    if (character === undefined) {
      character = iconv.decode(bytesOf(code), table);
      if (character.includes(REPLACEMENT)) character = INVALID;
      known.set(code, character);
    }
    return character;
  };
  const characterAt = (bytes: Buffer, at: number, size: number): string =>
    at + size > bytes.length ? INVALID : lookUp(bytes.readUIntBE(at, size));

  return {
    encode: encoderOf(charset),
    decode(bytes) {
      if (isAscii(bytes)) return bytes.toString('latin1');
      // No character has more UTF-16 units than bytes.
      const text = Buffer.allocUnsafe(2 * bytes.length);
      let end = 0;
      for (let at = 0, size = 0; at < bytes.length; at += size) {
        size = sizeAt(bytes, at);
        const character = characterAt(bytes, at, size);
        for (let unit = 0; unit < character.length; unit++) end = text.writeUInt16LE(character.charCodeAt(unit), end);
      }
      return text.toString('utf16le', 0, end);
    },
    offsetOf(bytes, index) {
      let at = 0;
      for (let units = 0, size = 0; units < index && at < bytes.length; at += size) {
        size = sizeAt(bytes, at);
        units += characterAt(bytes, at, size).length;
      }
      return Math.min(at, bytes.length);
    },
    variants: new Map(written.map(([character, code]) => [character, lookUp(code)])),
    characters: { sizeAt },
  };
}
