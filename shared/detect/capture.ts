import { fromHex, utf16Order } from '../bytes.js';
import { badConfig } from '../options/errors.js';
import { looksLikeDump, parseDump } from './dump.js';

export const CAPTURE_FORMATS = ['raw', 'hex', 'dump'] as const;
export type CaptureFormat = (typeof CAPTURE_FORMATS)[number];

export interface Capture {
  readonly format: CaptureFormat;
  readonly bytes: Uint8Array;
}

/** A shell prompt or a comment, pasted along with the bytes. */
const REMARK = /^\s*(?:\$ |# |\/\/)/;

/** What the file may be, likeliest first. There are two when it is all decimal digits, which hex text can be too. */
export function parseCapture(file: Uint8Array, format?: CaptureFormat): [Capture, ...Capture[]] {
  const raw: Capture = { format: 'raw', bytes: file };
  if (format === 'raw') return [raw];
  const lines = decodeText(file)
    .split(/\r\n?|\n/)
    .map((line) => (REMARK.test(line) ? '' : line));
  if (format === 'dump' || (format === undefined && looksLikeDump(lines))) {
    return [{ format: 'dump', bytes: parseDump(lines) }];
  }
  const text = lines.join('\n');
  const bytes = parseHex(text);
  if (bytes)
    return format === undefined && !/[^\d\n]/.test(text) ? [{ format: 'hex', bytes }, raw] : [{ format: 'hex', bytes }];
  if (format === 'hex') throw badConfig('the capture is not hex text: it must hold pairs of hex digits');
  return [raw];
}

/** PowerShell's `>` writes UTF-16. The decoder drops a byte order mark. */
function decodeText(file: Uint8Array): string {
  const order = utf16Order(file);
  // Swapped by hand, since a Node built with little of ICU has no UTF-16BE decoder.
  const ordered = order === 'utf-16be' ? Uint8Array.from(file, (_, at) => file[at ^ 1] ?? 0) : file;
  return new TextDecoder(order ? 'utf-16le' : 'utf-8').decode(ordered);
}

/** Takes `0d0a`, `0D 0A`, `0d:0a`, `0D-0A`, `\x0d\x0a`, `{ 0xd, 0xa }`, `<Buffer 0d 0a>` and `hex:0d0a`. */
function parseHex(text: string): Uint8Array | undefined {
  const inner = text.trim().replace(/^(?:hex:|<Buffer |b?["']|[[{])|(?:["'>]|[\]}];?)$/g, '');
  if (/[^\s\da-fx\\,:-]/i.test(inner)) return undefined;
  const groups = inner
    .replace(/(?:\\x|\b0x)([\da-f]+)/gi, (_, digits: string) => (digits.length === 1 ? ` 0${digits}` : ` ${digits}`))
    .split(/[\s,:-]+/)
    .filter((group) => group !== '');
  const isWhole = groups.every((group) => group.length % 2 === 0 && !/[^\da-f]/i.test(group));
  return isWhole && groups.length > 0 ? fromHex(groups.join('')) : undefined;
}
