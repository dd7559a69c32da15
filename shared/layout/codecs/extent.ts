// Where a value ends: after a fixed size, at a marker, or after a length that comes first.

import { isObject } from '../../objects.js';
import { badConfig, rejectOption, under } from '../../options/errors.js';
import type { OptionValues } from '../../options/rules.js';
import { countOf } from '../../show.js';
import type { LayoutCharset } from './charset.js';
import { type FieldCodec, fixed, type LayoutContext, MAX_SIZE } from './codec.js';
import { Literal } from './literal.js';
import type { Reader } from './reader.js';
import { checkLiteral } from './syntax.js';
import { Refusal, refuse, type Writer } from './writer.js';

const PREFIX_SCHEMA = { anyOf: [{ type: 'string' }, { type: 'object', required: ['type'] }] };

export const EXTENT_OPTIONS = {
  size: { kind: 'integer', min: 1, max: MAX_SIZE, about: 'its size in bytes' },
  until: { kind: 'other', schema: { type: 'string' }, about: 'the bytes that end it' },
  prefix: { kind: 'other', schema: PREFIX_SCHEMA, about: 'the type of a length that comes first' },
} as const;

type ExtentOptions = Partial<OptionValues<typeof EXTENT_OPTIONS>>;

/** A field whose value is a length or a count. */
export interface Counter {
  readonly codec: FieldCodec;
  read(reader: Reader): number | undefined;
  /** `unit` is what is counted, for the message. */
  write(writer: Writer, count: number, unit: string): void;
}

export function toCounter(codec: FieldCodec): Counter {
  const { shape } = codec;
  const isWide = shape.kind === 'string' && shape.format === 'decimal';
  if (!isWide && (shape.kind !== 'number' || shape.decimals)) throw badConfig('must be a plain whole number');
  const limit = shape.kind === 'number' && shape.max !== undefined ? `, and may have at most ${shape.max}` : '';
  return {
    codec,
    read(reader) {
      const { at } = reader;
      const value = codec.read(reader);
      if (value === undefined) return undefined;
      const count = Number(value);
      return Number.isInteger(count) && count >= 0
        ? count
        : reader.fail('has a count that is negative or not whole', at);
    },
    write(writer, count, unit) {
      try {
        codec.write(writer, isWide ? String(count) : count);
      } catch (thrown) {
        const isOver = thrown instanceof Refusal && shape.kind === 'number' && count > (shape.max ?? Infinity);
        if (isOver) refuse(`has ${count} ${unit}${limit}`);
        throw thrown;
      }
    },
  };
}

export function compilePrefix(prefix: unknown, context: LayoutContext): Counter {
  return under(['prefix'], () => {
    const spec = typeof prefix === 'string' ? { type: prefix } : prefix;
    if (!isObject(spec)) throw badConfig('must be a type, as in { type: u16 } or { type: number, size: 2 }');
    const { codec, optional } = context.compileField({ ...spec, name: 'prefix' }, context);
    if (optional) throw badConfig('cannot be optional');
    if (codec.sizing !== 'fixed') throw badConfig('needs a size, as in { type: number, size: 2 }');
    return toCounter(codec);
  });
}

export function checkOneExtent(options: ExtentOptions): void {
  const [first, second] = (['size', 'until', 'prefix'] as const).filter((key) => options[key] !== undefined);
  if (second) rejectOption([second], `cannot be used with ${first}; give only one of size, until and prefix`);
}

function sized(content: FieldCodec, size: number): FieldCodec {
  if (content.sizing === 'fixed' ? content.minSize !== size : content.minSize > size) {
    rejectOption(['size'], `is ${size}, and its fields take ${countOf(content.minSize, 'byte')}`);
  }
  return {
    ...content,
    ...fixed(size),
    read(reader) {
      const start = reader.take(size);
      if (start < 0) return undefined;
      reader.at = start;
      return reader.readUpTo(start + size, content.read);
    },
    write(writer, value) {
      const start = writer.length;
      content.write(writer, value);
      const written = writer.length - start;
      if (written !== size)
        refuse(`has ${countOf(written, 'byte')}, and must have ${written > size ? 'at most ' : ''}${size}`);
    },
  };
}

function terminated(content: FieldCodec, marker: Literal, sizeAt: LayoutCharset['sizeAt']): FieldCodec {
  const { length } = marker.bytes;
  if (!length) throw badConfig('must not be empty');
  const unended = `is not followed by ${marker.shown}`;
  return {
    ...content,
    minSize: content.minSize + length,
    sizing: 'marked',
    read(reader) {
      const end = marker.find(reader.bytes, reader.at, reader.end, sizeAt);
      const value = end < 0 ? reader.fail(unended) : reader.readUpTo(end, content.read);
      reader.at += length;
      return value;
    },
    write(writer, value) {
      const start = writer.length;
      content.write(writer, value);
      const end = writer.length;
      writer.put(marker.bytes);
      if (marker.find(writer.bytes, start, writer.length, sizeAt) !== end) {
        refuse(`must not hold or run into ${marker.shown}, which ends it`);
      }
    },
  };
}

function prefixed(content: FieldCodec, prefix: Counter): FieldCodec {
  const { minSize: prefixSize } = prefix.codec;
  return {
    ...content,
    minSize: prefixSize + content.minSize,
    sizing: 'marked',
    read(reader) {
      const { at } = reader;
      const size = prefix.read(reader);
      if (size === undefined) return undefined;
      const left = reader.end - reader.at;
      if (size > left) return reader.fail(`claims more than the ${countOf(left, 'byte')} that follow its length`, at);
      return reader.readUpTo(reader.at + size, content.read);
    },
    write(writer, value) {
      const at = writer.reserve(prefixSize);
      content.write(writer, value);
      const end = writer.length;
      writer.length = at;
      prefix.write(writer, end - at - prefixSize, 'bytes');
      writer.length = end;
    },
  };
}

/** Applies `size`, `until` or `prefix`. With `isText`, `until` is looked for only between characters. */
export function withExtent(
  content: FieldCodec,
  options: ExtentOptions,
  context: LayoutContext,
  isText = true,
): FieldCodec {
  const { size, until, prefix } = options;
  const { charset } = context;
  checkOneExtent(options);
  if (size !== undefined) return sized(content, size);
  if (prefix !== undefined) return prefixed(content, compilePrefix(prefix, context));
  if (until === undefined) return content;
  return under(['until'], () =>
    terminated(content, checkLiteral(Literal.exact(until, charset), context), isText ? charset.sizeAt : undefined),
  );
}
