import { badConfig } from '../options/errors.js';
import type { Reading } from './captures/conversation.js';
import { looksLikeDump, parseDump } from './captures/dump.js';
import { looksEscaped, readEscaped } from './captures/escaped.js';
import { looksLikeFollow, readFollow } from './captures/follow.js';
import { looksLikeLog, readLog } from './captures/log.js';
import { dumpedPackets, looksLikePacketDump } from './captures/packet-dump.js';
import { isPcap, pcapPackets } from './captures/pcap.js';
import { isPcapng, pcapngPackets } from './captures/pcapng.js';
import { readPackets } from './captures/read-packets.js';
import { looksLikeSocat, readSocat } from './captures/socat.js';
import {
  asPlainText,
  decodeText,
  hasControlCharacters,
  isFilled,
  linesOf,
  parseHex,
  withoutRemarks,
} from './captures/text.js';
import { refuseUnreadable } from './captures/unreadable.js';
import { type CaptureFormat, type ConversationFormat, ONE_WAY_FORMATS, type OneWayFormat } from './formats.js';

export interface Capture {
  readonly format: OneWayFormat;
  readonly bytes: Uint8Array;
  /** What the user must be told about the reading. */
  readonly notes?: readonly string[];
}

export interface Conversations extends Reading {
  readonly format: ConversationFormat;
}

interface TextForm {
  readonly format: ConversationFormat;
  /** Throws if the lines are of this form, but in a variant that cannot be read. */
  fits(lines: readonly string[]): boolean;
  read(lines: readonly string[], port: number | undefined): Reading;
  /** A line of its data may look like a comment or a shell prompt, so no line is removed for it. */
  readonly readsRemarks?: boolean;
  /** The form has no signature, and a dump's text column could pass for it. So hex text and dumps are ruled out first. */
  readonly isLoose?: boolean;
}

/** The most distinctive come first. */
const TEXT_FORMS: readonly TextForm[] = [
  { format: 'socat', fits: looksLikeSocat, read: readSocat },
  { format: 'follow', fits: looksLikeFollow, read: readFollow, readsRemarks: true },
  { format: 'tcpdump', fits: looksLikePacketDump, read: (lines, port) => readPackets(dumpedPackets(lines), port) },
  { format: 'log', fits: looksLikeLog, read: readLog, isLoose: true },
  { format: 'escaped', fits: looksEscaped, read: readEscaped, readsRemarks: true, isLoose: true },
];

const MIB = 1024 * 1024;
const MAX_TEXT_BYTES = 4 * MIB;
const MAX_PACKET_FILE_BYTES = 256 * MIB;
const MAX_LINES = 100_000;
export const NO_PORTS_NOTE = 'The file names no ports, so --port had no effect.';
const RAW_VIEW_NOTE =
  "All the lines were taken for one direction. If they are Wireshark's raw view of both, save its hex dump instead, or use --format follow to take them as alternating.";
const UNKNOWN_LOG_NOTE =
  "The file was taken for the backend's own bytes, but its lines seem to spell bytes out. If it is a log, rewrite its lines as in RX: 02 53 03, or capture with tcpdump -w FILE.";
const SPELLED_BYTES =
  /\b(?=(?:[\da-f]{2} ){0,2}0)(?:[\da-f]{2} ){2}[\da-f]{2}\b|(?:[<[][\da-f]{2}[>\]]){3}|\\[rn]", \d|<(?:CR|LF|ETX)>|\^M$/i;

/** How much to read of a file that begins with `start`, which should be 12 bytes or more. */
export function bytesWorthReading(start: Uint8Array, format?: CaptureFormat): number {
  return packetFormatOf(start, format) ? MAX_PACKET_FILE_BYTES : MAX_TEXT_BYTES;
}

export function noteOnLimit(limit: number): string {
  return `Only the first ${limit / MIB} MiB of the file were read.`;
}

/**
 * Gives undefined for a file that `parseCapture` must read. With `port`, only conversations that have it at either end are
 * read. A file longer than `bytesWorthReading` is cut there, with a note.
 */
