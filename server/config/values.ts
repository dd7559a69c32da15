// The kinds of value that options take, as zod schemas.

import * as z from 'zod';
import { parseBytes } from '../../shared/bytes.js';
import { messageOf } from '../../shared/errors.js';
import { parseFlag } from '../../shared/flags.js';
import { isCustomFraming } from '../../shared/framing/create.js';
import { isObject } from '../../shared/objects.js';
import { parsePattern, patternListWarning, patternWarning } from '../../shared/pattern-text.js';
import { suggest } from '../../shared/suggest.js';
import { parseDuration, parseInteger, parseSize, parseTimeout, unitWarning } from './units.js';
import { withWarning } from './value-warnings.js';

/** A schema whose value goes through `parse`; what that throws becomes the message. */
export function parsed<Schema extends z.ZodType, Result>(
  schema: Schema,
  parse: (value: z.output<Schema>) => Result,
): z.ZodType<Result, z.input<Schema>> {
  return schema.transform((value, context) => {
    try {
      return parse(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  }) as z.ZodType<Result, z.input<Schema>>;
}

/** The keys to suggest in place of unknown ones, by the issue's `keys` array, which survives when zod copies the issue. */
export const KNOWN_KEYS = new WeakMap<readonly string[], KnownKeys>();

export interface KnownKeys {
  readonly own: readonly string[];
  /** For each key that people put a level too high, the section that it belongs under. */
  readonly homes: ReadonlyMap<string, string>;
}

/** An object that refuses unknown keys. */
export function section<Shape extends z.ZodRawShape>(
  shape: Shape,
  homes: KnownKeys['homes'] = new Map(),
): z.ZodObject<Shape, z.core.$strict> {
  const known = { own: Object.keys(shape), homes };
  return z.strictObject(shape, {
    error: (issue) => void (issue.code === 'unrecognized_keys' && KNOWN_KEYS.set(issue.keys, known)),
  });
}

/** One of some words, in any letter case. `refusal` replaces a message that would quote the value. */
export function choice<const Word extends string>(words: readonly Word[], refusal?: string): z.ZodType<Word, Word> {
  const schema = parsed(z.string().meta({ enum: [...words] }), (given) => {
    const word = words.find((candidate) => candidate === given.trim().toLowerCase());
    if (word === undefined) throw new Error(refusal ?? `"${given}" is not known here${suggest(given, words)}`);
    return word;
  });
  return schema as z.ZodType<Word, Word>;
}

/** A value that only code can give, and that the JSON Schema therefore leaves out. */
export function code<Value>(test: (value: unknown) => boolean, expected: string): z.ZodType<Value, Value> {
  return z.custom<Value>(test, { error: expected, params: { expected } }).meta({ not: {} }) as z.ZodType<Value, Value>;
}

export function callback<Callback>(): z.ZodType<Callback, Callback> {
  return code<Callback>((value) => typeof value === 'function', 'function');
}

export function oneOrMore<Schema extends z.ZodType>(
  schema: Schema,
): z.ZodType<z.output<Schema>[], z.input<Schema> | readonly z.input<Schema>[]> {
  const list = z.array(schema).min(1, 'must not be empty');
  const either = z.union([schema, list]).transform((value) => (Array.isArray(value) ? value : [value]));
  return either as z.ZodType<z.output<Schema>[], z.input<Schema> | readonly z.input<Schema>[]>;
}

export const numeric = z.union([z.number(), z.string()]);
export const text = z.string().min(1, 'must not be empty');
export const duration = withWarning(parsed(numeric, parseDuration), (value) => unitWarning(value, 10));
export const timeout = withWarning(parsed(z.union([z.number(), z.string(), z.literal(false)]), parseTimeout), (value) =>
  unitWarning(value, 100),
);
/** A timeout that is hardly ever under a second. */
export const longTimeout = withWarning(timeout, (value) => unitWarning(value, 1000));
export const size = parsed(numeric, parseSize);
export const count = parsed(numeric, (value) => parseInteger(value, 1));
export const offset = parsed(numeric, (value) => parseInteger(value, 0));
export const flag = parsed(z.union([z.boolean(), z.string()]), parseFlag);

/** Warns of notations from devices' manuals, such as `0x0d` and `<CR>`, which are not understood. */
export function bytesWarning(value: unknown): string | undefined {
  if (typeof value !== 'string' || !/^(0x[\da-f]{2}[ ,]*)+$|<(CR|LF|STX|ETX|ENQ|ACK|NAK|EOT|ESC)>/i.test(value))
    return undefined;
  return 'is taken as text, letter by letter; write bytes as hex:0d0a, or as \\r, \\n and \\xNN';
}

export const byteArray = code<Uint8Array>((value) => value instanceof Uint8Array, 'Uint8Array');
export const bytes = withWarning(
  parsed(z.union([z.string(), byteArray]), (value) => (typeof value === 'string' ? parseBytes(value) : value)),
  bytesWarning,
);

export const expression = withWarning(
  parsed(z.union([z.string(), code<RegExp>((value) => value instanceof RegExp, 'RegExp')]), parsePattern),
  patternWarning,
);

/** A reference to a variable, as shells, Windows and templates write it. */
const PLACEHOLDER = /^(\$(env:)?[A-Za-z_]\w*|\$\{.+\}|\$\(\w+\)|%\w+%|\{\{.+\}\})$/;

/** It quotes nothing, since the text is the secret. */
export function secretWarning(value: unknown): string | undefined {
  if (typeof value !== 'string' || !PLACEHOLDER.test(value)) return undefined;
  return `looks like an environment variable that was not expanded, so that text itself is the secret; set the variable, and in a config file write \${NAME}`;
}

export const secret = withWarning(text, secretWarning);

export type PayloadTest = (payload: Buffer) => unknown;
const onePattern = z.union([expression, callback<PayloadTest>()]);
const patternList = withWarning(z.array(onePattern).min(1, 'must not be empty').readonly(), patternListWarning);
export const pattern = z.union([...onePattern.options, patternList]);

/** Options that were written as data, as against a class's instance or a user's own framing. */
export function isOptionSet(value: unknown): value is Record<string, unknown> {
  return isObject(value) && Object.getPrototypeOf(value) === Object.prototype && !isCustomFraming(value);
}
