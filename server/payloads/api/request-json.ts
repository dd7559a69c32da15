// A client's payload on an `api` route, as JSON.

import { FramegateError } from '../../../shared/errors.js';
import { parseExactly } from '../../../shared/layout/codecs/decimal.js';
import { quotable } from '../../../shared/layout/codecs/members.js';
import type { Fields, Shape } from '../../../shared/layout/codecs/shape.js';
import { isObject } from '../../../shared/objects.js';
import { UTF8 } from '../charset.js';

const MAY_BE_INEXACT = /\d[\d.]{15}|\d[eE]/;
/** A string, with its colon if it is a name; or a number. */
const TOKEN = /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?|(\d[\d.eE+-]*)/g;

/** Any JSON of this size is parsed in a few milliseconds. */
const QUICK_BYTES = 32 * 1024;
const SPARE_PARTS = 1000;
const [QUOTE, BACKSLASH, BRACE, BRACKET, COLON] = Buffer.from('"\\{[:');

/** The most objects, arrays and members that a value can have. */
export function mostParts(shape: Shape): number {
  if (shape.kind === 'array') {
    const each = mostParts(shape.item);
    return 1 + (each && each * (shape.length ?? Infinity));
  }
  if (shape.kind !== 'record') return 0;
  return (
    1 + Math.max(...shape.variants.map((members) => members.reduce((sum, one) => sum + 1 + mostParts(one.shape), 0)))
  );
}

/** Megabytes of brackets take the parser most of a second, so they are counted first. */
function hasMoreParts(json: Uint8Array, most: number): boolean {
  let parts = 0;
  let inString = false;
  for (let at = 0; at < json.length && parts <= most; at++) {
    const byte = json[at];
    if (byte === QUOTE) inString = !inString;
    else if (inString) at += byte === BACKSLASH ? 1 : 0;
    else if (byte === BRACE || byte === BRACKET || byte === COLON) parts++;
  }
  return parts > most;
}

function badRequest(message: string): FramegateError {
  return new FramegateError('BAD_PAYLOAD', message, 'not-sent');
}

/** `maxParts` is that of the largest operation. A few more get through, so that the error can name them. */
export function requestText(payload: Uint8Array, maxParts: number): string {
  if (payload.length > QUICK_BYTES && hasMoreParts(payload, maxParts + SPARE_PARTS)) {
    throw badRequest('the request has far more fields than any operation of the route');
  }
  return UTF8.read(UTF8.fromUtf8(payload));
}

export function parseRequest(json: string): Fields {
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    // The parser's message would quote the payload.
  }
  if (isObject(value)) return value;
  throw badRequest(`the route takes a JSON object, as in {"op":"NAME"}; in the SDK, set codec: 'json'`);
}

/** Parsing rounds a number with too many digits, and the layout would then write another than was sent. */
export function checkNumbersExact(json: string): void {
  if (!MAY_BE_INEXACT.test(json)) return;
  let name = '';
  for (const [, text = '', colon, number] of json.matchAll(TOKEN)) {
    if (colon) name = text;
    else if (number && parseExactly(number) === undefined) {
      throw badRequest(`the field "${quotable(name)}" has more digits than a JSON number holds (15)`);
    }
  }
}
