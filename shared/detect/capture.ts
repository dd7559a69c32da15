import { fromHex, utf16Order } from '../bytes.js';
import { badConfig } from '../options/errors.js';
import type { Reading } from './captures/conversation.js';
import { looksLikeDump, parseDump } from './captures/dump.js';
import { isPcap, pcapPackets } from './captures/pcap.js';
import { isPcapng, pcapngPackets } from './captures/pcapng.js';
import { readPackets } from './captures/read-packets.js';

const ONE_WAY_FORMATS = ['raw', 'hex', 'dump'] as const;
/** How a report names each form that `readConversations` reads. */
export const CONVERSATION_FORMAT_NAMES = {
  pcap: 'a pcap file',
  pcapng: 'a pcapng file',
} as const;
export type ConversationFormat = keyof typeof CONVERSATION_FORMAT_NAMES;
export type CaptureFormat = Capture['format'] | ConversationFormat;
export const CAPTURE_FORMATS = [...ONE_WAY_FORMATS, ...Object.keys(CONVERSATION_FORMAT_NAMES)] as CaptureFormat[];

export interface Capture {
  readonly format: (typeof ONE_WAY_FORMATS)[number];
  readonly bytes: Uint8Array;
}

export interface Conversations extends Reading {
  readonly format: ConversationFormat;
}

const MAX_TEXT_BYTES = 4 * 1024 * 1024;
const MAX_PACKET_FILE_BYTES = 256 * 1024 * 1024;

/** How much to read of a file that begins with `start`, which should be 12 bytes or more. */
export function bytesWorthReading(start: Uint8Array, format?: CaptureFormat): number {
  const mayBePackets = format === undefined || format === 'pcap' || format === 'pcapng';
  return mayBePackets && (isPcap(start) || isPcapng(start)) ? MAX_PACKET_FILE_BYTES : MAX_TEXT_BYTES;
}

/**
 * Gives undefined for a file that is for `parseCapture`. With `port`, only conversations that have it at either end are
 * read. A file longer than `bytesWorthReading` is cut there, with a note.
 */
export function readConversations(file: Uint8Array, format?: CaptureFormat, port?: number): Conversations | undefined {
  if (ONE_WAY_FORMATS.some((oneWay) => oneWay === format)) return undefined;
  const notes: string[] = [];
  if (isPcapng(file)) return { format: 'pcapng', ...readPackets(pcapngPackets(file, notes), notes, port) };
  if (format || isPcap(file)) return { format: 'pcap', ...readPackets(pcapPackets(file, notes), notes, port) };
  return undefined;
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
