import { isObject } from '../../objects.js';
import { badConfig, rejectOption, under } from '../../options/errors.js';
import type { FieldCodec } from '../codecs/codec.js';
import { Reader } from '../codecs/reader.js';
import { Refusal, refuse, Writer } from '../codecs/writer.js';

const MAX_NAMES_SHOWN = 12;

export const ENUM_OPTION = {
  enum: {
    kind: 'other',
    schema: { type: 'object', additionalProperties: { type: 'string' } },
    about: 'names by raw value',
  },
} as const;

/** The value as the field would read it, so that `0A` and `0a`, or `7` and `007`, are the same key. */
function canonical(codec: FieldCodec, raw: string): unknown {
  const writer = new Writer();
  try {
    codec.write(writer, codec.fromRaw ? codec.fromRaw(raw) : raw);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw badConfig(`the field cannot hold this raw value, which ${error.reason}; the pairs are { raw: name }`);
  }
  return codec.read(new Reader(writer.bytes, 0, writer.length));
}

export function withEnum(codec: FieldCodec, table: unknown): FieldCodec {
  if (!isObject(table) || !Object.keys(table).length)
    throw badConfig('must give names by raw value, as in { 0: idle, 1: running }');
  const nameOf = new Map<unknown, string>();
  const rawOf = new Map<unknown, unknown>();
  for (const [raw, name] of Object.entries(table)) {
    const value = under([raw], () => canonical(codec, raw));
    if (typeof name !== 'string' || !name) rejectOption([raw], 'needs a name that is text; put it in quotes');
    if (nameOf.has(value)) rejectOption([raw], `is the same raw value as that of "${nameOf.get(value)}"`);
    if (rawOf.has(name)) rejectOption([raw], `the name "${name}" is used twice, so it could not be written`);
    nameOf.set(value, name);
    rawOf.set(name, value);
  }
  const names = [...nameOf.values()];
  const choices = names.slice(0, MAX_NAMES_SHOWN).map((name) => `"${name}"`);
  const unlisted = `must be one of ${choices.join(', ')}${names.length > choices.length ? ', ...' : ''}`;
  return {
    shape: { kind: 'enum', names, unlisted: codec.shape },
    minSize: codec.minSize,
    sizing: codec.sizing,
    read(reader) {
      const { at } = reader;
      const value = codec.read(reader);
      const name = nameOf.get(value);
      if (name !== undefined || !rawOf.has(value)) return name ?? value;
      return reader.fail("is not in its enum, and would be taken for one of the enum's names", at);
    },
    // Undefined is passed on, so that an optional field can write its blank.
    write: (writer, name) =>
      codec.write(writer, rawOf.has(name) || name === undefined ? rawOf.get(name) : refuse(unlisted)),
  };
}
