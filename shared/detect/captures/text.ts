import { fromHex, latin1, utf16Order } from '../../bytes.js';

/** A shell prompt or a comment, pasted along with the bytes. */
const REMARK = /^\s*(?:\$ |# |\/\/)/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour codes begin with ESC
const COLOUR = /\x1b\[[\d;]{0,20}m/g;
/** Longer than any line that a tool puts above or in front of the bytes. */
const MAX_HEADING = 400;

export function linesOf(text: string): string[] {
  return text.split(/\r\n?|\n/);
}

/** Remarks become empty, so that lines keep their numbers. */
export function withoutRemarks(lines: readonly string[]): string[] {
  return lines.map((line) => (REMARK.test(line) ? '' : line));
}

/** PowerShell's `>` writes UTF-16. The decoder drops a byte order mark. */
export function decodeText(file: Uint8Array): string {
  const order = utf16Order(file);
  // Swapped by hand, since a Node built with little of ICU has no UTF-16BE decoder.
  const ordered = order === 'utf-16be' ? Uint8Array.from(file, (_, at) => file[at ^ 1] ?? 0) : file;
  const text = new TextDecoder(order ? 'utf-16le' : 'utf-8').decode(ordered);
  // In an old code page, each character is to stay one byte.
  const hasMark = file[0] === 0xef && file[1] === 0xbb;
  return !order && !hasMark && text.slice(0, -1).includes('\ufffd') ? latin1(file) : text;
}

/** Undoes a terminal's colours, and the no-break spaces of text that was pasted from mail or a web page. */
export function asPlainText(text: string): string {
  return text.replace(COLOUR, '').replaceAll('\u00a0', ' ');
}

export function hasControlCharacters(line: string): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
  return /[\0-\x08\x0b\x0c\x0e-\x19\x1b-\x1f]/.test(line);
}

export function isFilled(line: string): boolean {
  return line.trim() !== '';
}

/** Whether one of the first few lines matches. A tool's warnings may come before its output. */
export function beginsWith(lines: readonly string[], pattern: RegExp): boolean {
  return lines
    .slice(0, 100)
    .filter(isFilled)
    .slice(0, 8)
    .some((line) => pattern.test(headOf(line)));
}

/** Bounds the work of a pattern that is meant for a line's start. */
export function headOf(line: string): string {
  return line.slice(0, MAX_HEADING);
}

/** Takes `0d0a`, `0D 0A`, `0d:0a`, `0D-0A`, `\x0d\x0a`, `{ 0xd, 0xa }`, `<Buffer 0d 0a>` and `hex:0d0a`. */
export function parseHex(text: string): Uint8Array | undefined {
  const inner = text.trim().replace(/^(?:hex:|<Buffer |b?["']|[[{])|(?:["'>]|[\]}];?)$/g, '');
  if (/[^\s\da-fx\\,:-]/i.test(inner)) return undefined;
  const groups = inner
    .replace(/(?:\\x|\b0x)([\da-f]+)/gi, (_, digits: string) => (digits.length === 1 ? ` 0${digits}` : ` ${digits}`))
    .split(/[\s,:-]+/)
    .filter((group) => group !== '');
  const isWhole = groups.every((group) => group.length % 2 === 0 && !/[^\da-f]/i.test(group));
  return isWhole && groups.length > 0 ? fromHex(groups.join('')) : undefined;
}

export interface Row {
  readonly indent: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** An offset and at most 16 bytes, singly or in pairs. Counting them keeps out a text column that looks like hex. */
const ROW =
  /^(\s*)(?:0x)?([\da-f]{4,8})(?::\s{1,2}| {2})((?:[\da-f]{4} ){0,7}[\da-f]{4}(?= {2}|\s*$)|(?:[\da-f]{4} ){1,7}[\da-f]{2}|(?:[\da-f]{2} {1,2}){0,15}[\da-f]{2})(?:\s|$)/i;

export function parseRow(line: string): Row | undefined {
  const [, indent = '', offset, digits = ''] = ROW.exec(headOf(line)) ?? [];
  if (offset === undefined) return undefined;
  return { indent: indent.length, offset: Number.parseInt(offset, 16), bytes: fromHex(digits.replaceAll(' ', '')) };
}
