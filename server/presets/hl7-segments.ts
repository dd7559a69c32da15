import { isUtf8 } from 'node:buffer';
import { asAsciiSafe, charsetOf } from '../payloads/payload-text.js';

/** No rule reads a field after MSH-18. */
const MAX_FIELDS = 18;
const ESCAPE = '\x1b';
/** HL7's names, in MSH-18, for the charsets whose second bytes may look like a separator. */
const DECLARES_DOUBLE_BYTE = /\W(BIG-?5|GB[ -]?18030|GBK)\b/i;
const DOUBLE_BYTE = /[\x81-\xfe][@-\xfe]/g;
/** Japanese text under ISO 2022 (`ISO IR87`) is pairs of ASCII bytes, from an escape such as `ESC $ B` to the next escape. */
const SHIFTED = new RegExp(`${ESCAPE}\\$[@B(][^${ESCAPE}]*`, 'g');

/** A line end is never a second byte, so a large message in a double-byte charset need not be decoded whole. */
function withAsciiLineEnds(payload: Buffer): Buffer {
  return charsetOf(payload)?.extendsAscii ? payload : asAsciiSafe(payload);
}

/** Where the first line end lies that `text` follows, or else the end of the message. */
function findLineEnd(message: Buffer, from: number, text = ''): number {
  const found = ['\r', '\n'].map((end) => message.indexOf(end + text, from, 'latin1')).filter((at) => at >= 0);
  return Math.min(message.length, ...found);
}

export function hasSecondHeader(payload: Buffer): boolean {
  const message = withAsciiLineEnds(payload);
  return findLineEnd(message, 0, 'MSH') < message.length;
}

/** Splits only at separators that are not part of another character. */
function split(line: string, separator: string, doubleByte: boolean): string[] {
  const blank = (text: string): string => '\x80'.repeat(text.length);
  const unshifted = line.replace(SHIFTED, blank);
  let end = -1;
  return (doubleByte ? unshifted.replace(DOUBLE_BYTE, blank) : unshifted).split(separator, MAX_FIELDS).map((field) => {
    const start = end + 1;
    end = start + field.length;
    return line.slice(start, end);
  });
}

/** The field separator of a message that begins with MSH. */
export function separatorOf(payload: Buffer): string {
  return withAsciiLineEnds(payload).toString('latin1', 3, 4);
}

/** The fields of the first segment of that name. The separator is the character after the first segment's name. */
export function segment(payload: Buffer, name: 'MSH' | 'MSA'): string[] {
  const message = withAsciiLineEnds(payload);
  const lineAt = (start: number): string => {
    const line = message.subarray(start, findLineEnd(message, start));
    return charsetOf(message)?.read(line) ?? line.toString('latin1');
  };
  const first = lineAt(0);
  if (!first.startsWith('MSH') && !first.startsWith(name)) return [];
  const separator = first.slice(3, 4);
  // On a route with no charset, only the message's own header says which charset it is in.
  const doubleByte = !charsetOf(payload) && DECLARES_DOUBLE_BYTE.test(first) && !isUtf8(Buffer.from(first, 'latin1'));
  const line = first.startsWith(name) ? first : lineAt(findLineEnd(message, 0, name + separator) + 1);
  return split(line, separator, doubleByte);
}
