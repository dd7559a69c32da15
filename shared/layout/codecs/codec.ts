// A layout is compiled once, to a tree of codecs. Each reads and writes one value, and knows its JSON and its size.

import type { OptionRules, OptionValues } from '../../options/rules.js';
import type { LayoutCharset } from './charset.js';
import type { Reader } from './reader.js';
import type { Fields, RecordShape, Shape } from './shape.js';
import type { Writer } from './writer.js';

/** How many bytes a field takes, and how its end is found. */
export interface Extent {
  readonly minSize: number;
  /** `fixed` always takes `minSize` bytes, `marked` finds its own end, and `rest` takes all that it is given. */
  readonly sizing: 'fixed' | 'marked' | 'rest';
}

export const REST: Extent = { minSize: 0, sizing: 'rest' };

export function fixed(size: number): Extent {
  return { minSize: size, sizing: 'fixed' };
}

export interface FieldCodec extends Extent {
  readonly shape: Shape;
  /** Bytes with which it always begins. */
  readonly tag?: Uint8Array;
  /** On a failure it sets `reader.misfit` and gives undefined. */
  read(reader: Reader): unknown;
  /** Throws a `Refusal`. */
  write(writer: Writer, value: unknown): void;
  /** The value that a key of `enum` stands for. Without this method, it is the key itself. */
  fromRaw?(raw: string): unknown;
}

/** What an optional field reads where it has no value. */
export const BLANK = Symbol('blank');

export interface RecordCodec extends FieldCodec {
  readonly shape: RecordShape;
  read(reader: Reader): Fields | undefined;
  /** Throws a `Refusal` unless that member, wherever it occurs, could have this value and read back. */
  checkMember(name: string, value: unknown): void;
}

/** One entry of a list of fields. */
export interface Field {
  /** A field with no name adds its members to the enclosing record, and is given that whole record to write. */
  readonly name: string | undefined;
  readonly codec: FieldCodec;
  /** The earlier field that says how many times `codec` is repeated. */
  readonly countedBy?: string;
  /** Its codec reads `BLANK` where there is no value, and is given undefined to write that. */
  readonly optional?: boolean;
}

/** What the route that carries a layout's payloads asks of them. */
export interface LayoutRules {
  readonly charset: LayoutCharset;
  /** Names that the outermost record's fields may not have. */
  readonly reservedNames: readonly string[];
  /** A command ends at some bytes and not by a count, so text may hold no control character. */
  readonly isDelimited: boolean;
  /** Bytes that no payload may hold, not even in a literal. */
  readonly delimiters: readonly Uint8Array[];
  /** Bytes that no value may hold. */
  readonly forbidden: readonly Uint8Array[];
}

export interface LayoutContext extends LayoutRules {
  /** The quotes that a field stands between, and the separator that follows it. */
  readonly marks: readonly string[];
  /** The literals around the field have control characters, such as line breaks. */
  readonly hasLines: boolean;
  /** `findsEnd`: the layout is an item of an array, and only its own fields can say where it ends. */
  compileLayout(spec: unknown, context: LayoutContext, findsEnd?: boolean): RecordCodec;
  compileField(spec: unknown, context: LayoutContext): Field;
}

export interface FieldType<Rules extends OptionRules = OptionRules> {
  readonly about: string;
  readonly options: Rules;
  /** It holds other fields: under its own name, or else joined to those around it. */
  readonly holdsFields?: 'named' | 'joined';
  build(options: OptionValues<Rules>, context: LayoutContext): FieldCodec;
}

export function defineType<const Rules extends OptionRules>(type: FieldType<Rules>): FieldType {
  return type as FieldType;
}

/** The largest `size`, `skip` or `count` that a layout may give. */
export const MAX_SIZE = 2 ** 24;
