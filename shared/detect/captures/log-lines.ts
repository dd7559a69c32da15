// The parts of a log's line: a time, a direction, perhaps a count, and the bytes.
import { concatBytes, latin1 } from '../../bytes.js';
import type { Side } from './conversation.js';
import { headOf, parseHex } from './text.js';
import { timeIn } from './times.js';

/** IN and OUT are common words, so they give a direction only just before hex. */
const BEFORE_HEX = '(?=[\\]:\\s]{1,4}[\\da-f]{2} [\\da-f]{2}\\b)';
const SENT = `txd?|sent|send(?:ing)?|snd|writ(?:e|ing|ten)|wrote|request|req|outgoing|out${BEFORE_HEX}`;
const RECEIVED = `rxd?|receiv(?:ed?|ing)|recvd?|rcvd?|read|response|resp|reply|incoming|in${BEFORE_HEX}`;
const WORD = `(?<=^|[\\s[(<|\\],;:])(?:(${SENT})|${RECEIVED})(?=$|[\\s\\])>:=([<|,;])[\\])]?`;
const ARROW = '(?<=^|[\\s[\\]])(?:([-=]{0,3}>{1,3}|→)|<{1,3}[-=]{0,3}|←)(?=[\\s:\\]])\\]?';
const WORD_MARKER = new RegExp(WORD, 'i');
const ARROW_MARKER = new RegExp(ARROW);
/** Between the direction and the bytes: `(3 bytes)`, `[3]`, `len=3`, a peer, a word such as `data`, and punctuation. */
const COUNT =
  /^[\s:,]*(?:[([]?(?:(\d{1,7}) ?bytes?\b|len(?:gth)?[=: ](\d{1,7}))[)\]]?|[([] ?(\d{1,7})[)\]](?! ?[([]))/i;
const FILLER = /^(?: (?:data|hex|raw|frame|packet|message|bytes)\b(?= ?[:=([]| \d)| ?\(hex\)| (?:to|from) \S+(?=: ))/i;
const SEPARATOR = /^(?: *(?:[:=|,;]|[-=<]{0,3}>{1,3}|<{1,3}[-=]{0,3}(?= )|-(?= )))?[ \t]?/;
/** A number or a name before a colon and the hex, as in `RX 12: 02 53`. */
const TAG = /^ [\w.:-]{1,40}(?=:(?: [\da-f]{2})+(?:\s*$| {2}| [|(]))/i;
/** Modbus Poll numbers its lines, and nc -o gives each an offset. */
const LINE_NUMBER = /^\d{3,6}-(?=[\da-f]{2} )|^[\da-f]{8} (?=(?:[\da-f]{2} ){1,16} *# )/i;
/** A time after the direction would pass for three bytes. It is removed only before hex: in text it may be data. */
const LATE_TIME =
  /^[\s:,;]*[[(]?(\d{1,2}:\d\d:\d\d(?:\.\d{1,9})?)[\])]?(?=(?:[\s,;]|: )[\s:-]*[\da-f]{2} [\da-f]{2}\b)/i;
/** Hex as a field of CSV, which other fields follow. */
const HEX_FIELD = /^([,;]) ?((?:[\da-f]{2} )+[\da-f]{2}) ?\1/i;
/** A row of CSV whose fields are all in quotes. */
const QUOTED_FIELDS = /^"[^"]*"(?:[,;]"[^"]*"){1,20}$/;
/** What a logger puts in place of the rest of a long frame. */
const ELLIPSIS = /^[([]?(?:\.\.\.|…)[)\]]?(?:\s|$)|truncated|more bytes/;
const MAX_PREFIX = 120;
/** A line with more columns is read as hex alone, since an array for each column would take much memory. */
const MAX_COLUMNS = 64;

export interface LogLine {
  readonly from: Side;
  readonly time: number | undefined;
  /** What comes before the direction. */
  readonly prefix: string;
  /** The word or arrow that gives the direction. */
  readonly marker: string;
  /** How many bytes the line says that it has. */
  readonly count: number | undefined;
  readonly payload: string;
}

export function parseLogLine(text: string): LogLine | undefined {
  const line = QUOTED_FIELDS.test(text) ? text.replaceAll('"', '') : text;
  const head = headOf(line);
  const [word, arrow] = [WORD_MARKER.exec(head), ARROW_MARKER.exec(head)];
  // In `10:01:02 -> RX: ...` the arrow belongs to the time, and in `> READ 1` the word to the payload.
  const isLabel = word && arrow && /^[\s[]*\w+[\]:]/.test(head.slice(arrow.index + arrow[0].length, word.index + 12));
  const marker = arrow && (!word || (arrow.index < word.index && !isLabel)) ? arrow : word;
  if (!marker || marker.index > MAX_PREFIX) return undefined;
  const prefix = line.slice(0, marker.index);
  // Inside JSON, XML or a syslog message, the word is part of what a device sent.
  if (/^\s*(?:\{|<[\w?!])|["']/.test(prefix)) return undefined;
  // In this CSV the bytes come before the direction. The line is refused, or a later field would be read as its bytes.
  if (/(?:^|[,;])(?:[\da-f]{2} ){2,}[\da-f]{2}[,;]/i.test(prefix)) return undefined;
  let rest = line.slice(marker.index + marker[0].length);
  const [stamp = '', lateTime = ''] = LATE_TIME.exec(headOf(rest)) ?? [];
  rest = rest.slice(stamp.length).replace(FILLER, '');
  rest = HEX_FIELD.exec(rest)?.[2] ?? rest;
  const [counted = '', ...counts] = COUNT.exec(headOf(rest)) ?? [];
  rest = rest
    .slice(counted.length)
    .replace(FILLER, '')
    .replace(TAG, '')
    .replace(SEPARATOR, '')
    .replace(LINE_NUMBER, '');
  const count = counted ? Number(counts.find(Boolean)) : undefined;
  return {
    from: marker[1] ? 'client' : 'backend',
    time: timeIn(prefix) ?? timeIn(lateTime),
    prefix,
    marker: marker[0],
    count,
    payload: rest,
  };
}

const TIME_PREFIX = /^[\s[(]*(?:[\d./-]{8,10}[ T])?\d{1,2}:\d\d:\d\d(?:[.,:]\d{1,9})?Z?[\])]?/;
const HEX_TAIL = /(?<=^|[\s:>])(?:[\da-f]{2} ){2}[\da-f]{2}(?: |$)/i;

/** For a line with a time and spaced hex, but no word that is known. What lies between them is its `marker`. */
export function parseLabelledLine(line: string): Omit<LogLine, 'from'> | undefined {
  const [prefix] = TIME_PREFIX.exec(headOf(line)) ?? [];
  if (prefix === undefined) return undefined;
  const rest = line.slice(prefix.length);
  const at = parseHex(rest) ? 0 : headOf(rest).search(HEX_TAIL);
  if (at < 0) return undefined;
  return { time: timeIn(prefix), prefix, count: undefined, marker: rest.slice(0, at).trim(), payload: rest.slice(at) };
}

/** Hex that may have the same bytes as text, or a remark, after it. */
export function parseLoggedHex(payload: string): Uint8Array | undefined {
  const text = payload.trim().replace(/[<[]([\da-f]{2})[>\]]/gi, '$1 ');
  const remark = text.search(/\s[|("';#[]/);
  if (remark >= 0 && /^\s[([]/.test(text.slice(remark)) && ELLIPSIS.test(text.slice(remark + 1))) return undefined;
  const columns = text.slice(0, remark < 0 ? undefined : remark).split(/\s{2,}|\t/);
  if (columns.length > MAX_COLUMNS) return parseHex(columns.join(' '));
  const parts: Uint8Array[] = [];
  for (const [index, column] of columns.entries()) {
    const bytes = parseHex(column);
    const isText = index > 0 && index < 4 && columns.slice(index).join('').replaceAll(' ', '') === asText(parts);
    if (isText) break;
    // A column that begins like hex but does not parse makes the line unreadable. Any other column is a remark.
    if (!bytes) return index === 0 || beginsAsHex(column) || ELLIPSIS.test(column) ? undefined : concatBytes(parts);
    parts.push(bytes);
  }
  return concatBytes(parts);
}

export function beginsAsHex(text: string): boolean {
  return /^\s*(?:<Buffer |(?:0x)?[\da-f]{2}(?:[\s,:-]|$)|[\da-f]{5})/i.test(text);
}

function asText(parts: readonly Uint8Array[]): string {
  return latin1(concatBytes(parts))
    .replace(/[^ -~]/g, '.')
    .replaceAll(' ', '');
}
