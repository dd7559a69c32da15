// Options as `GET /routes` gives them. Bytes are spelled with `hex:`, and a RegExp as `{ source, flags }`.
import { isBytes, spellBytes } from '../bytes.js';
import { isObject } from '../objects.js';

function mapMembers(value: unknown, change: (member: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map(change);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, change(member)]));
}

/** Whether there is a function anywhere in the options. */
export function holdsCode(value: unknown): boolean {
  if (typeof value === 'function') return true;
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsCode);
}

export function toJsonOptions(value: unknown): unknown {
  if (isBytes(value)) return spellBytes(value);
  if (value instanceof RegExp) return { source: value.source, flags: value.flags };
  return mapMembers(value, toJsonOptions);
}

export function fromJsonOptions(value: unknown): unknown {
  if (isObject(value) && typeof value.source === 'string') return new RegExp(value.source, String(value.flags));
  return mapMembers(value, fromJsonOptions);
}
