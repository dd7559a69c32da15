import type { Direction, FramePredicate, IdScheme } from '../model/replies.js';
import type { Charset } from '../payloads/charset.js';
import { isNull, type Member, membersOf, type Span } from '../payloads/json-members.js';
import { asBuffer } from '../util/buffers.js';

const unchanged = (rawId: string): string => rawId;

function decimal(serial: number, digits: number): string {
  return String(serial).padStart(digits, '0').slice(-digits);
}

/** A backend may parse the id, and a delimiter must not appear in it, so a new id keeps the look of the old. */
function generateBytes(serial: number, template: string, textual: boolean): string {
  const size = template.length;
  if (textual || size > 2) {
    if (/^[\xf0-\xf9]+$/.test(template)) {
      return decimal(serial, size).replace(/\d/g, (ebcdic) => String.fromCharCode(0xf0 + Number(ebcdic)));
    }
    if (textual || /^[ -~]+$/.test(template)) return decimal(serial, size);
    const couldBeBcd = /^\d+$/.test(Buffer.from(template, 'latin1').toString('hex'));
    if (couldBeBcd) return Buffer.from(decimal(serial, 2 * size), 'hex').toString('latin1');
  }
  let rawId = '';
  for (let rest = serial; rawId.length < size; rest = Math.floor(rest / 256)) {
    rawId = String.fromCharCode(rest % 256) + rawId;
  }
  return rawId;
}

/** In EBCDIC and UTF-16, digits are other bytes than in ASCII. Undefined if the old id is no text. */
function generateDigits(serial: number, template: string, charset: Charset): string | undefined {
  const text = charset.read(Buffer.from(template, 'latin1'));
  const isWide = !!charset.characters?.widen;
  if (!isWide && !/^[ -~]+$/.test(text)) return undefined;
  const digits = decimal(serial, template.length / (isWide ? 2 : 1));
  return asBuffer(charset.fromUtf8(Buffer.from(digits))).toString('latin1');
}

/** Many protocols keep id zero for frames that answer nothing. */
function isZero(rawId: string): boolean {
  return /^(\0+|"?0+"?|\xf0+)$/.test(rawId);
}

/**
 * `textual`: the route cannot carry every byte value, so new ids are made of digits.
 * `special`: the route's patterns for frames that are not replies. No new id may make a payload look like one.
 */
export function offsetIds(
  offset: number,
  size: number,
  textual: boolean,
  special: FramePredicate[] = [],
  charset?: Charset,
): IdScheme {
  const foreign = charset?.extendsAscii ? undefined : charset;
  const write = (payload: Uint8Array, rawId: string): Uint8Array => {
    const copy = Buffer.from(payload);
    copy.write(rawId, offset, 'latin1');
    return copy;
  };
  return {
    place: `${size} bytes at offset ${offset}`,
    read: (payload) =>
      payload.length < offset + size ? undefined : asBuffer(payload).toString('latin1', offset, offset + size),
    key: unchanged,
    replacer: {
      generate: (serial, template) =>
        (foreign && generateDigits(serial, template, foreign)) ?? generateBytes(serial, template, textual),
      isUsable: (rawId, payload) =>
        !isZero(foreign?.characters ? foreign.read(Buffer.from(rawId, 'latin1')) : rawId) &&
        !special.some((matches) => matches(write(payload, rawId)) && !matches(payload)),
      write,
    },
  };
}

/**
 * With `strict`, a duplicate name finds nothing: the backend might read the other member, and reply with another call's
 * id.
 */
function locate(json: Buffer, path: readonly string[], strict: boolean): Span | undefined {
  let span: Span | undefined = { start: 0, end: json.length };
  for (const name of path) {
    const members: Member[] = membersOf(json, span.start) ?? [];
    // Some JSON readers ignore the case of names.
    if (strict && members.filter((member) => member.name.toLowerCase() === name.toLowerCase()).length > 1) return;
    span = members.findLast((member) => member.name === name);
    if (!span) return;
  }
  return span;
}

function jsonKey(rawId: string): string {
  if (rawId.startsWith('"')) return JSON.parse(rawId);
  return Number.isSafeInteger(Number(rawId)) ? String(Number(rawId)) : rawId;
}

export function jsonIds(dottedPath: string, charset: Charset | undefined): IdScheme {
  const path = dottedPath.split('.');
  const foreign = charset?.isUtf8 ? undefined : charset;
  const asUtf8 = (payload: Uint8Array): Buffer => (foreign ? Buffer.from(foreign.read(payload)) : asBuffer(payload));
  // Where the id starts and ends among the backend's own bytes.
  const offsetOf = (payload: Uint8Array, json: Buffer, at: number): number =>
    foreign ? foreign.measure(payload, json.toString('utf8', 0, at).length) : at;
  return {
    place: `one string or number at "${dottedPath}" in one JSON object`,
    read(payload, direction) {
      const json = asUtf8(payload);
      const span = locate(json, path, direction === 'request');
      const rawId = span && json.toString('utf8', span.start, span.end);
      return rawId && /^["\d-]/.test(rawId) ? rawId : undefined;
    },
    key: jsonKey,
    isRejection(frame) {
      const json = asUtf8(frame);
      const error = isNull(json, locate(json, path, false)) && locate(json, ['error'], false);
      return !!error && !isNull(json, error);
    },
    replacer: {
      generate(serial, template) {
        // Fits the 32-bit integer that many backends read an id into.
        const id = serial % 2 ** 31;
        return template.startsWith('"') ? `"${id}"` : String(id);
      },
      isUsable: (rawId) => !isZero(rawId),
      write(payload, rawId) {
        const json = asUtf8(payload);
        const { start, end } = locate(json, path, false) as Span;
        const id = foreign ? foreign.fromUtf8(Buffer.from(rawId)) : Buffer.from(rawId);
        const [from, to] = [offsetOf(payload, json, start), offsetOf(payload, json, end)];
        return Buffer.concat([payload.subarray(0, from), id, payload.subarray(to)]);
      },
    },
  };
}

/** For ids that only a pattern or a function can find, and that therefore cannot be replaced. */
export function foundIds(place: string, find: (payload: Uint8Array, direction: Direction) => unknown): IdScheme {
  return {
    place,
    read(payload, direction) {
      const id = find(payload, direction);
      if (id instanceof Uint8Array) return asBuffer(id).toString('latin1');
      if (typeof id === 'object' && id !== null) throw new TypeError('an id must be a string, a number or bytes');
      // A copy, since a slice of a string keeps the whole payload's text alive.
      return id === undefined || id === null || id === '' ? undefined : Buffer.from(String(id)).toString();
    },
    key: unchanged,
  };
}
