// A client's payload on an `api` route, as JSON.
import { FramegateError } from '../../../shared/errors.js';
import { parseExactly } from '../../../shared/layout/codecs/decimal.js';
import { quotable } from '../../../shared/layout/codecs/members.js';
import type { Fields } from '../../../shared/layout/codecs/shape.js';
import { isObject } from '../../../shared/objects.js';

const MAY_BE_INEXACT = /\d[\d.]{15}|\d[eE]/;
/** A string, with its colon if it is a name; or a number. */
const TOKEN = /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?|(\d[\d.eE+-]*)/g;

function badRequest(message: string): FramegateError {
  return new FramegateError('BAD_PAYLOAD', message, 'not-sent');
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
