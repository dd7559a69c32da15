// The names of a record's members, as a layout gives them and as a value has them.

import { isObject, memberOf } from '../../objects.js';
import { badConfig } from '../../options/errors.js';
import { nearest } from '../../suggest.js';
import type { Field } from './codec.js';
import type { Fields, Member, RecordShape } from './shape.js';
import { Refusal, refuse } from './writer.js';

const MAX_QUOTED_NAME = 64;

/** A caller's text, cut short and made printable. */
export function quotable(name: string): string {
  return name.slice(0, MAX_QUOTED_NAME).replace(/[\p{C}"]/gu, '?');
}

export function checkName(name: unknown, reserved: readonly string[] = []): string {
  if (typeof name !== 'string' || !name) throw badConfig('must be text; if it looks like a number, put it in quotes');
  if (name === '__proto__') throw badConfig('"__proto__" cannot be a name');
  if (reserved.includes(name)) throw badConfig(`"${name}" cannot be a field's name, since the JSON uses it; rename it`);
  return name;
}

export function membersOf({ name, codec: { shape }, optional }: Field): readonly Member[] {
  if (name === undefined) return (shape as RecordShape).variants.flat();
  return [optional ? { name, shape, optional } : { name, shape }];
}

/** Adds a field's names to those that are taken. */
export function claimNames(field: Field, taken: Set<string>): void {
  for (const { name } of membersOf(field)) {
    if (taken.has(name)) throw badConfig(`the name "${name}" is used twice; rename one`);
    taken.add(name);
  }
}

/** A member that is `undefined` is absent, as it is in JSON. */
export function namesIn(fields: Fields): string[] {
  return Object.keys(fields).filter((name) => fields[name] !== undefined);
}

/** Makes the check that a value is an object with these members and no others. Those in `computed` are counts. */
export function memberCheck(members: readonly Member[], computed: readonly string[] = []): (value: unknown) => Fields {
  const names = new Set(members.map(({ name }) => name));
  const required = members.filter(({ optional }) => !optional).map(({ name }) => name);

  function surplus(key: string): Refusal {
    if (computed.includes(key)) return new Refusal('is a count that is computed; leave it out', key);
    const name = quotable(key);
    const likely = nearest(name, names);
    const refusal = new Refusal(`is not in the layout${likely ? `; did you mean "${likely}"?` : ''}`, name || '?');
    refusal.quotesCaller = true;
    return refusal;
  }

  return (value) => {
    if (!isObject(value)) refuse('must be an object');
    let given = 0;
    for (const key of Object.keys(value)) {
      if (value[key] === undefined) continue;
      // Most callers give them in the layout's order.
      if (key !== required[given] && !names.has(key)) throw surplus(key);
      given++;
    }
    if (given === names.size) return value;
    for (const name of required) if (memberOf(value, name) === undefined) refuse('is missing', name);
    return value;
  };
}
