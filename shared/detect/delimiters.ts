import { equalBytes, fromHex, latin1, matchLength, spellBytes } from '../bytes.js';
import { CR, isDigit, isLetter, isPrintable, isText, isWhitespace, LF, SPACE } from '../framing/ascii.js';
import { addMarks, type DetectedFraming, locateFrames, type Segmentation } from './segmentation.js';

const ACK_NAK_ENQ_EOT = ['hex:06', 'hex:15', 'hex:05', 'hex:04'];
const MAX_MARKER_BYTES = 8;
const MARKERS_TRIED = 12;

interface Guess {
  readonly framing: DetectedFraming;
  readonly rarity: number;
  readonly start: Uint8Array;
  readonly end: Uint8Array;
  /** Bytes after the end, and whether the framing dictates them. */
  readonly after?: { readonly size: number; readonly isChecked: boolean };
}

function usual(framing: DetectedFraming, rarity: number, start: string, end: string, after?: Guess['after']): Guess {
  return { framing, rarity, start: fromHex(start), end: fromHex(end), after };
}

const XOR = { size: 1, isChecked: true };
const USUAL: readonly Guess[] = [
  usual('crlf', 2, '', '0d0a'),
  usual('lf', 2.5, '', '0a'),
  usual('blank-line', 6, '', '0a0a'),
  usual('nul', 3.5, '', '00'),
  usual({ type: 'delimiter', end: 'hex:0d' }, 4, '', '0d'),
  usual({ type: 'delimiter', end: 'hex:03' }, 7, '', '03'),
  usual({ type: 'delimiter', end: 'hex:04' }, 8, '', '04'),
  usual({ type: 'delimiter', end: ']]>]]>' }, 7, '', '5d5d3e5d5d3e'),
  usual('mllp', 4, '0b', '1c0d'),
  usual('stx-etx', 4, '02', '03'),
  usual({ type: 'stx-etx', junk: 'skip' }, 9, '02', '03'),
  usual({ type: 'stx-etx', control: ACK_NAK_ENQ_EOT }, 8, '02', '03'),
  usual({ type: 'stx-etx', checksum: 'xor' }, 6, '02', '03', XOR),
  usual({ type: 'stx-etx', checksum: 'xor', control: ACK_NAK_ENQ_EOT }, 8, '02', '03', XOR),
  ...[1, 2].map((size) =>
    usual({ type: 'stx-etx', trailer: size, verbatim: true }, 8, '02', '03', { size, isChecked: false }),
  ),
  // ASTM E1381. Its trailer is two hex digits and CRLF, so it is scored as if the framing dictated it.
  usual(
    { type: 'stx-etx', end: ['hex:03', 'hex:17'], trailer: 4, control: ACK_NAK_ENQ_EOT, verbatim: true },
    8,
    '02',
    '03',
    { size: 4, isChecked: true },
  ),
];

export function splitByUsualDelimiters(sample: Uint8Array): Segmentation[] {
  return USUAL.flatMap((guess) => splitByGuess(guess, sample));
}

/** Tries the sample's own commonest punctuation and control bytes as ends. */
export function splitByUnusualDelimiters(sample: Uint8Array): Segmentation[] {
  return commonMarkers(sample).flatMap((marker) => {
    // What both follows an end and opens the sample is the beginning of the next frame.
    let split = 0;
    while (matchLength(sample, 0, marker.subarray(split)) < marker.length - split) split++;
    const opening = marker.subarray(split);
    const start = opening.some(isText) ? opening.subarray(0, 0) : opening;
    // And text before a control byte is the payload's own last character, as in JSON lines.
    const firstControl = marker.subarray(0, split).findIndex((byte) => !isPrintable(byte));
    const end = marker.subarray(Math.max(firstControl, 0), split);
    if (end.length === 0 || (isPunctuation(end) && !endsWith(sample, end))) return [];
    if (start.length > 0 && USUAL.some((known) => equalBytes(known.start, start) && endsWith(end, known.end)))
      return [];
    const framing: DetectedFraming = {
      type: 'delimiter',
      ...(start.length > 0 && { start: spellBytes(start) }),
      end: spellBytes(end),
    };
    const rarity = 7 + 2 * (start.length + end.length) + (end.some(isNeverInText) ? 0 : 4);
    // Markers picked to suit the sample have passed no test by suiting it.
    return splitByGuess({ framing, start, end, rarity }, sample).map((segmentation) => ({
      ...segmentation,
      isTested: false,
    }));
  });
}

