// A map of 64 bits, then the field of each bit that is set. Bit 1 is the highest, and says that a second map follows.

import { fromHex, toHex } from '../../bytes.js';
import { isObject, memberOf } from '../../objects.js';
import { badConfig, rejectOption, under } from '../../options/errors.js';
import type { LayoutCharset } from '../codecs/charset.js';
import { defineType, type Field, type LayoutContext } from '../codecs/codec.js';
import { encodeLiteral } from '../codecs/literal.js';
import { claimNames, membersOf } from '../codecs/members.js';
import type { Misfit, Reader } from '../codecs/reader.js';
import { writeField } from '../codecs/record.js';
import type { Fields } from '../codecs/shape.js';

const MAP_BYTES = 8;
const MAP_BITS = 8 * MAP_BYTES;
const FIRST_BIT = 0x80;

/** How one map is spelled. */
interface MapCoding {
  readonly size: number;
  /** Undefined if the bytes are not a valid map. */
  decode(bytes: Uint8Array, at: number): Uint8Array | undefined;
  encode(maps: Uint8Array): Uint8Array;
}

const BINARY: MapCoding = {
  size: MAP_BYTES,
  decode: (bytes, at) => bytes.subarray(at, at + MAP_BYTES),
  encode: (maps) => maps,
};

function hexCoding(charset: LayoutCharset): MapCoding {
  const size = 2 * MAP_BYTES * encodeLiteral('0', charset).length;
  return {
    size,
    decode(bytes, at) {
      const text = charset.decode(bytes, at, at + size) ?? '';
      return /^[0-9a-f]{16}$/i.test(text) ? fromHex(text) : undefined;
    },
    encode: (maps) => encodeLiteral(toHex(maps).toUpperCase(), charset),
  };
}

function compileBit(spec: unknown, context: LayoutContext): Field {
  const field = context.compileField(spec, context);
  if (field.name === undefined && !(isObject(spec) && 'const' in spec))
    throw badConfig('must be a named field, or a const');
  if (field.optional) rejectOption(['optional'], 'has no place in a bitmap, whose fields are all optional');
  if (field.countedBy !== undefined) rejectOption(['count'], 'cannot name a field of a bitmap, which may be absent');
  if (field.codec.sizing === 'rest') throw badConfig('needs size, until or prefix, since other fields may follow it');
  return field;
}

/** In the order of their bits. */
function compileBits(table: unknown, context: LayoutContext): Map<number, Field> {
  if (!isObject(table))
    throw badConfig('must give fields by bit number, as in { 11: { name: stan, type: text, size: 6 } }');
  const fields = new Map<number, Field>();
  const taken = new Set<string>();
  for (const [key, spec] of Object.entries(table).sort(([a], [b]) => Number(a) - Number(b))) {
    const bit = /^\d+$/.test(key) ? Number(key) : 0;
    if (bit < 2 || bit > 2 * MAP_BITS)
      rejectOption([key], 'must be a bit number from 2 to 128; bit 1 is the second map');
    if (fields.has(bit)) rejectOption([key], `bit ${bit} is given twice`);
    under([key], () => {
      const field = compileBit(spec, context);
      claimNames(field, taken);
      fields.set(bit, field);
    });
  }
  return fields;
}

function readMap(reader: Reader, coding: MapCoding): Uint8Array | undefined {
  const at = reader.take(coding.size);
  const map = at < 0 ? undefined : (coding.decode(reader.bytes, at) ?? reader.fail('is not 16 hex digits', at));
  return map ?? reader.failWithin('bitmap');
}

function isSet(map: Uint8Array, index: number): boolean {
  return ((map[index >> 3] as number) & (FIRST_BIT >> (index & 7))) !== 0;
}

export const bitmap = defineType({
  about: 'a map of which fields follow; they are all optional, and join the enclosing object',
  holdsFields: 'joined',
  options: {
    fields: { kind: 'other', schema: { type: 'object' }, required: true, about: 'its fields by bit number' },
    encoding: { kind: 'choice', values: ['binary', 'hex'], about: 'with hex, the map is spelled as text (binary)' },
  },
  build(options, context) {
    const coding = options.encoding === 'hex' ? hexCoding(context.charset) : BINARY;
    const fields = under(['fields'], () => compileBits(options.fields, context));
    const members = [...fields.values()].flatMap(membersOf).map((member) => ({ ...member, optional: true as const }));

    /** On a failure it sets `reader.misfit` and returns false. */
    function readBit(reader: Reader, bit: number, isPresent: boolean, record: Fields): boolean {
      const field = fields.get(bit);
      if (!isPresent) {
        if (!field || field.name !== undefined) return true;
        reader.fail(`lacks bit ${bit} of the bitmap, which is a const`);
        return false;
      }
      const value = field
        ? field.codec.read(reader)
        : reader.fail(`has bit ${bit}, which the bitmap's fields do not list`);
      if (field?.name === undefined) return value !== undefined;
      if (value === undefined) reader.failWithin(field.name);
      else record[field.name] = value;
      return value !== undefined;
    }

    const lastBit = Math.max(MAP_BITS, ...fields.keys());
    return {
      shape: { kind: 'record', variants: [members] },
      minSize: coding.size,
      sizing: 'marked',
      read(reader) {
        const first = readMap(reader, coding);
        if (!first) return undefined;
        const second = isSet(first, 0) ? readMap(reader, coding) : null;
        if (second === undefined) return undefined;
        const record: Fields = {};
        for (let bit = 2; bit <= (second ? 2 * MAP_BITS : lastBit); bit++) {
          const map = bit > MAP_BITS ? second : first;
          if (readBit(reader, bit, !!map && isSet(map, (bit - 1) % MAP_BITS), record)) continue;
          (reader.misfit as Misfit).partial = record;
          return undefined;
        }
        return record;
      },
      write(writer, value) {
        const record = value as Fields;
        const present = [...fields].filter(
          ([, { name }]) => name === undefined || memberOf(record, name) !== undefined,
        );
        const hasSecond = present.some(([bit]) => bit > MAP_BITS);
        const maps = new Uint8Array(hasSecond ? 2 * MAP_BYTES : MAP_BYTES);
        if (hasSecond) maps[0] = FIRST_BIT;
        for (const [bit] of present)
          maps[(bit - 1) >> 3] = (maps[(bit - 1) >> 3] as number) | (FIRST_BIT >> ((bit - 1) & 7));
        writer.put(coding.encode(maps));
        for (const [, field] of present) writeField(writer, field, record);
      },
    };
  },
});
