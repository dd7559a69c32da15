// Whole numbers that are stored digit by digit: BCD, and COBOL's packed and zoned decimals.

import { fromHex } from '../../bytes.js';
import { rejectOption } from '../../options/errors.js';
import { defineType, type FieldCodec, fixed } from '../codecs/codec.js';
import { ENUM_OPTION } from './enum.js';
import { DECIMALS_OPTION, isWide, rangeOfDigits, wholeNumberCodec } from './whole-number.js';

const MAX_BYTES = 64;
const NO_DIGIT = 0xf;

const OPTIONS = {
  size: { kind: 'integer', min: 1, max: MAX_BYTES, required: true, about: 'its size in bytes' },
  ...DECIMALS_OPTION,
  ...ENUM_OPTION,
} as const;

const COBOL_OPTIONS = {
  ...OPTIONS,
  signed: { kind: 'boolean', about: 'with false, its sign is F and it is never negative (true)' },
} as const;

/** By nibble: B and D are minus, A, C, E and F are plus, and a digit is not a sign. */
const SIGNS = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -1, 1, -1, 1, 1];

interface DigitCoding {
  readonly digits: number;
  readonly signed: boolean;
  /** Completes "the field X at offset N ...". */
  readonly flaw: string;
  /** Over 9 if there is no valid digit there. */
  digitAt(bytes: Uint8Array, start: number, index: number): number;
  /** 1 or -1, or 0 if the byte has no valid sign. */
  signOf(lastByte: number): number;
  encode(digits: string, isNegative: boolean): Uint8Array;
}

function nibbleAt(bytes: Uint8Array, start: number, index: number): number {
  const byte = bytes[start + (index >> 1)] as number;
  return index & 1 ? byte & 0xf : byte >> 4;
}

function codedDecimal(size: number, decimals: number | undefined, coding: DigitCoding): FieldCodec {
  const { digits, signed, flaw, digitAt, signOf } = coding;
  const range = rangeOfDigits(digits, signed);
  const wide = isWide(range.max);
  return wholeNumberCodec(
    {
      ...fixed(size),
      ...range,
      read(reader) {
        const start = reader.take(size);
        if (start < 0) return undefined;
        const { bytes } = reader;
        let value = 0;
        let text = '';
        for (let index = 0; index < digits; index++) {
          const digit = digitAt(bytes, start, index);
          if (digit > 9) return reader.fail(flaw, start);
          if (wide) text += digit;
          else value = value * 10 + digit;
        }
        const sign = signOf(bytes[start + size - 1] as number);
        if (sign === 0) return reader.fail(flaw, start);
        if (sign < 0 && !signed) return reader.fail('is negative, and has signed: false', start);
        // A negative zero is zero.
        return wide ? BigInt(sign) * BigInt(text) : sign * value || 0;
      },
      write: (writer, raw) => writer.put(coding.encode(String(raw < 0 ? -raw : raw).padStart(digits, '0'), raw < 0)),
    },
    decimals,
  );
}

export const bcd = defineType({
  about: 'two decimal digits in each byte',
  options: OPTIONS,
  build: ({ size, decimals }) =>
    codedDecimal(size, decimals, {
      digits: 2 * size,
      signed: false,
      flaw: 'is not BCD',
      digitAt: nibbleAt,
      signOf: () => 1,
      encode: fromHex,
    }),
});

export const packed = defineType({
  about: "COBOL's COMP-3: two digits in each byte, and then a sign",
  options: {
    ...COBOL_OPTIONS,
    size: { kind: 'integer', min: 1, max: MAX_BYTES, about: OPTIONS.size.about },
    digits: { kind: 'integer', min: 1, max: 2 * MAX_BYTES - 1, about: 'the digits of its picture, in place of size' },
  },
  build(options) {
    const { decimals, signed = true } = options;
    // With an even number of digits the first nibble is unused, and COBOL would silently drop a digit written there.
    const digits = options.digits ?? 2 * (options.size ?? rejectOption([], 'needs size in bytes, or digits')) - 1;
    const size = (digits >> 1) + 1;
    if ((options.size ?? size) !== size) rejectOption(['size'], `must be ${size} for ${digits} digits, or left out`);
    const spare = 2 * size - 1 - digits;
    return codedDecimal(size, decimals, {
      digits,
      signed,
      flaw: `is not a packed decimal of ${digits} digits`,
      digitAt: spare
        ? (bytes, start, index) => (nibbleAt(bytes, start, 0) ? NO_DIGIT : nibbleAt(bytes, start, index + 1))
        : nibbleAt,
      signOf: (lastByte) => SIGNS[lastByte & 0xf] as number,
      encode: (text, isNegative) => fromHex('0'.repeat(spare) + text + (signed ? (isNegative ? 'd' : 'c') : 'f')),
    });
  },
});

const run = (first: number): number[] => Array.from({ length: 10 }, (_, digit) => first + digit);
const codes = (text: string): number[] => Array.from(text, (character) => character.charCodeAt(0));

/** The bytes of the digits 0 to 9: plain, and as the last digit with each sign. Each sign's first row is written. */
const ZONES = {
  ebcdic: { plain: run(0xf0), plus: [run(0xc0), run(0xa0), run(0xe0)], minus: [run(0xd0), run(0xb0)] },
  // What a mainframe's record becomes when it is converted as text.
  overpunch: { plain: run(0x30), plus: [codes('{ABCDEFGHI')], minus: [codes('}JKLMNOPQR')] },
  ascii: { plain: run(0x30), plus: [run(0x30)], minus: [run(0x70)] },
} as const;

export const zoned = defineType({
  about: "COBOL's DISPLAY: a digit in each byte, and a sign in the last",
  options: {
    ...COBOL_OPTIONS,
    encoding: {
      kind: 'choice',
      values: ['ebcdic', 'overpunch', 'ascii'],
      about: 'how its digits are spelled (ebcdic)',
    },
  },
  build({ size, decimals, signed = true, encoding = 'ebcdic' }) {
    const { plain, plus, minus } = ZONES[encoding];
    const [plainDigit, lastDigit] = [new Uint8Array(256).fill(NO_DIGIT), new Uint8Array(256).fill(NO_DIGIT)];
    for (const [digit, byte] of plain.entries()) plainDigit[byte] = digit;
    for (const row of [plain, ...plus, ...minus]) for (const [digit, byte] of row.entries()) lastDigit[byte] = digit;
    const negatives = new Set(minus.flat());
    return codedDecimal(size, decimals, {
      digits: size,
      signed,
      flaw: `is not a zoned decimal with encoding: ${encoding}`,
      digitAt: (bytes, start, index) =>
        (index < size - 1 ? plainDigit : lastDigit)[bytes[start + index] as number] as number,
      signOf: (lastByte) => (negatives.has(lastByte) ? -1 : 1),
      encode(digits, isNegative) {
        const last = signed ? (isNegative ? minus : plus)[0] : plain;
        return Uint8Array.from(digits, (digit, index) => (index < size - 1 ? plain : last)[Number(digit)] as number);
      },
    });
  },
});
