import { isBytes, parseBytes } from '../bytes.js';
import { messageOf } from '../errors.js';
import { parseFlag } from '../flags.js';
import { suggest } from '../suggest.js';
import { badConfig } from './framing-errors.js';

/** Describes one option of a framing, so that validation and the config schema come from the same table. */
export type OptionRule = { readonly about: string; readonly required?: true } & (
  | { readonly kind: 'integer'; readonly min: number; readonly max: number }
  | { readonly kind: 'choice'; readonly values: readonly (string | number)[] }
  | { readonly kind: 'boolean' | 'bytes' | 'bytes-list' }
);

export type OptionRules = Readonly<Record<string, OptionRule>>;

interface ValueByKind {
  integer: number;
  choice: string | number;
  boolean: boolean;
  bytes: Uint8Array;
  'bytes-list': Uint8Array[];
}

type ValueOf<Rule extends OptionRule> = Rule extends { values: readonly (infer Value)[] }
  ? Value
  : ValueByKind[Rule['kind']];

export type OptionValues<Rules extends OptionRules> = {
  readonly [Key in keyof Rules]: ValueOf<Rules[Key]> | (Rules[Key] extends { required: true } ? never : undefined);
};

/** Keeps the cost of matching a marker, at each byte of a stream, small. */
const MAX_MARKER_BYTES = 256;
const MAX_MARKERS = 32;

export function readOptions(type: string, rules: OptionRules, given: object): OptionValues<OptionRules> {
  const values: Record<string, ValueByKind[keyof ValueByKind]> = {};
  for (const [key, value] of Object.entries(given)) {
    const rule = Object.hasOwn(rules, key) ? rules[key] : undefined;
    if (!rule) throw badConfig(`framing ${type} has no option "${key}"${suggest(key, Object.keys(rules))}`);
    if (value === undefined) continue;
    try {
      values[key] = readValue(rule, value);
    } catch (error) {
      throw badConfig(`framing ${type}, option "${key}": ${messageOf(error)}`);
    }
  }
  for (const [key, rule] of Object.entries(rules)) {
    if (rule.required && !(key in values)) throw badConfig(`framing ${type} needs the option "${key}": ${rule.about}`);
  }
  return values;
}

function readValue(rule: OptionRule, value: unknown): ValueByKind[keyof ValueByKind] {
  const word = typeof value === 'object' ? '' : String(value).trim().toLowerCase();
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
    case 'bytes-list': {
      const list: unknown[] = Array.isArray(value) ? value : [value];
      if (list.length === 0 || list.length > MAX_MARKERS) throw badConfig(`must list 1 to ${MAX_MARKERS} entries`);
      return list.map(readMarker);
    }
  }
}

function readMarker(value: unknown): Uint8Array {
  const bytes = typeof value === 'string' ? parseBytes(value) : value;
  if (!isBytes(bytes)) throw badConfig('must be bytes, written as a string such as "hex:0d0a" or "\\r\\n"');
  if (bytes.length === 0 || bytes.length > MAX_MARKER_BYTES) throw badConfig(`must be 1 to ${MAX_MARKER_BYTES} bytes`);
  return new Uint8Array(bytes);
}
