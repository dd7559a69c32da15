import type * as z from 'zod';
import { suggest } from '../../shared/suggest.js';
import { adviceOnKey, adviceOnType } from './advice.js';
import { ConfigError, type OptionError, type Path } from './config-error.js';
import { KNOWN_KEYS } from './values.js';

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of options',
  record: 'a set of options',
  function: 'a function',
};

/** The types that an issue asks for, if all that it says is that the value has another type. */
function typesWanted(issue: Issue): string[] | undefined {
  if (issue.path.length) return undefined;
  if (issue.code === 'invalid_type') return [issue.expected];
  if (issue.code === 'invalid_value') return [];
  if (issue.code === 'custom' && issue.params?.expected) return [issue.params.expected];
  if (issue.code !== 'invalid_union') return undefined;
  const wanted = issue.errors.map(([first]) => first && typesWanted(first));
  return wanted.every((types) => types !== undefined) ? wanted.flat() : undefined;
}

function wrongType(types: readonly string[], given: unknown, path: Path): string {
  if (given === undefined) return 'is required';
  const wanted = [...new Set(types.flatMap((type) => TYPE_NAMES[type] ?? []))].join(' or ');
  const advice = adviceOnType(path);
  if (advice) return `${given === null ? 'has no value' : `must be ${wanted}`}; ${advice}`;
  if (given === null) {
    const comment =
      types.includes('string') && !types.includes('number') ? '. In YAML, text that begins with # needs quotes' : '';
    return `has no value; give it ${wanted}, or remove it${comment}`;
  }
  // YAML reads `200` as a number, and `[A-Z]` as a list.
  const unquoted = types.includes('string') && (['number', 'boolean'].includes(typeof given) || Array.isArray(given));
  if (types.includes('array') && typeof given === 'string') return `must be ${wanted}; put it in [ ]`;
  return `must be ${wanted}${unquoted ? '; put it in quotes' : ''}`;
}

/** The keys that no form of a union knows, as one issue that offers the keys of every form. */
function unknownToAll(forms: readonly Issue[][]): Issue | undefined {
  const objects = forms.filter(([first]) => first && !typesWanted(first));
  const issues = objects
    .flat()
    .flatMap((issue) => (issue.code === 'unrecognized_keys' && !issue.path.length ? [issue] : []));
  if (objects.length < 2 || issues.length < objects.length) return undefined;
  const keys = issues[0]?.keys.filter((key) => issues.every((issue) => issue.keys.includes(key))) ?? [];
  KNOWN_KEYS.set(keys, { own: issues.flatMap((issue) => KNOWN_KEYS.get(issue.keys)?.own ?? []), homes: new Map() });
  return keys.length ? { code: 'unrecognized_keys', keys, message: '', path: [] } : undefined;
}

function optionErrorsOf(issue: Issue, parent: Path): OptionError[] {
  const path = [...parent, ...(issue.path as Path)];
  const types = typesWanted({ ...issue, path: [] });
  if (types) return [{ path, message: wrongType(types, issue.input, path) }];
  if (issue.code === 'unrecognized_keys') {
    const { own = [], homes } = KNOWN_KEYS.get(issue.keys) ?? {};
    return issue.keys.map((key) => {
      const home = homes?.get(key);
      const advice = home ? `it belongs under ${home}` : adviceOnKey([...path, key]);
      return { path: [...path, key], message: `unknown option${advice ? `; ${advice}` : suggest(key, own)}` };
    });
  }
  if (issue.code === 'invalid_key') return issue.issues.flatMap((inner) => optionErrorsOf(inner, path));
  if (issue.code !== 'invalid_union') return [{ path, message: issue.message }];
  const unknown = unknownToAll(issue.errors);
  if (unknown) return optionErrorsOf(unknown, path);
  // Of the forms that the value's type allows, the one that was meant fits deepest, and then has the fewest errors.
  const readings = issue.errors
    .filter(([first]) => first && !typesWanted(first))
    .map((issues) => issues.flatMap((inner) => optionErrorsOf(inner, path)));
  const depthOf = (errors: readonly OptionError[]): number => Math.min(...errors.map((error) => error.path.length));
  return (
    readings.sort((a, b) => depthOf(b) - depthOf(a) || a.length - b.length)[0] ?? [{ path, message: issue.message }]
  );
}

export function validate<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  // A config is read too seldom to repay the code that zod would generate for it.
  const result = schema.safeParse(value, { reportInput: true, jitless: true });
  if (result.success) return result.data;
  throw new ConfigError(result.error.issues.flatMap((issue) => optionErrorsOf(issue, [])));
}