export function readConversations(file: Uint8Array, format?: CaptureFormat, port?: number): Conversations | undefined {
  if (ONE_WAY_FORMATS.some((oneWay) => oneWay === format)) return undefined;
  const limit = bytesWorthReading(file, format);
  const start = file.subarray(0, limit);
  const notes = file.length > limit ? [noteOnLimit(limit)] : [];
  const packetFormat = packetFormatOf(file, format);
  if (packetFormat) {
    const packets = packetFormat === 'pcap' ? pcapPackets(start) : pcapngPackets(start);
    return { format: packetFormat, ...readPackets(packets, port, notes[0]) };
  }
  if (!TEXT_FORMS.some((form) => form.format === format)) refuseUnreadable(start);
  if (format === 'pcap' || format === 'pcapng') {
    throw badConfig('the file does not begin as pcap or pcapng does: leave out --format');
  }

  const lines = linesOf(asPlainText(decodeText(start)));
  // Half a line would not parse.
  if (file.length > limit && lines.length > 1) lines.pop();
  if (lines.splice(MAX_LINES).some(isFilled)) notes[0] = `Only the first ${MAX_LINES} lines of the file were read.`;
  const bare = withoutRemarks(lines);
  const linesFor = ({ readsRemarks }: TextForm): string[] => (readsRemarks ? lines : bare);
  const fits = (form: TextForm): boolean => !(form.isLoose && isOneWayText(bare)) && form.fits(linesFor(form));
  const form = TEXT_FORMS.find((each) => (format ? each.format === format : fits(each)));
  if (!form) return undefined;
  const reading = form.read(linesFor(form), port);
  if (port !== undefined && !reading.conversations.some(({ addresses }) => addresses)) {
    notes.push(NO_PORTS_NOTE);
  }
  return { format: form.format, conversations: reading.conversations, notes: [...notes, ...reading.notes] };
}

/** `--format pcap` and `--format pcapng` each read both kinds, since files named `.pcap` are often pcapng. */
function packetFormatOf(start: Uint8Array, format: CaptureFormat | undefined): 'pcap' | 'pcapng' | undefined {
  if (format !== undefined && format !== 'pcap' && format !== 'pcapng') return undefined;
  return isPcapng(start) ? 'pcapng' : isPcap(start) ? 'pcap' : undefined;
}

function isOneWayText(lines: readonly string[]): boolean {
  return looksLikeDump(lines) || parseHex(lines.join('\n')) !== undefined;
}

/** What the file may be, likeliest first. There are two when it is all decimal digits, which hex text can be too. */
export function parseCapture(file: Uint8Array, format?: CaptureFormat): [Capture, ...Capture[]] {
  const raw: Capture = { format: 'raw', bytes: file };
  if (format === 'raw') return [raw];
  const lines = withoutRemarks(linesOf(decodeText(file)));
  if (format === 'dump' || (format === undefined && looksLikeDump(lines))) {
    return [{ format: 'dump', bytes: parseDump(lines) }];
  }
  const text = lines.join('\n');
  const bytes = parseHex(text);
  if (!bytes && format === 'hex') throw badConfig('the capture is not hex text: it must hold pairs of hex digits');
  if (!bytes) return [mayBeLog(lines) ? { ...raw, notes: [UNKNOWN_LOG_NOTE] } : raw];
  if (format !== undefined) return [{ format: 'hex', bytes }];
  const hex: Capture = { format: 'hex', bytes, ...(mayBeRawView(lines) && { notes: [RAW_VIEW_NOTE] }) };
  return /[^\d\n]/.test(text) ? [hex] : [hex, raw];
}

/** Whether the lines seem to be a log in a form that no reader knows. */
function mayBeLog(lines: readonly string[]): boolean {
  const filled = lines.slice(0, 1000).filter(isFilled);
  const spelled = filled.filter((line) => !hasControlCharacters(line) && SPELLED_BYTES.test(line));
  return spelled.length > filled.length / 2;
}

/** Unbroken lower-case hex, in lines that were not wrapped at one width. */
function mayBeRawView(lines: readonly string[]): boolean {
  const filled = lines.filter(isFilled);
  const isWrapped = filled.slice(0, -1).every((line) => line.length === filled[0]?.length);
  return !isWrapped && filled.every((line) => !/[^\da-f]/.test(line));
}
