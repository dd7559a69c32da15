import { isBytes, parseBytes } from '../bytes.js';
import { messageOf } from '../errors.js';
import { parseFlag, wordOf } from '../flags.js';
import { isObject } from '../objects.js';
import { countGroups, parsePattern } from '../pattern-text.js';
import { suggest } from '../suggest.js';
import { BadOptionError, badConfig, under, withOptionPath } from './errors.js';

/** Describes one option of a framing or a field, so that validation and the config schema come from the same table. */
export type OptionRule = { readonly about: string; readonly required?: true } & (
  | { readonly kind: 'integer'; readonly min: number; readonly max: number }
  | { readonly kind: 'choice'; readonly values: readonly (string | number)[] }
  | { readonly kind: 'boolean' | 'bytes' | 'bytes-list' | 'pattern' | 'framing' | 'layout' }
  /** The value is passed on unchecked, for the framing or field to read. `schema` is its JSON Schema. */
  | { readonly kind: 'other'; readonly schema: object }
  | { readonly kind: 'list'; readonly of: OptionRules; readonly max: number }
);

export interface OptionRules {
  readonly [option: string]: OptionRule;
}

/** In place of a regular expression with a group: returns what the group would hold, or nothing for no match. */
export type Capture = (bytes: Uint8Array) => unknown;

interface ValueByKind {
  integer: number;
  choice: string | number;
  boolean: boolean;
  bytes: Uint8Array;
  'bytes-list': Uint8Array[];
  pattern: (RegExp | Capture)[];
  /** As it was written, for `createNested`. */
  framing: string | object;
  list: object[];
  layout: unknown;
  other: unknown;
}

type ValueOf<Rule extends OptionRule> = Rule extends { values: readonly (infer Value)[] }
  ? Value
  : Rule extends { of: infer Entry extends OptionRules }
    ? OptionValues<Entry>[]
    : ValueByKind[Rule['kind']];

export type OptionValues<Rules extends OptionRules> = {
  readonly [Key in keyof Rules]: ValueOf<Rules[Key]> | (Rules[Key] extends { required: true } ? never : undefined);
};

/** Keeps the cost of matching a marker, at each byte of a stream, small. */
const MAX_MARKER_BYTES = 256;
const MAX_MARKERS = 32;
/** The kinds whose errors have a path into the value. */
const STRUCTURED = ['pattern', 'framing', 'list'];

export function readOptions(owner: string, rules: OptionRules, given: object): OptionValues<OptionRules> {
  const values: Record<string, ValueByKind[keyof ValueByKind]> = {};
  for (const [key, value] of Object.entries(given)) {
    const rule = Object.hasOwn(rules, key) ? rules[key] : undefined;
    if (!rule) throw badConfig(`${owner} has no option "${key}"${suggest(key, Object.keys(rules))}`);
    if (value === undefined) continue;
    try {
      values[key] = readValue(rule, value);
    } catch (error) {
      if (STRUCTURED.includes(rule.kind)) throw withOptionPath([key], error);
      throw new BadOptionError(`${owner}, option "${key}"`, key, messageOf(error));
    }
  }
  for (const [key, rule] of Object.entries(rules)) {
    if (rule.required && !(key in values)) throw badConfig(`${owner} needs the option "${key}": ${rule.about}`);
  }
  return values;
}

function readValue(rule: OptionRule, value: unknown): ValueByKind[keyof ValueByKind] {
  const word = wordOf(value);
  switch (rule.kind) {
    case 'integer':
      if (/^[-+]?\d+$/.test(word) && Number(word) >= rule.min && Number(word) <= rule.max) return Number(word);
      throw badConfig(`must be a whole number from ${rule.min} to ${rule.max}`);
    case 'boolean':
      return parseFlag(value);
    case 'choice': {
      const choice = rule.values.find((known) => String(known) === word);
      if (choice === undefined) throw badConfig(`must be one of ${rule.values.join(', ')}`);
      return choice;
    }
    case 'bytes':
      return readMarker(value);
    case 'bytes-list':
      return listOf(value, MAX_MARKERS).map(readMarker);
    case 'pattern':
      if (!Array.isArray(value)) return [readCapture(value)];
      return listOf(value, MAX_MARKERS).map((entry, index) => under([index], () => readCapture(entry)));
    case 'framing':
      if (typeof value === 'string' || isObject(value)) return value;
      throw badConfig('must be a framing, such as crlf or { type: length, size: 2 }');
    case 'layout':
    case 'other':
      return value;
    case 'list':
      if (!Array.isArray(value)) throw badConfig(`must be a list: ${rule.about}`);
      return listOf(value, rule.max).map((entry, index) => under([index], () => readEntry(rule.of, entry)));
  }
}

function listOf(value: unknown, most: number): unknown[] {
  const list: unknown[] = Array.isArray(value) ? value : [value];
  if (list.length === 0 || list.length > most) throw badConfig(`must list 1 to ${most} entries`);
  return list;
}

function readEntry(rules: OptionRules, entry: unknown): object {
  if (!isObject(entry)) throw badConfig(`must be a set of options: ${Object.keys(rules).join(', ')}`);
  return readOptions('it', rules, entry);
}

function readCapture(value: unknown): RegExp | Capture {
  if (typeof value === 'function') return value as Capture;
  if (typeof value !== 'string' && !(value instanceof RegExp)) {
    throw badConfig("must be a regular expression in quotes, such as '^DATA (\\d+)$'");
  }
  const pattern = parsePattern(value);
  if (!countGroups(pattern)) {
    throw badConfig("needs a group in parentheses around the count, as in '^DATA (\\d+)$'");
  }
  return pattern;
}

function readMarker(value: unknown): Uint8Array {
  const bytes = typeof value === 'string' ? parseBytes(value) : value;
  if (!isBytes(bytes)) throw badConfig('must be bytes, written as a string such as "hex:0d0a" or "\\r\\n"');
  if (bytes.length === 0 || bytes.length > MAX_MARKER_BYTES) throw badConfig(`must be 1 to ${MAX_MARKER_BYTES} bytes`);
  return new Uint8Array(bytes);
}
