import { badConfig } from '../../options/errors.js';
import { countOf } from '../../show.js';
import type { LayoutCharset } from './charset.js';
import { type Extent, type FieldCodec, REST } from './codec.js';
import type { Literal } from './literal.js';
import type { Reader } from './reader.js';
import type { Shape } from './shape.js';
import { refuse, refusedWithin } from './writer.js';

const SCALAR_WEIGHT = 8;

/** Estimates the size of one item's JSON. Strings are bounded by the frame, and inner arrays are counted when read. */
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

/** Adds an item that has been read. On a failure it sets `reader.misfit` and returns false. */
function readInto(items: unknown[], value: unknown, weight: number, reader: Reader): boolean {
  reader.budget -= weight;
  if (value === undefined) reader.failWithin(`[${items.length}]`);
  else if (reader.budget < 0) reader.fail('has too many items to give as JSON; read it as bytes');
  else return items.push(value) > 0;
  return false;
}

function writeEach(items: unknown, length: number | undefined, write: (item: unknown, index: number) => void): void {
  if (!Array.isArray(items)) refuse('must be an array');
  if (length !== undefined && items.length !== length) refuse(`has ${items.length} items, and must have ${length}`);
  let index = 0;
  try {
    for (; index < items.length; index++) write(items[index], index);
  } catch (thrown) {
    throw refusedWithin(`[${index}]`, thrown);
  }
}

/** Where `count` is a function, it gives the value that an earlier field has just read. */
export function arrayOf(item: FieldCodec, count: number | 'rest' | (() => number)): FieldCodec {
  if (item.sizing === 'rest') {
    const isOneOf = item.shape.kind === 'record' && item.shape.variants.length > 1;
    const more = isOneOf ? ', or make each layout of oneOf begin with a different literal and have a definite end' : '';
    throw badConfig(`repeats a field that takes the rest; give it size, until, prefix or separator${more}`);
  }
  // Otherwise a count could claim any number of items in no bytes at all.
  if (item.minSize === 0) throw badConfig('repeats a field that may take no bytes');
  const length = typeof count === 'number' ? count : undefined;
  const weight = weightOf(item.shape);
  const { minSize, sizing } = extentOf(item, count);
  return {
    shape: { kind: 'array', item: item.shape, length },
    minSize,
    sizing,
    read(reader) {
      const claimed = typeof count === 'function' ? count() : length;
      const left = reader.end - reader.at;
      if (claimed !== undefined && claimed * item.minSize > left) {
        return reader.fail(`has a count that needs more than the ${countOf(left, 'byte')} left`);
      }
      const items: unknown[] = [];
      while (claimed === undefined ? reader.at < reader.end : items.length < claimed) {
        if (!readInto(items, item.read(reader), weight, reader)) return undefined;
      }
      return items;
    },
    write: (writer, items) => writeEach(items, length, (value) => item.write(writer, value)),
  };
}

/** This array takes the rest, since no separator follows its last item. No bytes at all are read as an empty array. */
export function separatedArray(
  item: FieldCodec,
  length: number | undefined,
  separator: Literal,
  { sizeAt }: LayoutCharset,
): FieldCodec {
  if (!separator.bytes.length) throw badConfig('must not be empty');
  const weight = weightOf(item.shape);
  return {
    shape: { kind: 'array', item: item.shape, length },
    ...REST,
    read(reader) {
      const { at, end } = reader;
      const items: unknown[] = [];
      for (let hasMore = at < end; hasMore; ) {
        const next = separator.find(reader.bytes, reader.at, end, sizeAt);
        hasMore = next >= 0;
        if (!readInto(items, reader.readUpTo(hasMore ? next : end, item.read), weight, reader)) return undefined;
        if (hasMore) reader.at += separator.bytes.length;
      }
      return (length ?? items.length) === items.length ? items : reader.fail(`does not have ${length} items`, at);
    },
    write(writer, items) {
      writeEach(items, length, (value, index) => {
        const start = writer.length;
        item.write(writer, value);
        const end = writer.length;
        const isLast = index === (items as unknown[]).length - 1;
        if (isLast && index === 0 && end === start) refuse('must not be empty, or it would read back as no item');
        if (!isLast) writer.put(separator.bytes);
        if (separator.find(writer.bytes, start, writer.length, sizeAt) !== (isLast ? -1 : end)) {
          refuse(`must not hold or run into ${separator.shown}, which separates the items`);
        }
      });
    },
  };
}
