import { isUtf8 } from 'node:buffer';
import { utf16Order } from '../../shared/bytes.js';

/** The text of a file without its comments, and with every line in its place. */
type StripComments = (text: string) => string;

function tidy(text: string): string {
  // DOS tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\ufeff+/, '').replace(/\r+\n?/g, '\n');
}

/**
 * The text of a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends.
 * Comments may be in any code page, since they are ignored.
 */
export function decodeFileText(bytes: Buffer, stripComments: StripComments): string {
  const order = utf16Order(bytes);
  const text = tidy(new TextDecoder(order, { fatal: order !== undefined }).decode(bytes));
  if (text.includes('\0')) throw new Error('it is not UTF-8 or UTF-16 text; save the file as UTF-8');
  if (order || isUtf8(bytes)) return text;
  const lines = stripComments(text).split('\n');
  const line = lines.findIndex((content) => content.includes('\ufffd')) + 1;
  if (!line) return text;
  throw new Error(`line ${line} is not UTF-8, and its code page cannot be detected; save the file as UTF-8`);
}
