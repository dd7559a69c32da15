// The JSON of an `api` route, as a heading and named values.
import { isObject } from '../../../shared/objects.js';
import { utf8, visible } from './payload.js';

const MAX_DEPTH = 16;
const MAX_CHARACTERS = 1000;

export interface NamedValue {
  /** As in `cells[2].volts`. */
  readonly name: string;
  readonly text: string;
  readonly kind: 'number' | 'string' | 'other';
}

export interface ApiMessage {
  /** Its `op` or its `event`. */
  readonly subject?: string;
  readonly error?: string;
  readonly fields: Readonly<Record<string, unknown>>;
}

export function parseObject(json: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(json);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function memberPath(path: string, name: string): string {
  return path ? `${path}.${name}` : name;
}

/** Undefined unless the payload is a JSON object. JSON that was typed in the composer need not be one. */
export function readMessage(payload: Uint8Array, direction: 'send' | 'receive'): ApiMessage | undefined {
  const fields = parseObject(utf8(payload) ?? '');
  if (!fields) return undefined;
  const take = (name: string): string | undefined => {
    const value = fields[name];
    if (typeof value !== 'string') return undefined;
    delete fields[name];
    return value;
  };
  return direction === 'send'
    ? { subject: take('op'), fields }
    : { subject: take('event'), error: take('error'), fields };
}

/** Text that is safe to show, and not too long. */
export function shortText(text: string): string {
  return visible(text.slice(0, MAX_CHARACTERS)) + (text.length > MAX_CHARACTERS ? '…' : '');
}

function* valuesIn(value: unknown, path: string, depth: number): Generator<NamedValue> {
  const leaf = (kind: NamedValue['kind'], text: string): NamedValue => ({ name: shortText(path), text, kind });
  if (typeof value === 'string') yield value ? leaf('string', shortText(value)) : leaf('other', '(empty)');
  else if (typeof value === 'number') yield leaf('number', String(value));
  else if (typeof value !== 'object' || value === null) yield leaf('other', String(value));
  else if (depth > MAX_DEPTH) yield leaf('other', '…');
  else {
    let isEmpty = true;
    for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      isEmpty = false;
      yield* valuesIn(item, typeof key === 'number' ? `${path}[${key}]` : memberPath(path, key), depth + 1);
    }
    if (isEmpty && depth > 0) yield leaf('other', '(none)');
  }
}

/** The first `most` values, with nested ones named by their paths. */
export function namedValues({ fields }: ApiMessage, most: number): { values: NamedValue[]; hasMore: boolean } {
  const values: NamedValue[] = [];
  for (const value of valuesIn(fields, '', 0)) {
    if (values.length === most) return { values, hasMore: true };
    values.push(value);
  }
  return { values, hasMore: false };
}
