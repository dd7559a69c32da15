// A decimal number as text.

import { rejectOption } from '../../options/errors.js';
import { BLANK, defineType, type FieldCodec, type LayoutContext, REST } from '../codecs/codec.js';
import {
  MAX_EXACT_DIGITS,
  parseExactly,
  parseScaled,
  parseUsual,
  plainDecimal,
  showScaled,
} from '../codecs/decimal.js';
import { EXTENT_OPTIONS, withExtent } from '../codecs/extent.js';
import { encodeLiteral, endOfRun } from '../codecs/literal.js';
import type { Reader } from '../codecs/reader.js';
import { refuse } from '../codecs/writer.js';
import { ENUM_OPTION } from './enum.js';
import { readText, widthOf } from './text.js';
import {
  DECIMALS_OPTION,
  isWide,
  numberFromRaw,
  rangeOfDigits,
  requireNumber,
  wholeNumberCodec,
} from './whole-number.js';

const MAX_WIDTH = 128;
/** Each part can match in one way only, so the time is linear. */
const NUMBER = /^ *(?:([+-]) *)?((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?) *$/;
const TOO_MANY_DIGITS = `has more digits than a JSON number holds (${MAX_EXACT_DIGITS}); read it as text`;

interface NumberFormat {
  /** In characters. */
  readonly width: number | undefined;
  readonly decimals: number | undefined;
  readonly point: boolean;
  readonly signed: boolean | undefined;
}

function flawOf(text: string): string {
  return text.trim() ? 'is not a decimal number' : 'is blank; if it may be, write {name:number?} or optional: true';
}

/** Makes a field optional: no bytes, or only spaces, are read as `BLANK`. */
export function orBlank(content: FieldCodec, { charset }: LayoutContext, width = 0): FieldCodec {
  const space = encodeLiteral(' ', charset);
  const blank = encodeLiteral(' '.repeat(width), charset);
  return {
    ...content,
    read(reader) {
      if (endOfRun(space, reader.bytes, reader.at, reader.end) < reader.end) return content.read(reader);
      reader.at = reader.end;
      return BLANK;
    },
    write: (writer, value) => (value === undefined ? writer.put(blank) : content.write(writer, value)),
  };
}

/** Reads the rest. `parse` gets the text without its sign and padding, and returns a value or a misfit's reason. */
function readNumber<Value extends number | bigint>(
  reader: Reader,
  { charset }: LayoutContext,
  signed: boolean | undefined,
  parse: (unsigned: string) => Value | string,
): Value | undefined {
  const { at } = reader;
  const text = readText(reader, charset);
  if (text === undefined) return undefined;
  const usual = parse === parseFree ? parseUsual(text) : undefined;
  if (usual !== undefined) return usual as Value;
  const match = NUMBER.exec(text);
  const value = match ? parse(match[2] as string) : flawOf(text);
  if (typeof value === 'string') return reader.fail(value, at);
  if (match?.[1] !== '-' || !value) return value;
  return signed === false ? reader.fail('is negative, and has signed: false', at) : (-value as Value);
}

function parseFree(unsigned: string): number | string {
  return parseExactly(unsigned) ?? TOO_MANY_DIGITS;
}

/** Any decimal that a number holds exactly, in as many characters as it takes. */
export function freeNumber(context: LayoutContext, signed = true): FieldCodec {
  return {
    shape: signed ? { kind: 'number' } : { kind: 'number', min: 0 },
    ...REST,
    read: (reader) => readNumber(reader, context, signed, parseFree),
    write(writer, given) {
      const value = requireNumber(given);
      if (value < 0 && !signed) refuse('must not be negative');
      writer.put(encodeLiteral(plainDecimal(value), context.charset));
    },
    fromRaw: numberFromRaw,
  };
}

function formattedNumber({ width, decimals, point, signed }: NumberFormat, context: LayoutContext): FieldCodec {
  const digits = width === undefined ? MAX_EXACT_DIGITS : width - (point ? 1 : 0);
  const places = point ? (decimals as number) : 0;
  // A sign takes the place of a digit, so a field with a size has one only if it says so.
  const writesSign = signed ?? width === undefined;
  const maxPlaces = digits - 1 - (writesSign ? 1 : 0);
  if (places > maxPlaces) {
    if (width === undefined) rejectOption(['decimals'], `must be at most ${maxPlaces}, unless the field has a size`);
    rejectOption(['size'], 'is too small: it must hold the sign, if any, and a digit before any point');
  }
  const { max } = rangeOfDigits(digits, false);
  const { min } = rangeOfDigits(width === undefined ? digits : digits - 1, writesSign);
  const wide = isWide(max);

  function parse(unsigned: string): number | bigint | string {
    const isWhole = !/\D/.test(unsigned);
    if (isWhole && !point && unsigned.length <= digits) return wide ? BigInt(unsigned) : Number(unsigned);
    if (decimals === undefined && !wide) return parseFree(unsigned);
    if (/e/i.test(unsigned)) return 'has an exponent, and its decimals are fixed';
    if (!isWhole && !point) return `has a decimal point; set ${decimals ? '' : 'decimals, and '}point: true`;
    const raw = unsigned.length > MAX_WIDTH ? max + 1n : parseScaled(unsigned, places);
    if (raw === undefined) return `has more than ${places} decimal places`;
    if (raw > max) return `has more than ${digits} digits`;
    return wide ? raw : Number(raw);
  }

  return wholeNumberCodec(
    {
      ...REST,
      min,
      max,
      read: (reader) => readNumber(reader, context, signed, parse),
      write(writer, raw) {
        const sign = raw < 0 ? '-' : '';
        const unsigned = showScaled(raw < 0 ? -raw : raw, places).padStart((width ?? 0) - sign.length, '0');
        writer.put(encodeLiteral(sign + unsigned, context.charset));
      },
    },
    decimals,
  );
}

export const number = defineType({
  about: 'decimal digits as text',
  options: {
    ...EXTENT_OPTIONS,
    size: { ...EXTENT_OPTIONS.size, max: MAX_WIDTH },
    ...DECIMALS_OPTION,
    ...ENUM_OPTION,
    optional: { kind: 'boolean', about: 'it may be blank, and is then left out of the JSON' },
    point: { kind: 'boolean', about: 'its decimals follow a point, and are not implied' },
    signed: { kind: 'boolean', about: 'whether it may be negative; with a size, writing a negative needs true' },
  },
  build(options, context) {
    const { size, decimals, signed, point = false } = options;
    if (point && !decimals) rejectOption(['point'], 'needs decimals, for how many places follow it');
    const width = size === undefined ? undefined : widthOf(size, context.charset);
    const isFree = width === undefined && decimals === undefined;
    const content = isFree ? freeNumber(context, signed) : formattedNumber({ width, decimals, point, signed }, context);
    return withExtent(options.optional ? orBlank(content, context, width) : content, options, context);
  },
});
