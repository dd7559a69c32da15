import { FramegateError } from './errors.js';

const ESCAPED: Readonly<Record<string, string>> = { r: '\r', n: '\n', t: '\t', '0': '\0', '\\': '\\' };
/** Well under the number of arguments that any engine allows in one call. */
const CHARACTERS_PER_CALL = 8192;
const HEX_DIGITS = '0123456789abcdef';

/** Reads `hex:0d0a`, or else text as `parseEscapedText` does. */
export function parseBytes(text: string): Uint8Array {
  if (/^hex:/i.test(text)) {
    const groups = text.slice(4).trim().split(/\s+/);
    if (groups.some((group) => group.length % 2 !== 0 || /[^0-9a-f]/i.test(group))) {
      throw new FramegateError('BAD_CONFIG', '"hex:" must be followed by pairs of hex digits, as in hex:0d0a');
    }
    return fromHex(groups.join(''));
  }
  return parseEscapedText(text);
}

/** The `hex:` spelling, which `parseBytes` reads back. */
export function spellBytes(bytes: Uint8Array): string {
  return `hex:${toHex(bytes)}`;
}

/** Whether bytes read better as text than as hex: a marker at each end, or a few accents, do not make them binary. */
export function looksLikeText(bytes: Uint8Array): boolean {
  let others = 0;
  for (const byte of bytes)
    if ((byte < 0x20 || byte > 0x7e) && byte !== 0x0d && byte !== 0x0a && byte !== 0x09) others++;
  return others <= Math.min(bytes.length / 2, 2 + bytes.length / 8) && !(others && bytes.length < 4);
}

let spellingOfByte: string[] | undefined;

function byteSpellings(): readonly string[] {
  spellingOfByte ??= Array.from({ length: 256 }, (_, byte) => {
    const character = String.fromCharCode(byte);
    const name = Object.keys(ESCAPED).find((key) => ESCAPED[key] === character);
    if (name) return `\\${name}`;
    return byte >= 0x20 && byte < 0x7f ? character : `\\x${toHex(Uint8Array.of(byte))}`;
  });
  return spellingOfByte;
}

/** As printable ASCII with escapes, or else as `hex:`. `parseBytes` reads both back. */
export function spellReadably(bytes: Uint8Array): string {
  if (!looksLikeText(bytes)) return spellBytes(bytes);
  const spellings = byteSpellings();
  const codes = new Uint8Array(4 * bytes.length);
  let size = 0;
  for (const byte of bytes) {
    const spelling = spellings[byte] as string;
    for (let at = 0; at < spelling.length; at++) codes[size++] = spelling.charCodeAt(at);
  }
  const text = new TextDecoder().decode(codes.subarray(0, size));
  return /^hex:/i.test(text) ? `\\x${toHex(bytes, 0, 1)}${text.slice(1)}` : text;
}

/** Two lower-case digits for each byte. */
export function toHex(bytes: Uint8Array, start = 0, end = bytes.length): string {
  const codes = new Uint8Array(2 * (end - start));
  for (let i = 0; i < codes.length; i += 2) {
    const byte = bytes[start + (i >> 1)] as number;
    codes[i] = HEX_DIGITS.charCodeAt(byte >> 4);
    codes[i + 1] = HEX_DIGITS.charCodeAt(byte & 0xf);
  }
  return latin1(codes);
}

/** Reads text with the escapes `\r \n \t \0 \xNN \\`. Any other backslash stands for itself. */
export function parseEscapedText(text: string): Uint8Array {
  const plain = text.replace(/\\(x[0-9a-fA-F]{2}|[rnt0\\x])/g, (_, name: string) => {
    if (name === 'x') throw new FramegateError('BAD_CONFIG', '\\x must be followed by two hex digits, as in \\x02');
    return ESCAPED[name] ?? String.fromCharCode(Number.parseInt(name.slice(1), 16));
  });
  const wide = /[\u0100-\u{10ffff}]/u.exec(plain)?.[0];
  if (wide !== undefined) {
    throw new FramegateError(
      'BAD_CONFIG',
      `"${wide}" is above U+00FF, so it is not one byte: write its bytes as \\xNN`,
    );
  }
  return fromLatin1(plain);
}

/** `digits` must be pairs of hex digits and nothing else. */
export function fromHex(digits: string): Uint8Array {
  const bytes = new Uint8Array(digits.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Number.parseInt(digits.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

/** `text` must hold no character above U+00FF. */
export function fromLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** One character for each byte. TextDecoder will not do: its "latin1" is Windows-1252. */
export function latin1(bytes: Uint8Array): string {
  if (bytes.length <= CHARACTERS_PER_CALL) return Reflect.apply(String.fromCharCode, undefined, bytes);
  let text = '';
  for (let at = 0; at < bytes.length; at += CHARACTERS_PER_CALL) {
    text += latin1(bytes.subarray(at, at + CHARACTERS_PER_CALL));
  }
  return text;
}

/** Always new memory, even for one part. */
export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && matchLength(a, 0, b) === b.length;
}

/** How many leading bytes of `pattern` are found at `bytes[at]`. */
export function matchLength(bytes: Uint8Array, at: number, pattern: Uint8Array): number {
  const most = Math.min(pattern.length, bytes.length - at);
  let matched = 0;
  while (matched < most && bytes[at + matched] === pattern[matched]) matched++;
  return matched;
}

export function xorOf(bytes: Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < bytes.length; i++) sum ^= bytes[i] ?? 0;
  return sum;
}

/** Unlike `instanceof`, also true of an array made in another realm, such as an iframe or a test sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || Object.prototype.toString.call(value) === '[object Uint8Array]';
}

/** The byte order of UTF-16 text, from its byte order mark or else from the zero byte of its first ASCII character. */
export function utf16Order([first, second]: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? 'utf-16be' : undefined;
}
