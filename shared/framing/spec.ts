// How a framing is written in options. These types follow from the table, so a new row needs no change here.

import type { OptionRule } from '../options/rules.js';
import type { FRAMINGS } from './framing-table.js';
import type { Framing } from './types.js';

/** `hex:0d0a`, or text in which `\r \n \t \0 \xNN \\` are understood, or the bytes themselves. */
export type Bytes = string | Uint8Array;

type Table = typeof FRAMINGS;
type RulesOf<Name extends keyof Table> = Table[Name]['options'];

interface InputByKind {
  layout: never;
  other: never;
  integer: number;
  choice: never;
  boolean: boolean;
  bytes: Bytes;
  'bytes-list': Bytes | readonly Bytes[];
  pattern: BodyPattern | readonly BodyPattern[];
  framing: FramingName | FramingObject;
  list: readonly SwitchCase[];
}

/** A regular expression whose first group is a count of bytes, or a function that finds the count in a line. */
export type BodyPattern = string | RegExp | ((line: Uint8Array) => number | string | false | null | undefined);

export interface SwitchCase extends Inputs<RulesOf<'switch'>['cases']['of']> {}

type Input<Rule> = Rule extends { values: readonly (infer Value)[] } ? Value : InputByKind[(Rule & OptionRule)['kind']];
type RequiredKeys<Rules> = { [Key in keyof Rules]: Rules[Key] extends { required: true } ? Key : never }[keyof Rules];
type Inputs<Rules> = { -readonly [Key in keyof Rules]?: Input<Rules[Key]> } & {
  [Key in RequiredKeys<Rules>]: Input<Rules[Key]>;
};
type SpecOf<Name extends keyof Table> = { type: Name } & Inputs<RulesOf<Name>>;

/** The framings that need no option. */
export type FramingName = {
  [Name in keyof Table]: [RequiredKeys<RulesOf<Name>>] extends [never] ? Name : never;
}[keyof Table];

type DelimiterName = { [Name in FramingName]: 'end' extends keyof RulesOf<Name> ? Name : never }[FramingName];

export interface LengthSpec extends SpecOf<'length'> {}
export interface TextLengthSpec extends SpecOf<'text-length'> {}
export interface SwitchSpec extends SpecOf<'switch'> {}
export type DelimiterSpec = SpecOf<'delimiter'> | SpecOf<DelimiterName>;

export type FramingObject =
  | (DelimiterSpec & { verbatim?: boolean })
  | {
      [Name in keyof Table]: SpecOf<Name> & { verbatim?: Table[Name]['alwaysVerbatim'] | true };
    }[Exclude<keyof Table, DelimiterSpec['type']>];

/** The framing of one direction, or of both. */
export type OneWaySpec = FramingName | FramingObject | Framing;

export type FramingSpec = OneWaySpec | { send: OneWaySpec; receive: OneWaySpec };
