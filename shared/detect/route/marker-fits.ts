// Delimiters and prompts, judged by whether each turn ends with one.
import { fromLatin1 } from '../../bytes.js';
import { splitByUsualDelimiters } from '../delimiters.js';
import { asBytes, asPattern } from '../describe.js';
import type { DetectedFraming } from '../segmentation.js';
import { cutTurns, isSame } from './cut.js';
import { type Fit, isTextual } from './fit.js';

const SAMPLE_BYTES = 16_384;
const BITS_PER_MARKER_BYTE = 6;
const TURNS_COUNTED = 4;
const MAX_PROMPT_BYTES = 40;
const MAX_BODY_PATTERNS = 16;
const BINARY_DOUBT =
  'The payloads are binary, so one could hold the bytes that were taken for the end marker. Check the manual for a length or an escape.';

function bitsFor(turns: readonly string[], markerBytes: number, rarity: number): number {
  return BITS_PER_MARKER_BYTE * Math.min(markerBytes, 3) * Math.min(new Set(turns).size, TURNS_COUNTED) - rarity;
}

export function fitUsualMarkers(turns: readonly string[]): Fit[] {
  const stream = turns.join('');
  const found = splitByUsualDelimiters(fromLatin1(stream.slice(0, SAMPLE_BYTES)));
  const fits = found.flatMap(({ framing: given, frames, marks, rarity, bonus = 0, isTested }): Fit[] => {
    const framing = isSame(given, { type: 'delimiter', end: 'hex:0d' }) ? 'cr' : given;
    const markerBytes = Math.ceil(marks.length / frames.length);
    const isBinary = !isTested && !cutTurns(framing, turns)?.payloads.flat().every(isTextual);
    const bits = bitsFor(turns, markerBytes, rarity) + (isBinary ? Math.min(bonus, 0) : 0);
    return [
      {
        framing,
        bits,
        isTested: false,
        why: 'each one ends with this marker',
        doubt: isBinary ? BINARY_DOUBT : undefined,
      },
    ];
  });
  if (turns.every((turn) => turn.startsWith('\xc0'))) {
    fits.push({ framing: 'slip', bits: bitsFor(turns, 2, 6), isTested: false, why: 'each one lies between C0 bytes' });
  }
  // COBS counts as tested, since the lengths of its blocks must add up to the place of the final zero.
  if (turns.every((turn) => turn.endsWith('\0')) && !turns.every((turn) => isTextual(turn.slice(0, -1)))) {
    const why = 'each one is blocks of bytes that end at a zero';
    fits.push({ framing: 'cobs', bits: bitsFor(turns, 3, 6), isTested: true, why });
  }
  return fits;
}

function commonEnd(turns: readonly string[]): string {
  let end = turns[0]?.slice(-MAX_PROMPT_BYTES) ?? '';
  for (const turn of turns) while (!turn.endsWith(end)) end = end.slice(1);
  return end;
}

/** What all the turns end with: a prompt on a line of its own, or else a few bytes that are no letters or digits. */
export function fitCommonEnd(turns: readonly string[]): Fit[] {
  const shared = commonEnd(turns);
  if (/[\r\n]$/.test(shared)) return [];
  const fit = (end: string, why: string, doubt?: string): Fit[] => [
    {
      framing: { type: 'delimiter', end: asBytes(end) },
      bits: bitsFor(turns, end.length, 9),
      isTested: false,
      why,
      doubt,
    },
  ];
  const [prompt] = /(?:\r\n|[\r\n])[^\r\n]+$/.exec(shared) ?? [];
  // After a command with no output, the prompt is the whole reply.
  const isBarePrompt =
    shared !== '' && turns.includes(shared) && turns.some((turn) => /[\r\n]$/.test(turn.slice(0, -shared.length)));
  if (isBarePrompt && turns.every(isTextual)) {
    const doubt =
      shared.length < 4
        ? 'A reply that held the short prompt would be cut there. Set a longer one, if the device allows it.'
        : undefined;
    return fit(shared, 'each reply ends with this prompt', doubt);
  }
  if (prompt && turns.every(isTextual)) return fit(prompt, 'each reply ends with this prompt');
  const [marker] = /[^\w ]{1,2}$/.exec(shared) ?? [];
  if (!marker) return [];
  const isText = turns.every((turn) => isTextual(turn.slice(0, -marker.length)));
  const mayBeData =
    /^[ -~]+$/.test(marker) &&
    'The end marker is ordinary punctuation, which may be part of the data. Try other kinds of request.';
  return fit(marker, 'each one ends with this marker', isText ? mayBeData || undefined : BINARY_DOUBT);
}

/** Patterns of the lines whose last number counts the bytes after them, as in `FOUND 7 5`, `hello`. */
function bodyPatterns(turns: readonly string[], end: string): string[] {
  const patterns = turns.flatMap((turn) => {
    const [line = '', word = '', fields = '', count] =
      /^([A-Za-z][\w-]{0,31})((?: [!-~]{1,250}){0,8}) (\d{1,9})\r?\n/.exec(turn) ?? [];
    if (!line.endsWith(end) || turn.length !== line.length + Number(count) + end.length) return [];
    return [`^${asPattern(word)}${fields.replace(/\S+/g, (field) => (/^\d+$/.test(field) ? '\\d+' : '\\S+'))} (\\d+)$`];
  });
  return [...new Set(patterns)];
}

/** The patterns of both directions are put in one framing, which then serves both. */
export function fitBodies(turns: readonly string[], opposite: readonly string[]): Fit[] {
  const all = [...turns, ...opposite];
  const [type, end] = all.every((turn) => turn.endsWith('\r\n'))
    ? (['crlf', '\r\n'] as const)
    : (['lf', '\n'] as const);
  const body = bodyPatterns(all, end).sort();
  if (body.length === 0 || body.length > MAX_BODY_PATTERNS) return [];
  const framing: DetectedFraming = { type, body };
  const doubt = 'Other lines than these may announce a body too. Add those that the manual names to "body".';
  return [
    { framing, bits: bitsFor(turns, 3, 0), isTested: true, why: 'these lines count the bytes that follow them', doubt },
  ];
}
