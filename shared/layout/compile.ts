// From a layout as it is written to its codec. Each error has the path of the part at fault.

import { wordOf } from '../flags.js';
import { isObject } from '../objects.js';
import { badConfig, rejectOption, under } from '../options/errors.js';
import { type OptionRules, readOptions } from '../options/rules.js';
import { suggest } from '../suggest.js';
import { arrayOf, separatedArray } from './codecs/array.js';
import {
  type Field,
  type FieldCodec,
  type FieldType,
  type LayoutContext,
  MAX_SIZE,
  type RecordCodec,
} from './codecs/codec.js';
import { Literal, skipCodec } from './codecs/literal.js';
import { checkName } from './codecs/members.js';
import { oneOf } from './codecs/one-of.js';
import { recordOf } from './codecs/record.js';
import type { Fields } from './codecs/shape.js';
import { amongLiterals, checkLiteral, withoutDelimiters } from './codecs/syntax.js';
import { FIELD_TYPES, ownNameOf } from './field-table.js';
import { withEnum } from './fields/enum.js';
import { compileTemplate } from './template.js';

export const CONST_OPTIONS = {
  const: { kind: 'other', schema: { type: 'string' }, required: true, about: 'bytes that are always there' },
} as const;

export const SKIP_OPTIONS = {
  skip: { kind: 'integer', min: 1, max: MAX_SIZE, required: true, about: 'bytes to pass over, written as zeros' },
} as const;

const NAME_OPTION = { name: { kind: 'other', schema: { type: 'string' }, about: 'its name in the JSON' } } as const;

const ARRAY_OPTIONS = {
  separator: { kind: 'other', schema: { type: 'string' }, about: 'makes an array with these bytes between its items' },
  count: {
    kind: 'other',
    schema: { anyOf: [{ type: 'integer', minimum: 1 }, { type: 'string' }] },
    about: 'makes an array: a number, rest, or the name of an earlier field',
  },
} as const;

/** All the options of a field, but `type`. */
export function optionsOf({ options, holdsFields }: FieldType): OptionRules {
  return { ...NAME_OPTION, ...options, ...(holdsFields !== 'joined' && ARRAY_OPTIONS) };
}

/** What to write in place of the keys that people bring from other tools. */
const KEY_ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^(len(gth)?|width|bytes)$/, 'write size'],
  [/^(scale|factor|divisor|multiplier|precision)$/, 'write decimals, as in decimals: 1 for tenths'],
  [/^(values|map|labels)$/, 'write enum'],
  [/^(delimiter|terminator|end)$/, 'write until, or write separator for the bytes between the items of an array'],
  [/^oneOf$/, 'within a list, write { name, type: group, fields: { oneOf: [layouts] } }'],
];

function checkKeys(spec: Fields): void {
  for (const key of Object.keys(spec)) {
    const advice = KEY_ADVICE.find(([pattern]) => pattern.test(key))?.[1];
    if (advice) rejectOption([key], `unknown option; ${advice}`);
  }
  if (typeof spec.size === 'string' && /^[a-z_]/i.test(spec.size)) {
    rejectOption(['size'], 'must be a number; for a length that comes just before the field, write prefix');
  }
}

function findType(given: unknown): [name: string, FieldType] {
  if (given === undefined) throw badConfig('needs a type, as in { name: weight, type: u16 }, or else const or skip');
  const name = String(given).trim().toLowerCase();
  const type = Object.hasOwn(FIELD_TYPES, name) ? FIELD_TYPES[name] : undefined;
  if (type) return [name, type];
  const order = /\d_?le$/.test(name) ? ' (for little-endian, add endian: little)' : '';
  rejectOption(
    ['type'],
    `"${String(given)}" is not a field type${suggest(ownNameOf(name), Object.keys(FIELD_TYPES))}${order}`,
  );
}

