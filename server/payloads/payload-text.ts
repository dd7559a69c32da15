// A preset's functions are given only a Buffer, and may be called from a user's own. So the route's charset goes with
// the Buffer, and a function that looks for ASCII in it asks here first.
import { isAscii } from 'node:buffer';
import { asBuffer } from '../util/buffers.js';
import type { Charset } from './charset.js';

const CHARSETS = new WeakMap<Buffer, Charset>();

/** Whether a search of the bytes for ASCII could find what is not there, or miss what is. */
export function hidesAscii(charset: Charset | undefined): charset is Charset {
  return !!charset && (!charset.extendsAscii || !!charset.characters);
}

/** The payload as a function in a route's options gets it. */
export function withCharset(payload: Uint8Array, charset: Charset | undefined): Buffer {
  const buffer = asBuffer(payload);
  if (hidesAscii(charset) && !(charset.extendsAscii && isAscii(buffer))) CHARSETS.set(buffer, charset);
  return buffer;
}

/** Undefined where the payload's bytes below 80 are just its ASCII characters. */
export function charsetOf(payload: Buffer): Charset | undefined {
  return CHARSETS.get(payload);
}

/** The payload in a form whose bytes below 80 are just its ASCII characters: itself, or else its text in UTF-8. */
export function asAsciiSafe(payload: Buffer): Buffer {
  const charset = charsetOf(payload);
  return charset ? Buffer.from(charset.read(payload)) : payload;
}
