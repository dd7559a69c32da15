// Every field type. Its validation and its part of the JSON Schema follow from its entry.
import type { FieldType } from './codecs/codec.js';
import { bitmap } from './fields/bitmap.js';
import { bcd, packed, zoned } from './fields/coded-decimal.js';
import { float } from './fields/float.js';
import { group } from './fields/group.js';
import { bytes, digits } from './fields/hex.js';
import { bool, integer } from './fields/integer.js';
import { number } from './fields/number.js';
import { text } from './fields/text.js';

export const FIELD_TYPES: Readonly<Record<string, FieldType>> = {
  u8: integer(1, false),
  u16: integer(2, false),
  u24: integer(3, false),
  u32: integer(4, false),
  u48: integer(6, false),
  u64: integer(8, false),
  i8: integer(1, true),
  i16: integer(2, true),
  i24: integer(3, true),
  i32: integer(4, true),
  i48: integer(6, true),
  i64: integer(8, true),
  f32: float(4),
  f64: float(8),
  bool,
  text,
  bytes,
  number,
  bcd,
  packed,
  zoned,
  digits,
  group,
  bitmap,
};

/** Other tools' names for the types, from which an error suggests the right one. */
const OTHER_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^uint(\d+).*/, 'u$1'],
  [/^s?int(\d+).*/, 'i$1'],
  [/^(float(32)?|real|single)$/, 'f32'],
  [/^(float64|double|lreal)$/, 'f64'],
  [/^(str(ing)?|char|ascii)$/, 'text'],
  [/^(boolean|bit|coil)$/, 'bool'],
  [/^(hex|buffer|binary)$/, 'bytes'],
  [/^comp-?3$/, 'packed'],
  [/^(object|struct|record)$/, 'group'],
];

export function ownNameOf(type: string): string {
  const other = OTHER_NAMES.find(([pattern]) => pattern.test(type));
  return other ? type.replace(...other) : type;
}