function parseCount(count: unknown): number | 'rest' | { readonly field: string } {
  const word = wordOf(count);
  if (word === 'rest') return 'rest';
  if (typeof count === 'string' && Number.isNaN(Number(count))) return { field: count };
  if (/^\d+$/.test(word) && Number(word) >= 1 && Number(word) <= MAX_SIZE) return Number(word);
  rejectOption(['count'], `must be a number from 1 to ${MAX_SIZE}, rest, or the name of an earlier field`);
}

function repeated(name: string, item: FieldCodec, options: Fields, context: LayoutContext): Field {
  const { charset } = context;
  const count = parseCount(options.count ?? 'rest');
  if (options.optional) rejectOption(['optional'], 'cannot be set on an array, which has no way to leave an item out');
  if (options.separator === undefined) {
    if (typeof count === 'object') return { name, codec: item, countedBy: count.field };
    return { name, codec: under(['count'], () => arrayOf(item, count)) };
  }
  if (typeof count === 'object') rejectOption(['count'], 'must be a number or rest, where there is a separator');
  const length = count === 'rest' ? undefined : count;
  const build = (): FieldCodec =>
    separatedArray(item, length, checkLiteral(Literal.exact(options.separator, charset), context), charset);
  return { name, codec: under(['separator'], build) };
}

function compileTyped({ type: givenType, ...given }: Fields, context: LayoutContext): Field {
  const [typeName, type] = findType(givenType);
  const options = readOptions(`a field of type ${typeName}`, optionsOf(type), given);
  // An enum writes only what the operator listed, which may well be a control character.
  const built = type.build(
    options,
    options.enum === undefined ? context : { ...context, isDelimited: false, hasLines: false, marks: [] },
  );
  if (type.holdsFields === 'joined') return { name: undefined, codec: built };
  if (options.name === undefined) throw badConfig('needs a name; to pass over bytes, write { skip: N }');
  const name = under(['name'], () => checkName(options.name, context.reservedNames));
  const guarded = type.holdsFields ? built : withoutDelimiters(built, context);
  const codec = options.enum === undefined ? guarded : under(['enum'], () => withEnum(guarded, options.enum));
  if (options.count !== undefined || options.separator !== undefined) return repeated(name, codec, options, context);
  return { name, codec, optional: options.optional === true };
}

export function compileField(spec: unknown, context: LayoutContext): Field {
  if (!isObject(spec)) throw badConfig('must be a field: { name, type }, { const: BYTES } or { skip: N }');
  if ('const' in spec) {
    const options = readOptions('a const', CONST_OPTIONS, spec);
    return {
      name: undefined,
      codec: under(['const'], () => checkLiteral(Literal.exact(options.const, context.charset), context).toCodec()),
    };
  }
  if ('skip' in spec)
    return { name: undefined, codec: skipCodec(readOptions('a skip', SKIP_OPTIONS, spec).skip as number) };
  checkKeys(spec);
  return compileTyped(spec, context);
}

function compileList(specs: readonly unknown[], context: LayoutContext): RecordCodec {
  const literals = specs.map((spec) => (isObject(spec) && typeof spec.const === 'string' ? spec.const : ''));
  return recordOf(
    specs.map((spec, index) => under([index], () => compileField(spec, amongLiterals(context, literals, index + 1)))),
  );
}

export function compileLayout(spec: unknown, context: LayoutContext, findsEnd = false): RecordCodec {
  if (typeof spec === 'string') return compileTemplate(spec, context);
  if (Array.isArray(spec)) return compileList(spec, context);
  if (isObject(spec) && 'type' in spec) throw badConfig('is one field; put it in [ ]');
  if (!isObject(spec) || Object.keys(spec).join() !== 'oneOf') {
    throw badConfig('must be a template in quotes, a list of fields, or { oneOf: [layouts] }');
  }
  const { oneOf: specs } = spec;
  if (!Array.isArray(specs) || !specs.length) rejectOption(['oneOf'], 'must be a list of layouts');
  const alternatives = specs.map((one, index) => under(['oneOf', index], () => compileLayout(one, context, findsEnd)));
  return oneOf(alternatives, findsEnd);
}
