// Binary, BCD and COBOL fields all hold a whole number. This gives it its JSON: a number, or with many digits a string.
import { countOf } from '../../show.js';
import type { Extent, FieldCodec } from '../codecs/codec.js';
import { MAX_EXACT_DIGITS, parseScaled, showScaled } from '../codecs/decimal.js';
import type { Reader } from '../codecs/reader.js';
import { refuse, type Writer } from '../codecs/writer.js';

/** Every power of ten up to this one is exact as a number. */
const MAX_DECIMALS = 22;
/** Longer than any field's text, and short enough to parse in no time. */
const MAX_TEXT_LENGTH = 400;

export const DECIMALS_OPTION = {
  decimals: { kind: 'integer', min: 0, max: MAX_DECIMALS, about: 'implied decimal places' },
} as const;

/** A raw value is a bigint if `isWide(max)`, and otherwise a number. */
export interface WholeNumber extends Extent {
  readonly min: bigint;
  readonly max: bigint;
  read(reader: Reader): number | bigint | undefined;
  /** `raw` is within its range. */
  write(writer: Writer, raw: number | bigint): void;
}

export function isWide(max: bigint): boolean {
  return String(max).length > MAX_EXACT_DIGITS;
}

/** The range of so many decimal digits. */
export function rangeOfDigits(digits: number, signed: boolean): { min: bigint; max: bigint } {
  const max = 10n ** BigInt(digits) - 1n;
  return { min: signed ? -max : 0n, max };
}

export function requireNumber(value: unknown): number {
  if (typeof value !== 'number' || !Number.isFinite(value)) refuse('must be a number');
  return value;
}

/** Reads a key of `enum`. `Number` alone would read a blank key as 0. */
export function numberFromRaw(raw: string): number {
  return raw.trim() ? Number(raw) : refuse('must be a number');
}

export function wholeNumberCodec(whole: WholeNumber, decimals = 0): FieldCodec {
  const { minSize, sizing } = whole;
  const outOfRange = `must be from ${showScaled(whole.min, decimals)} to ${showScaled(whole.max, decimals)}`;
  const inexact = decimals ? `must have at most ${countOf(decimals, 'decimal place')}` : 'must be a whole number';
  const parseRaw = (raw: string): bigint => {
    if (!/^(-?\d+|0x[\da-f]+|0b[01]+)$/i.test(raw)) refuse('must be a whole number, as it is in the bytes');
    return BigInt(raw);
  };

  if (isWide(whole.max)) {
    const example = showScaled(1250, decimals);
    return {
      shape: { kind: 'string', format: 'decimal' },
      minSize,
      sizing,
      read(reader) {
        const raw = whole.read(reader);
        return raw === undefined ? undefined : showScaled(raw, decimals);
      },
      write(writer, value) {
        if (typeof value !== 'string' || !/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value)) {
          refuse(`must be a string such as "${example}", since it can hold more than ${MAX_EXACT_DIGITS} digits`);
        }
        if (value.length > MAX_TEXT_LENGTH) refuse(outOfRange);
        const raw = parseScaled(value, decimals) ?? refuse(inexact);
        if (raw < whole.min || raw > whole.max) refuse(outOfRange);
        whole.write(writer, raw);
      },
      fromRaw: (raw) => showScaled(parseRaw(raw), decimals),
    };
  }

  // Both are exact, so their quotient is the number nearest to the decimal, and prints as that decimal.
  const scale = Number(`1e${decimals}`);
  const [min, max] = [Number(whole.min) / scale, Number(whole.max) / scale];
  const readScaled = (reader: Reader): number | undefined => {
    const raw = whole.read(reader);
    return raw === undefined ? undefined : (raw as number) / scale;
  };
  return {
    shape: { kind: 'number', min, max, decimals },
    minSize,
    sizing,
    read: decimals ? readScaled : whole.read,
    write(writer, given) {
      const value = requireNumber(given);
      if (value < min || value > max) refuse(outOfRange);
      const raw = Math.round(value * scale);
      if (raw / scale !== value) refuse(inexact);
      whole.write(writer, raw);
    },
    fromRaw: (raw) => Number(parseRaw(raw)) / scale,
  };
}