function isPunctuation(marker: Uint8Array): boolean {
  return /^[-.,:/_=+"'()[\]{}<> ]{1,3}$/.test(latin1(marker));
}

function endsWith(sample: Uint8Array, marker: Uint8Array): boolean {
  return equalBytes(sample.subarray(-marker.length), marker);
}

/** A control byte, or one that UTF-8 never uses. */
function isNeverInText(byte: number): boolean {
  return byte < SPACE || byte === 0xc0 || byte >= 0xfe;
}

function splitByGuess({ framing, rarity, start, end, after }: Guess, sample: Uint8Array): Segmentation[] {
  if (![...start, ...end].every((byte) => sample.includes(byte))) return [];
  const frames = locateFrames(framing, sample);
  const afterSize = after?.size ?? 0;
  const marks: number[] = [];
  const payloads: Uint8Array[] = [];
  for (const frame of frames) {
    const endAt = frame.end - afterSize - end.length;
    if (endAt < frame.start + start.length) {
      marks.push(frame.start);
      continue;
    }
    addMarks(marks, frame.start, frame.start + start.length);
    addMarks(marks, endAt, after?.isChecked ? frame.end : endAt + end.length);
    payloads.push(sample.subarray(frame.start + start.length, endAt));
  }
  if (payloads.length === 0) return [];
  const remainder = sample.subarray((frames.at(-1)?.end ?? 0) + start.length);
  const bonus = judgePayloads(payloads, remainder, end);
  const isTested =
    start.length > 0 && frames.every((frame, index) => index === 0 || frame.start - (frames[index - 1]?.end ?? 0) <= 2);
  return [{ framing, frames, marks, rarity, bonus, isTested }];
}

function judgePayloads(payloads: readonly Uint8Array[], remainder: Uint8Array, end: Uint8Array): number {
  // A CR that an LF framing leaves behind is a sign of the wrong line end.
  const isStray = (byte: number): boolean => isNeverInText(byte) && (byte === CR ? end[0] === LF : !isWhitespace(byte));
  const isAllText =
    !payloads.some((payload) => payload.some(isStray)) &&
    !remainder.some((byte) => isStray(byte) && !end.includes(byte));
  const size = payloads.reduce((sum, payload) => sum + payload.length, 0);
  const emptyShare = payloads.filter((payload) => payload.length === 0).length / payloads.length;
  if (emptyShare > 0.5) return Number.NEGATIVE_INFINITY;
  // Binary data is full of zeros and small numbers, so a false marker cuts it into tiny payloads.
  if (!isAllText) return -Math.min(20, 100 * emptyShare) - 3 * Math.max(0, 7 - size / payloads.length);
  if (!end.some(isNeverInText)) return 4;
  // A control byte amid text is probably a marker. The scorer misses that, since the byte may be as frequent as a letter.
  const bitsPerByte = payloads.every((payload) => payload.every(isText)) ? 6 : 0.15;
  return Math.min(size * bitsPerByte, 16) - 20 * emptyShare;
}

function canMark(byte: number | undefined): byte is number {
  return byte !== undefined && !isLetter(byte) && !isDigit(byte) && byte !== SPACE;
}

function commonMarkers(sample: Uint8Array): Uint8Array[] {
  return [1, 2].flatMap((width) => {
    const places = new Map<number, number[]>();
    for (let at = 0; at + width <= sample.length; at++) {
      const first = sample[at];
      const last = sample[at + width - 1];
      if (!canMark(first) || !canMark(last)) continue;
      const known = places.get(first * 256 + last);
      if (known) known.push(at);
      else places.set(first * 256 + last, [at]);
    }
    const repeated = [...places.values()].filter((found) => found.length >= 3).sort((a, b) => b.length - a.length);
    return repeated.slice(0, MARKERS_TRIED).map((found) => widen(sample, found, width));
  });
}

/** Takes in the neighbouring bytes that all the occurrences share, as far as the sample shows them. */
function widen(sample: Uint8Array, places: readonly number[], width: number): Uint8Array {
  const middle = places[1] ?? 0;
  const isShared = (shift: number): boolean => {
    const byte = sample[middle + shift];
    return (
      (canMark(byte) || (byte === SPACE && shift > 0)) && places.every((at) => (sample[at + shift] ?? byte) === byte)
    );
  };
  let from = 0;
  let to = width;
  while (to - from < MAX_MARKER_BYTES && isShared(to)) to++;
  while (to - from < MAX_MARKER_BYTES && isShared(from - 1)) from--;
  return sample.subarray(middle + from, middle + to);
}
