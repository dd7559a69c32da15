export const NUL = 0x00;
const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const ZERO = 0x30;

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= 0x39;
}

export function isLetter(byte: number): boolean {
  return (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a;
}

export function isWhitespace(byte: number): boolean {
  return byte === SPACE || byte === LF || byte === CR || byte === TAB;
}

export function isPrintable(byte: number): boolean {
  return byte >= SPACE && byte < 0x7f;
}

export function isText(byte: number): boolean {
  return isPrintable(byte) || isWhitespace(byte);
}

/** Where the digits that begin at `from` stop, looking at no more than `most`. */
export function endOfDigits(bytes: Uint8Array, from: number, most: number): number {
  let at = from;
  while (at < from + most && isDigit(bytes[at] ?? 0)) at++;
  return at;
}

/** NaN unless the range holds digits and nothing else. */
export function readDecimal(bytes: Uint8Array, from: number, to: number): number {
  let value = from < to ? 0 : Number.NaN;
  for (let at = from; at < to; at++) {
    const byte = bytes[at] ?? 0;
    if (!isDigit(byte)) return Number.NaN;
    value = value * 10 + byte - ZERO;
  }
  return value;
}
