import { isObject } from '../../objects.js';
import { defineType, type FieldType, fixed } from '../codecs/codec.js';
import { POWERS_OF_TEN } from '../codecs/decimal.js';
import { refuse } from '../codecs/writer.js';
import { BYTE_ORDER_OPTIONS, bytePlaces, gather, scatter, scratch } from './byte-order.js';
import { ENUM_OPTION } from './enum.js';
import { numberFromRaw, requireNumber } from './whole-number.js';

const MAX_SINGLE = 3.4028235e38;
/** A decimal of this many digits is unchanged by a round trip through a normal single (an f32). */
const SURE_DIGITS = 6;
/** This many digits are enough to identify any single. */
const MAX_DIGITS = 9;

/** Below a power of two the singles are closer together, so the decimal above may do where the nearest does not. */
function shortestByText(single: number): number {
  for (let digits = 1; digits < MAX_DIGITS; digits++) {
    const [mantissa = '', exponent] = single.toExponential(digits - 1).split('e');
    const nearest = Number(mantissa.replace('.', ''));
    for (const whole of [nearest, nearest + 1]) {
      const decimal = Number(`${whole}e${Number(exponent) - digits + 1}`);
      if (Math.fround(decimal) === single) return decimal;
    }
  }
  return Number(single.toPrecision(MAX_DIGITS));
}

/** A fast path for the usual magnitudes, where a whole number divided by a power of ten gives exactly that decimal. */
function shortestOfPositive(single: number): number {
  if (single < 1e-13 || single >= 2 ** 24) return shortestByText(single);
  let places = Math.max(0, SURE_DIGITS - 1 - Math.floor(Math.log10(single)));
  for (; places < POWERS_OF_TEN.length; places++) {
    const scale = POWERS_OF_TEN[places] as number;
    const rounded = Math.round(single * scale);
    // Halfway between two decimals, most languages print the even one.
    const nearest = rounded - single * scale === 0.5 ? rounded - (rounded % 2) : rounded;
    if (Math.fround(nearest / scale) === single) return nearest / scale;
    if (Math.fround((nearest + 1) / scale) === single) return (nearest + 1) / scale;
  }
  return shortestByText(single);
}

/** The shortest decimal that reads back as the same single: 0.1, and not 0.10000000149011612. */
export function shortestDecimal(single: number): number {
  if (single === 0 || !Number.isFinite(single)) return single;
  return single < 0 ? -shortestOfPositive(-single) : shortestOfPositive(single);
}

function checkSingle(value: number): void {
  const single = Math.fround(value);
  if (!Number.isFinite(single)) refuse(`must be from ${-MAX_SINGLE} to ${MAX_SINGLE}`);
  if (single === value) return;
  const shortest = shortestDecimal(single);
  // A single that lies halfway between two shortest decimals may be written as either of them.
  const isOtherSpelling = Math.abs(value + shortest - 2 * single) < Math.abs(shortest - single) * 1e-6;
  if (value !== shortest && !isOtherSpelling) {
    refuse(`has more digits than an f32 holds; round it to ${SURE_DIGITS} significant digits, or with Math.fround`);
  }
}

/** JSON has no NaN and no infinity, so a field has those values only where its enum names them. */
function nonFiniteOf(raw: string): number | undefined {
  const [, sign, word = ''] = /^([+-]?)\.?(nan|inf(?:inity)?)$/i.exec(raw) ?? [];
  if (!word) return undefined;
  return word.toLowerCase() === 'nan' ? Number.NaN : Number(`${sign}Infinity`);
}

export function float(size: 4 | 8): FieldType {
  return defineType({
    about: `an IEEE 754 number of ${8 * size} bits`,
    options: { ...BYTE_ORDER_OPTIONS, ...ENUM_OPTION },
    build(options) {
      const places = bytePlaces(size, options);
      const named: unknown[] = Object.keys(isObject(options.enum) ? options.enum : {}).flatMap(
        (raw) => nonFiniteOf(raw) ?? [],
      );
      return {
        shape: { kind: 'number' },
        ...fixed(size),
        read(reader) {
          const at = reader.take(size);
          if (at < 0) return undefined;
          gather(reader.bytes, at, places);
          const value = size === 4 ? shortestDecimal(scratch.getFloat32(0)) : scratch.getFloat64(0);
          if (Number.isFinite(value) || named.includes(value)) return value;
          return reader.fail(`is ${value}, which JSON cannot hold; name it, as in enum: { ${value}: unknown }`, at);
        },
        write(writer, value) {
          if (!named.includes(value)) {
            const finite = requireNumber(value);
            if (size === 4) checkSingle(finite);
          }
          const at = writer.reserve(size);
          if (size === 4) scratch.setFloat32(0, value as number);
          else scratch.setFloat64(0, value as number);
          scatter(writer.bytes, at, places);
        },
        fromRaw: (raw) => nonFiniteOf(raw) ?? numberFromRaw(raw),
      };
    },
  });
}
