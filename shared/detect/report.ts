import { DEFAULT_MAX_FRAME_SIZE } from '../framing/create.js';
import { quoteBytes } from '../sensitive.js';
import { CLEAR_EVIDENCE } from './candidates.js';
import type { Capture } from './capture.js';
import { describeFraming } from './describe.js';
import { type Detection, detectFramings, MIN_CAPTURE_BYTES } from './detect.js';
import { framingHint } from './hint.js';

export interface Findings {
  readonly capture: Capture;
  readonly detections: readonly Detection[];
}

const FORMAT_NAMES = { raw: 'raw bytes', hex: 'hex text', dump: 'a hex dump' };
/** Fewer bytes than this seldom hold enough frames to show a pattern. */
const MODEST_CAPTURE = 64;

/** Of the ways to read a file, takes the first in which more than a fixed size shows. */
export function examine(captures: readonly [Capture, ...Capture[]]): Findings {
  const [first, ...others] = captures;
  const likeliest = { capture: first, detections: detectFramings(first.bytes) };
  const isClear = ({ detections: [best] }: Findings): boolean =>
    best !== undefined && (typeof best.framing === 'string' || best.framing.type !== 'fixed');
  if (isClear(likeliest)) return likeliest;
  return others.map((capture) => ({ capture, detections: detectFramings(capture.bytes) })).find(isClear) ?? likeliest;
}

/** Printable ASCII only, whatever the capture holds. */
export function report(findings: Findings, upstream: string): string {
  const { capture, detections } = findings;
  const [best] = detections;
  const heading = `${countOf(capture.bytes.length, 'byte')}, read as ${FORMAT_NAMES[capture.format]}.`;
  if (!best) return `${heading}\n${explainNoFit(capture.bytes)}\n`;
  const isThin = best.frames < 3 || best.bits < CLEAR_EVIDENCE;
  return [
    heading,
    '',
    'Framings that fit, best first:',
    ...detections.map(
      ({ framing, frames }, rank) => `  ${rank + 1}. ${describeFraming(framing)}  (${countOf(frames, 'frame')})`,
    ),
    ...(isThin ? ['The sample is small, so this is a guess: more frames would settle it.'] : []),
    '',
    'The first payloads under the best:',
    ...best.firstPayloads.map((payload) => `  ${countOf(payload.length, 'byte').padStart(11)}  ${quoteBytes(payload)}`),
    '',
    'A route for framegate.yaml:',
    '',
    ...routeFor(best, upstream),
    '',
  ].join('\n');
}

export function explainNoFit(bytes: Uint8Array): string {
  if (bytes.length === 0) return 'The sample is too small: it is empty.';
  const start = `It begins ${quoteBytes(bytes)}`;
  if (bytes.length < MIN_CAPTURE_BYTES) {
    const hint = framingHint(bytes);
    return `The sample is too small to tell: capture five frames or more.\n${start}${hint ? `; ${hint}` : ''}.`;
  }
  const advice =
    bytes.length < MODEST_CAPTURE
      ? 'The sample may be too small: capture five frames or more.'
      : 'Capture one direction only, from the start of a frame. If frames end with a pause or a close, try gap or close.';
  return `No framing fits. ${advice}\n${start}.`;
}

function routeFor({ framing, preset, largestPayload }: Detection, upstream: string): string[] {
  return [
    'routes:',
    '  device:',
    `    upstream: ${upstream}`,
    `    framing: ${describeFraming(framing)}`,
    ...(largestPayload > DEFAULT_MAX_FRAME_SIZE ? ['    maxFrameSize: 16MiB'] : []),
    ...(preset ? [`    # preset: ${preset}    # in place of framing, it also sets the rules for replies`] : []),
  ];
}

function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
