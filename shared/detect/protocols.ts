import { latin1 } from '../bytes.js';
import { isText } from '../framing/ascii.js';
import { isJson } from '../objects.js';
import { endOfVarint } from './lengths.js';
import { addMarks, type DetectedFraming, locateFrames, type Segmentation, type Span } from './segmentation.js';

/** A framing whose grammar is too strict to fit by chance. */
interface Signature {
  readonly framing: DetectedFraming;
  readonly preset?: string;
  /** Tried on the start of the sample, to spare running the decoder. */
  readonly opens: RegExp;
  /** Rules out what the decoder tolerates, but a simpler framing explains as well. Frames are read as Latin-1. */
  confirms?(frames: string[], sample: string): boolean;
}

export interface Recognition {
  readonly framing: DetectedFraming;
  readonly preset?: string | undefined;
  readonly frames: readonly Span[];
}

const MEMCACHED_WORD =
  /^(?:VALUE|STAT|END|(?:NOT_)?STORED|EXISTS|NOT_FOUND|DELETED|TOUCHED|(?:CLIENT|SERVER)_ERROR|VA|HD|EN|MN|gets?|set|add|cas)[ \r]/;
const MEMCACHED_LINE = /^(?:\d+ *|OK|ERROR|RESET|VERSION .*|(?:ME|NS|EX|NF|[a-z_]+)(?: .*)?)\r\n/;
const STOMP_COMMAND =
  /^[\r\n]*(?:CONNECT(?:ED)?|STOMP|MESSAGE|RECEIPT|ERROR|SEND|(?:UN)?SUBSCRIBE|N?ACK|BEGIN|COMMIT|ABORT|DISCONNECT)\r?\n/;

/** Whether each frame is on a line of its own. The backend then probably wants line ends too. */
function isOnePerLine(frames: string[], sample: string): boolean {
  const lines = sample.split(/\r\n?|\n/).filter((line) => line !== '');
  return /[\r\n]/.test(sample) && frames.every((frame, index) => lines[index]?.trim() === frame);
}

function isModbus(frame: string): boolean {
  const functionCode = frame.charCodeAt(7) & 0x7f;
  return frame.startsWith('\0\0\0', 2) && frame.length > 8 && functionCode >= 1 && functionCode <= 43;
}

const SIGNATURES: readonly Signature[] = [
  { framing: 'fix', preset: 'fix', opens: /^8=FIX/ },
  { framing: 'mllp', preset: 'hl7', opens: /^\v(?:MSH|FHS|BHS)/ },
  { framing: 'content-length', opens: /^content-(?:length|type):/i },
  {
    framing: 'stomp',
    preset: 'stomp',
    opens: STOMP_COMMAND,
    confirms: (frames) => frames.some((frame) => frame.endsWith('\0')),
  },
  { framing: 'netstring', opens: /^\d+:/, confirms: (frames, sample) => frames.length > 1 || frames[0] === sample },
  {
    framing: 'octet-count',
    preset: 'syslog',
    opens: /^[1-9]\d* </,
    confirms: (frames) => frames.every((frame) => /^(?:\d+ )?<\d{1,3}>/.test(frame)),
  },
  {
    framing: 'resp',
    preset: 'redis',
    opens: /^[-+:_,#($=!*~>%|][^\n]*\r\n/,
    confirms: (frames) =>
      frames.every((frame) => /^(?:[^a-z:]|:[-+]?\d+\r)/i.test(frame)) &&
      frames.some((frame) => /^(?:[$*%~>=|!]\d+\r\n.|[$*]-1\r|\+PONG\r)/s.test(frame)),
  },
  {
    framing: 'memcached',
    preset: 'memcached',
    opens: /^\w[^\n]*\r\n/,
    confirms: (frames) =>
      frames.every((frame) => MEMCACHED_WORD.test(frame) || MEMCACHED_LINE.test(frame)) &&
      frames.some((frame) => /^(?:(?:NOT_)?STORED|NOT_FOUND|DELETED)\r|\n./s.test(frame)),
  },
  {
    framing: 'json',
    opens: /^\s*[[{]/,
    confirms: (frames, sample) => frames.every(isJson) && !isOnePerLine(frames, sample),
  },
  {
    framing: { type: 'length', size: 2, offset: 4, verbatim: true },
    preset: 'modbus',
    opens: /^..\0\0\0/s,
    confirms: (frames, sample) => frames.every(isModbus) && (frames.length > 1 || frames[0] === sample),
  },
  {
    framing: 'scpi',
    preset: 'scpi',
    opens: /^[\n\r -~]*#[1-9]\d/,
    confirms: (frames) => frames.some(endsWithBlock) && frames.every((frame) => /^[\r -~]*(?:#\d|\n$)/.test(frame)),
  },
  {
    framing: 'blank-line',
    opens: /^[\t -~\x80-\xff]+\r?\n/,
    confirms: (frames, sample) =>
      /^[\t\n\r -~\x80-\xff]*$/.test(sample) &&
      (frames.length > 1 || frames[0] === sample) &&
      sample.length - frames.join('').length <= 2 * Math.max(...frames.map((frame) => frame.length)),
  },
];

function endsWithBlock(frame: string): boolean {
  const [header, digits = '', rest = ''] = /^[ -"$-~]*#([1-9])(?=(\d{1,9}))/.exec(frame) ?? [];
  if (header === undefined) return false;
  const blockEnd = header.length + Number(digits) + Number(rest.slice(0, Number(digits)));
  return /^\r?\n$/.test(frame.slice(blockEnd));
}

export function recogniseProtocols(sample: Uint8Array): Recognition[] {
  const text = latin1(sample);
  const opening = text.slice(0, 4096);
  return SIGNATURES.flatMap(({ framing, preset, opens, confirms }) => {
    if (!opens.test(opening)) return [];
    const frames = locateFrames(framing, sample);
    const texts = frames.map(({ start, end }) => text.slice(start, end));
    return frames.length > 0 && (confirms?.(texts, text) ?? true) ? [{ framing, preset, frames }] : [];
  });
}

/** MQTT's grammar is loose enough to fit by chance, so it is scored like a length, with its packet types as a bonus. */
export function splitByPacketTypes(sample: Uint8Array): Segmentation[] {
  const frames = locateFrames('mqtt', sample);
  const marks: number[] = [];
  for (const { start, end } of frames) {
    const bodyAt = endOfVarint(sample, start + 1);
    if (!isMqttPacket(sample[start] ?? 0, sample.subarray(bodyAt, end))) return [];
    addMarks(marks, start + 1, bodyAt);
  }
  return [{ framing: 'mqtt', preset: 'mqtt', frames, marks, rarity: 5, bonus: 6 * frames.length, isTested: true }];
}

function isMqttPacket(first: number, body: Uint8Array): boolean {
  const type = first >> 4;
  const flags = first & 15;
  const nameSize = (body[0] ?? 0) * 256 + (body[1] ?? 0);
  const opensWithName =
    nameSize + 2 <= body.length && body.subarray(2, 2 + nameSize).every((byte) => isText(byte) || byte >= 0x80);
  if (type === 3) return (flags & 6) !== 6 && opensWithName;
  if (flags !== (type === 6 || type === 8 || type === 10 ? 2 : 0)) return false;
  if (type === 1) return opensWithName;
  if (type === 2) return body.length >= 2 && (body[0] ?? 0) <= 1;
  if (type === 12 || type === 13) return body.length === 0;
  return type >= 14 || body.length >= 2;
}
