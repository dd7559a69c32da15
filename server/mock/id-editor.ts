// A mock ignores a request's id in its look-up, and carries it into the reply. So it must be able to write an id, even
// of a kind that the bridge itself only reads.

import { Misfit } from '../../shared/layout/codecs/reader.js';
import type { CompiledLayout } from '../../shared/layout/compiled-layout.js';
import { memberOf } from '../../shared/objects.js';
import type { Direction, IdScheme } from '../model/replies.js';
import type { ApiParts } from '../payloads/api/api.js';
import type { Charset } from '../payloads/charset.js';
import { asBuffer } from '../util/buffers.js';
import { attempt } from '../util/errors.js';

/** How many places in a payload are tried for its id. */
const MAX_TRIES = 64;

export interface IdEditor<Id = unknown> {
  /** An id may be part of what is asked, as the number of a lamp is. */
  readonly mayHaveMeaning?: boolean;
  read(payload: Uint8Array, direction: Direction): Id | undefined;
  /** For a payload that has an id. Undefined if it cannot take this one. */
  write(payload: Uint8Array, direction: Direction, id: Id): Uint8Array | undefined;
}

type Spelling = (id: string) => Uint8Array | undefined;

function asInteger(size: number, order: 'BE' | 'LE'): Spelling {
  return (id) => {
    if (!/^\d+$/.test(id) || Number(id) >= 256 ** size) return undefined;
    const bytes = Buffer.alloc(size);
    bytes[`writeUInt${order}`](Number(id), 0, size);
    return bytes;
  };
}

function spellings(charset: Charset | undefined): Spelling[] {
  const integers = [4, 2].flatMap((size) => [asInteger(size, 'BE'), asInteger(size, 'LE')]);
  const text: Spelling = (id) => (charset ? charset.fromUtf8(Buffer.from(id)) : Buffer.from(id));
  return [(id) => Buffer.from(id, 'latin1'), text, ...integers, asInteger(1, 'BE')];
}

/**
 * A pattern or a function does not say where the id is. So each place that holds the old id is overwritten in turn, until
 * the new id is read back.
 */
function writeByTrial(ids: IdScheme, charset: Charset | undefined): IdEditor<string>['write'] {
  const writeAs = (spell: Spelling, payload: Buffer, direction: Direction, id: string): Uint8Array | undefined => {
    const [old, fresh] = [spell(ids.read(payload, direction) ?? ''), spell(id)];
    if (!old || !fresh) return undefined;
    let at = payload.indexOf(old);
    for (let tries = 0; at >= 0 && tries < MAX_TRIES; tries++, at = payload.indexOf(old, at + 1)) {
      const edited = Buffer.concat([payload.subarray(0, at), fresh, payload.subarray(at + old.length)]);
      if (attempt(() => ids.read(edited, direction)) === id) return edited;
    }
    return undefined;
  };
  const all = spellings(charset);
  return (payload, direction, id) => {
    if (ids.read(payload, direction) === id) return payload;
    for (const spell of all) {
      const edited = attempt(() => writeAs(spell, asBuffer(payload), direction, id));
      if (edited) return edited;
    }
    return undefined;
  };
}

export function schemeEditor(ids: IdScheme, charset: Charset | undefined): IdEditor<string> {
  const { replacer } = ids;
  return {
    mayHaveMeaning: !replacer,
    // A function may throw on a payload that the bridge would not have asked it about.
    read: (payload, direction) => attempt(() => ids.read(payload, direction)),
    write: replacer ? (payload, _direction, id) => replacer.write(payload, id) : writeByTrial(ids, charset),
  };
}

/** For `replies.id: { field }`. A payload is read by its layout, and written again. */
export function fieldEditor(field: string, { operations, errors }: ApiParts): IdEditor {
  const layoutsOf = (direction: Direction): CompiledLayout[] =>
    [...operations.values()].flatMap(({ layouts }) => layouts?.[direction] ?? []);
  const layouts = { request: layoutsOf('request'), reply: [...errors.layouts, ...layoutsOf('reply')] };
  const find = (payload: Uint8Array, direction: Direction): { layout: CompiledLayout; fields: object } | undefined => {
    for (const layout of layouts[direction]) {
      const fields = layout.read(payload);
      if (!(fields instanceof Misfit)) return { layout, fields };
    }
    return undefined;
  };
  return {
    read: (payload, direction) => memberOf(find(payload, direction)?.fields, field),
    write(payload, direction, id) {
      const found = find(payload, direction);
      return attempt(() => found?.layout.write({ ...found.fields, [field]: id }));
    },
  };
}
