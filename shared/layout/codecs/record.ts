// A list of fields, one after another.

import { memberOf } from '../../objects.js';
import { badConfig, rejectOption, under } from '../../options/errors.js';
import { suggest } from '../../suggest.js';
import { arrayOf } from './array.js';
import { BLANK, type Extent, type Field, type FieldCodec, type RecordCodec } from './codec.js';
import { type Counter, toCounter } from './extent.js';
import { NO_FIELDS, NOTHING } from './literal.js';
import { claimNames, memberCheck, membersOf } from './members.js';
import type { Misfit, Reader } from './reader.js';
import type { Fields } from './shape.js';
import { refuse, refusedWithin, Writer } from './writer.js';

/** A field whose value is the length of later arrays, and so is left out of the JSON. */
class Count {
  readonly arrays: string[] = [];
  /** The count last read. Reading is synchronous, so no other payload changes it before its arrays are read. */
  value = 0;
  readonly field: Field;

  constructor(name: string, counter: Counter) {
    const codec: FieldCodec = {
      ...counter.codec,
      shape: NO_FIELDS,
      read: (reader) => {
        const value = counter.read(reader);
        if (value === undefined) return reader.failWithin(name);
        this.value = value;
        return NOTHING;
      },
      write: (writer, fields) => this.#write(writer, fields as Fields, counter),
    };
    this.field = { name: undefined, codec };
  }

  #write(writer: Writer, fields: Fields, counter: Counter): void {
    const [first = ''] = this.arrays;
    let length = 0;
    for (const name of this.arrays) {
      const items = fields[name];
      if (!Array.isArray(items)) refuse('must be an array', name);
      if (name === first) length = items.length;
      else if (items.length !== length) refuse(`must have as many items as "${first}", which has ${length}`, name);
    }
    try {
      counter.write(writer, length, 'items');
    } catch (thrown) {
      throw refusedWithin(first, thrown);
    }
  }
}

function countFor(name: string, index: number, fields: readonly Field[]): Count {
  const source = fields.slice(0, index).find((field) => field.name === name);
  if (!source) {
    if (fields.some((field) => field.name === name))
      throw badConfig(`"${name}" must come before the array that it counts`);
    const earlier = fields.slice(0, index).flatMap((field) => field.name ?? []);
    throw badConfig(`"${name}" is not an earlier field of this list${suggest(name, ['rest', ...earlier])}`);
  }
  if (source.countedBy || source.optional)
    throw badConfig(`"${name}" is an array or is optional, so it cannot be a count`);
  if (source.codec.sizing === 'rest') {
    throw badConfig(`"${name}" takes the rest, which leaves no bytes for the array; give it size, until or prefix`);
  }
  try {
    return new Count(name, toCounter(source.codec));
  } catch {
    throw badConfig(`"${name}" must be a plain whole number, with no decimals, enum or bits`);
  }
}

function linkCounts(fields: readonly Field[]): { linked: Field[]; computed: string[] } {
  const counts = new Map<string | undefined, Count>();
  const withArrays = fields.map((field, index) =>
    under([index, 'count'], () => {
      const { name, codec, countedBy } = field;
      if (countedBy === undefined || name === undefined) return field;
      const count = counts.get(countedBy) ?? countFor(countedBy, index, fields);
      counts.set(countedBy, count);
      count.arrays.push(name);
      return { name, codec: arrayOf(codec, () => count.value) };
    }),
  );
  const linked = withArrays.map((field) => counts.get(field.name)?.field ?? field);
  return { linked, computed: [...counts.keys()].map(String) };
}

/** A field that takes the rest leaves enough for the fixed ones after it. */
function leaveRoom(fields: readonly Field[]): readonly Field[] {
  const index = fields.findIndex(({ codec }) => codec.sizing === 'rest');
  const open = fields[index];
  if (!open || index === fields.length - 1) return fields;
  let room = 0;
  for (const [after, { codec }] of fields.entries()) {
    if (after <= index) continue;
    room += codec.minSize;
    if (codec.sizing === 'fixed') continue;
    const remedy =
      open.codec.shape.kind === 'array'
        ? `give "${open.name}" a count that is not rest, or for a list with no final marker, a separator`
        : `give "${open.name}" size, until or prefix`;
    rejectOption([after], `has no fixed size, and follows "${open.name}", which takes the rest; ${remedy}`);
  }
  const read = (reader: Reader): unknown => reader.readUpTo(Math.max(reader.at, reader.end - room), open.codec.read);
  return fields.with(index, { ...open, codec: { ...open.codec, read } });
}

function extentOf(parts: readonly Extent[]): Extent {
  const sizing = (['rest', 'marked'] as const).find((kind) => parts.some((part) => part.sizing === kind));
  return { minSize: parts.reduce((sum, { minSize }) => sum + minSize, 0), sizing: sizing ?? 'fixed' };
}

function readerOf(fields: readonly Field[]): RecordCodec['read'] {
  const names = fields.map(({ name }) => name);
  const reads = fields.map(({ codec }) => codec.read);
  // Copying an object that has every name is far quicker than adding the names one by one.
  const blank = Object.fromEntries(names.flatMap((name) => (name === undefined ? [] : [[name, undefined]])));
  return (reader) => {
    const record: Fields = { ...blank };
    for (let index = 0; index < reads.length; index++) {
      const name = names[index];
      const value = (reads[index] as FieldCodec['read'])(reader);
      if (value === undefined) {
        const misfit = reader.misfit as Misfit;
        misfit.partial = name === undefined ? Object.assign(record, misfit.partial) : record;
        return name === undefined ? undefined : reader.failWithin(name);
      }
      if (name === undefined) {
        if (value !== NOTHING) Object.assign(record, value);
      } else if (value === BLANK) delete record[name];
      else record[name] = value;
    }
    return record;
  };
}

/** Unless it is optional, a named field must be among the record's own members. */
export function writeField(writer: Writer, { name, codec, optional }: Field, record: Fields): void {
  try {
    codec.write(writer, name === undefined ? record : optional ? memberOf(record, name) : record[name]);
  } catch (thrown) {
    throw name === undefined ? thrown : refusedWithin(name, thrown);
  }
}

/** Errors have the path of the field at fault. */
export function recordOf(given: readonly Field[]): RecordCodec {
  const taken = new Set<string>();
  for (const [index, field] of given.entries()) under([index], () => claimNames(field, taken));
  const { linked, computed } = linkCounts(given);
  const fields = leaveRoom(linked);
  const members = fields.flatMap(membersOf);
  const check = memberCheck(members, computed);
  return {
    shape: { kind: 'record', variants: [members] },
    ...extentOf(fields.map(({ codec }) => codec)),
    // A named field's tag need not be its first bytes, since a length prefix may come before it.
    tag: fields[0]?.name === undefined ? fields[0]?.codec.tag : undefined,
    read: readerOf(fields),
    write(writer, value) {
      const record = check(value);
      for (const field of fields) writeField(writer, field, record);
    },
    checkMember(name, value) {
      const field = fields.find((one) => membersOf(one).some((member) => member.name === name));
      if (field) writeField(new Writer(), field, { [name]: value });
    },
  };
}
