// A client's payload on an `api` route, as JSON.

import { FramegateError } from '../../../shared/errors.js';
import { isDigit } from '../../../shared/framing/ascii.js';
import { MAX_EXACT_DIGITS, parseExactly } from '../../../shared/layout/codecs/decimal.js';
import { quotable } from '../../../shared/layout/codecs/members.js';
import type { Fields, Shape } from '../../../shared/layout/codecs/shape.js';
import { isObject } from '../../../shared/objects.js';
import { UTF8 } from '../charset.js';

/** A string, with its colon if it is a name; or a number. */
const TOKEN = /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?|(\d[\d.eE+-]*)/g;

/** Any JSON of this size is parsed in a few milliseconds. */
const QUICK_BYTES = 32 * 1024;
const SPARE_PARTS = 1000;
const [QUOTE, BACKSLASH, BRACE, BRACKET, COLON, POINT, LOWER_E, UPPER_E] = Buffer.from('"\\{[:.eE');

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
export function parseRequest(payload: Uint8Array, maxParts: number): Fields {
  if (payload.length > QUICK_BYTES && hasMoreParts(payload, maxParts + SPARE_PARTS)) {
    throw badRequest('the request has far more fields than any operation of the route');
  }
  const json = UTF8.read(UTF8.fromUtf8(payload));
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    // The parser's message would quote the payload.
  }
  if (isObject(value)) return value;
  throw badRequest(
    `the route takes a JSON object, as in {"op":"NAME"}; the SDK makes it from an object, with codec: 'json'`,
  );
}

/** Whether it has an exponent or a long run of digits. As a pattern, this costs more than the parsing does. */
function mayBeInexact(json: Uint8Array): boolean {
  let run = 0;
  for (let at = 0; at < json.length && run <= MAX_EXACT_DIGITS; at++) {
    const byte = json[at] as number;
    if (run && (byte === LOWER_E || byte === UPPER_E)) return true;
    run = isDigit(byte) || byte === POINT ? run + 1 : 0;
  }
  return run > MAX_EXACT_DIGITS;
}

/** Parsing rounds a number with too many digits, and the layout would then write another than was sent. */
export function checkNumbersExact(payload: Uint8Array): void {
  if (!mayBeInexact(payload)) return;
  let name = '';
  for (const [, text = '', colon, number] of UTF8.read(payload).matchAll(TOKEN)) {
    if (colon) name = text;
    else if (number && parseExactly(number) === undefined) {
      throw badRequest(`the field "${quotable(name)}" has more digits than a JSON number holds (${MAX_EXACT_DIGITS})`);
    }
  }
}
