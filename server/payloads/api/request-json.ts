// A client's payload on an `api` route, as JSON.

import { isDigit, QUOTE } from '../../../shared/framing/ascii.js';
import { badPayload } from '../../../shared/framing/framing-errors.js';
import { MAX_EXACT_DIGITS, parseExactly } from '../../../shared/layout/codecs/decimal.js';
import { quotable } from '../../../shared/layout/codecs/members.js';
import type { Fields, Shape } from '../../../shared/layout/codecs/shape.js';
import { isObject } from '../../../shared/objects.js';
import { attempt } from '../../util/errors.js';
import { UTF8 } from '../charset.js';
import { closingQuoteAt, OPEN_BRACE, OPEN_BRACKET } from '../json-members.js';

/** Any JSON of this size is parsed in a few milliseconds. */
const QUICK_BYTES = 32 * 1024;
const SPARE_PARTS = 1000;

const NINE = 0x39;
const COLON = 0x3a;
/** The bytes of a JSON number. Only `e` and `E` are above `NINE`. */
const NUMBER_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => Number(/[\d.eE+-]/.test(String.fromCharCode(byte))));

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
  for (let at = 0; at < json.length && parts <= most; at++) {
    const byte = json[at];
    if (byte === QUOTE) at = closingQuoteAt(json, at);
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET || byte === COLON) parts++;
  }
  return parts > most;
}

/** `maxParts` is that of the largest operation. A few more get through, so that the error can name them. */
export function requestText(payload: Uint8Array, maxParts: number): string {
  if (payload.length > QUICK_BYTES && hasMoreParts(payload, maxParts + SPARE_PARTS)) {
    throw badPayload('the request has far more fields than any operation has, or than maxFrameSize allows');
  }
  return UTF8.read(UTF8.fromUtf8(payload));
}

export function parseRequest(json: string): Fields {
  // The parser's own error is dropped, since it would quote the payload.
  const value: unknown = attempt(() => JSON.parse(json));
  if (isObject(value)) return value;
  throw badPayload(
    `the route takes a JSON object, as in {"op":"NAME"}; the SDK makes it from an object, with codec: 'json'`,
  );
}

/** Parsing rounds a number with too many digits, and the layout would then write a different number. */
export function checkNumbersExact(json: Uint8Array): void {
  let lastString = 0;
  let lastName = 0;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at] as number;
    if (byte === QUOTE) {
      lastString = at;
      at = closingQuoteAt(json, at);
    } else if (byte === COLON) lastName = lastString;
    if (!isDigit(byte)) continue;
    const start = at;
    let hasExponent = false;
    while (NUMBER_BYTES[json[at + 1] ?? 0]) hasExponent = (json[++at] as number) > NINE || hasExponent;
    if (!hasExponent && at - start < MAX_EXACT_DIGITS) continue;
    if (parseExactly(UTF8.read(json.subarray(start, at + 1))) !== undefined) continue;
    const name = quotable(UTF8.read(json.subarray(lastName + 1, closingQuoteAt(json, lastName))));
    throw badPayload(`the field "${name}" has more digits than a JSON number holds (${MAX_EXACT_DIGITS})`);
  }
}
