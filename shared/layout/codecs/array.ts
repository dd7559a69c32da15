import { badConfig } from '../../options/errors.js';
import { type Extent, type FieldCodec, REST } from './codec.js';
import { type Reader, showBytes } from './reader.js';
import type { Shape } from './shape.js';
import { refuse, refusedWithin } from './writer.js';

const SCALAR_WEIGHT = 8;

/** About how long its JSON is, leaving out what grows with the bytes anyway, and arrays, which count themselves. */
function weightOf(shape: Shape): number {
  if (shape.kind === 'enum') return Math.max(SCALAR_WEIGHT, ...shape.names.map(({ length }) => length));
  if (shape.kind !== 'record') return SCALAR_WEIGHT;
  const weights = shape.variants.map((members) =>
    members.reduce((sum, member) => sum + member.name.length + weightOf(member.shape), SCALAR_WEIGHT),
  );
  return Math.max(...weights);
}

function extentOf(item: Extent, count: number | 'rest' | (() => number)): Extent {
  if (count === 'rest') return REST;
  return typeof count === 'number' ? { ...item, minSize: count * item.minSize } : { minSize: 0, sizing: 'marked' };
}

/** A function gives the count that an earlier field has just read. */
export function arrayOf(item: FieldCodec, count: number | 'rest' | (() => number)): FieldCodec {
  if (item.sizing === 'rest') throw badConfig('repeats a field that takes the rest; give it size, until or prefix');
  // Otherwise a count could claim any number of items in no bytes at all.
  if (item.minSize === 0) throw badConfig('repeats a field that may take no bytes');
  const length = typeof count === 'number' ? count : undefined;
  const weight = weightOf(item.shape);

  function read(reader: Reader): unknown[] | undefined {
    const claimed = typeof count === 'function' ? count() : length;
    const left = reader.end - reader.at;
    if (claimed !== undefined && claimed * item.minSize > left) {
      return reader.fail(`has a count that needs more than the ${showBytes(left)} left`);
    }
    const items: unknown[] = [];
    while (claimed === undefined ? reader.at < reader.end : items.length < claimed) {
      reader.budget -= weight;
      if (reader.budget < 0) return reader.fail('has too many items to give as JSON; read it as bytes');
      const value = item.read(reader);
      if (value === undefined) return reader.failWithin(`[${items.length}]`);
      items.push(value);
    }
    return items;
  }

  const { minSize, sizing } = extentOf(item, count);
  return {
    shape: { kind: 'array', item: item.shape, length },
    minSize,
    sizing,
    read,
    write(writer, items) {
      if (!Array.isArray(items)) refuse('must be an array');
      if (length !== undefined && items.length !== length) refuse(`has ${items.length} items, and must have ${length}`);
      let index = 0;
      try {
        for (; index < items.length; index++) item.write(writer, items[index]);
      } catch (thrown) {
        throw refusedWithin(`[${index}]`, thrown);
      }
    },
  };
}
