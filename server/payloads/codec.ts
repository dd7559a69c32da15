import type { CharacterLayout } from '../../shared/framing/types.js';

/** Marks invalid bytes in decoded text. U+FFFD would not do, since some charsets hold it. */
export const INVALID = '\ud800';
export const LONE_SURROGATE = /\p{Cs}/u;
export const REPLACEMENT = '\ufffd';

/** A charset's conversions, neither of which throws. */
export interface Codec {
  /** Substitutes for a character that the charset lacks. */
  encode(text: string): Buffer;
  /** Gives a lone surrogate for each run of bytes that has the form of a character but is not assigned to one. */
  decode(bytes: Buffer): string;
  /** Where, among `bytes`, the character lies that is at `index` in their decoded text. */
  offsetOf(bytes: Buffer, index: number): number;
  /** Characters that `encode` writes on purpose as bytes that read back as another. */
  readonly variants?: ReadonlyMap<string, string>;
  /** Unset if every character is one byte. */
  readonly characters?: CharacterLayout;
}

/** `table` has the character of each byte from 00 to FF, or `INVALID`. */
export function tableCodec(table: string): Codec {
  const units = Uint16Array.from(table, (character) => character.charCodeAt(0));
  const byteOf = new Uint8Array(Math.max(...units) + 1);
  units.forEach((unit, byte) => {
    byteOf[unit] = byte;
  });
  return {
    encode(text) {
      const bytes = Buffer.allocUnsafe(text.length);
      for (let at = 0; at < text.length; at++) bytes[at] = byteOf[text.charCodeAt(at)] ?? 0;
      return bytes;
    },
    decode(bytes) {
      const text = Buffer.allocUnsafe(2 * bytes.length);
      for (let at = 0; at < bytes.length; at++) {
        const unit = units[bytes[at] as number] as number;
        text[2 * at] = unit;
        text[2 * at + 1] = unit >> 8;
      }
      return text.toString('utf16le');
    },
    offsetOf: (_bytes, index) => index,
  };
}

export function utf16Codec(endian: 'big' | 'little'): Codec {
  const high = endian === 'big' ? 0 : 1;
  const encode = (text: string): Buffer =>
    high ? Buffer.from(text, 'utf16le') : Buffer.from(text, 'utf16le').swap16();
  return {
    encode,
    decode(bytes) {
      const whole = bytes.subarray(0, bytes.length & ~1);
      return (high ? whole : Buffer.from(whole).swap16()).toString('utf16le') + (bytes.length % 2 ? INVALID : '');
    },
    offsetOf: (_bytes, index) => 2 * index,
    characters: {
      sizeAt(bytes, at) {
        const opensPair = ((bytes[at + high] ?? 0) & 0xfc) === 0xd8;
        return opensPair && ((bytes[at + 2 + high] ?? 0xdc) & 0xfc) === 0xdc ? 4 : 2;
      },
      widen: (ascii) => encode(String.fromCharCode(...ascii)),
    },
  };
}
