// Files that tcpdump 4.99, Wireshark 4.0's tools and socat 1.7.4 made of `TURNS` on loopback.
import { readdirSync, readFileSync } from 'node:fs';

const FOLDER = new URL('../../vectors/captures/', import.meta.url);

/** Some of it could pass for hex in a text column, and one turn fills a row exactly. */
export const TURNS = [
  ['backend', 'READY\r\n'],
  ['client', '\x02SI\x03'],
  ['backend', '\x02cafe 12 34 |ab|\0\xff\n12.5 kg, and more to fill the rows\x03'],
  ['client', 'ab cd ef 01 23 4'],
  ['backend', '\x06'],
];

export const SAMPLES = readdirSync(FOLDER);
export const sample = (name) => readFileSync(new URL(name, FOLDER));

export const ENCODINGS = {
  'UTF-8': (content) => Buffer.from(content),
  'UTF-8 with a BOM and CRLF': (content) => Buffer.from(`\ufeff${content.replace(/\r?\n/g, '\r\n')}`),
  'UTF-16LE with a BOM': (content) => Buffer.from(`\ufeff${content}`, 'utf16le'),
  'UTF-16LE': (content) => Buffer.from(content, 'utf16le'),
  'UTF-16BE with a BOM': (content) => Buffer.from(`\ufeff${content}`, 'utf16le').swap16(),
};
