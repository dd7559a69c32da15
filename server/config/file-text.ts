import { isUtf8 } from 'node:buffer';
import { utf16Order } from '../../shared/bytes.js';

function decode(bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) return new TextDecoder(order, { fatal: true }).decode(bytes);
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  const line =
    bytes
      .toString('latin1')
      .split('\n')
      .findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  throw new Error(`line ${line} is not UTF-8, and a code page cannot be told from its bytes; save the file as UTF-8`);
}

/** The text of a file as editors save it: UTF-8 or UTF-16, with or without a mark, and with any line ends. */
export function decodeFileText(bytes: Buffer): string {
  const text = decode(bytes);
  if (text.includes('\0')) throw new Error('it is not UTF-8 or UTF-16 text; save the file as UTF-8');
  // DOS tools end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/^\ufeff+/, '').replace(/\r+\n?/g, '\n');
}
