// The text that the detect command prints.
import { quoteBytes } from '../sensitive.js';
import { countOf } from '../show.js';
import { type Listed, showListing } from './backends.js';
import { describeFraming } from './describe.js';
import { type Detection, MIN_CAPTURE_BYTES } from './detect.js';
import { framingHint } from './hint.js';

export interface ProposedRoute {
  /** The lines of YAML under the route's name, with no indent. */
  readonly lines: readonly string[];
  /** Each makes the route a guess, and says what would settle it. */
  readonly doubts: readonly string[];
  readonly remarks: readonly string[];
  /** The first payloads that the route makes of each direction. */
  readonly requests: readonly Uint8Array[];
  readonly received: readonly Uint8Array[];
}

export interface Report {
  readonly heading: string;
  readonly notes: readonly string[];
  readonly conversations: readonly Listed[];
  /** The backend's bytes, or the client's if the backend said nothing. */
  readonly bytes: Uint8Array;
  readonly route: ProposedRoute | undefined;
  /** The framings that fit `bytes`, best first. It may have to search all of them, so call it only to show the result. */
  candidates(): readonly Pick<Detection, 'framing' | 'frames'>[];
}

/** Fewer bytes than this seldom hold enough frames to show a pattern. */
const MODEST_CAPTURE = 64;

function section(title: string, rows: readonly string[]): string[] {
  return rows.length > 0 ? ['', title, ...rows] : [];
}

function showPayloads(payloads: readonly Uint8Array[]): string[] {
  return payloads.map((payload) => `  ${countOf(payload.length, 'byte').padStart(11)}  ${quoteBytes(payload)}`);
}

/** The route comes last, so that all from `routes:` on is a config file. */
export function report({ heading, notes, conversations, bytes, candidates, route }: Report): string[] {
  const opening = [heading, ...notes, ...(conversations.length > 1 ? ['', ...showListing(conversations)] : [])];
  if (!route) return [...opening, ...explainNoFit(bytes).split('\n')];
  const { lines, doubts, remarks, requests, received } = route;
  // With two directions, the turns have ruled out most of what the stream alone would allow.
  const ranking = requests.length > 0 ? [] : candidates();
  return [
    ...opening,
    ...section(
      'Framings that fit, best first:',
      ranking.map(
        ({ framing, frames }, at) => `  ${at + 1}. ${describeFraming(framing)}  (${countOf(frames, 'frame')})`,
      ),
    ),
    ...section('The first requests, as a page would send them:', showPayloads(requests)),
    ...section('The first payloads, as a page would get them:', showPayloads(received)),
    ...(remarks.length > 0 ? ['', ...remarks] : []),
    ...section(
      'This route is a guess:',
      doubts.map((doubt) => `  - ${doubt}`),
    ),
    '',
    'A route for framegate.yaml:',
    '',
    'routes:',
    '  device:',
    ...lines.map((line) => `    ${line}`),
  ];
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
      : 'Begin at the start of a frame. A capture from tcpdump -w also shows the turns and the pauses. If frames end with a pause or a close, try gap or close.';
  return `No framing fits. ${advice}\n${start}.`;
}
