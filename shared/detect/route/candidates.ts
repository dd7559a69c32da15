import type { Detection } from '../detect.js';
import { type DetectedFraming, nameOf } from '../segmentation.js';
import { cutTurns, isSame } from './cut.js';
import type { Inference } from './infer.js';

type Candidate = Pick<Detection, 'framing' | 'frames'>;

/** One spelling for framings that cut alike. */
function plainest(framing: DetectedFraming): DetectedFraming {
  if (framing === 'cr') return { type: 'delimiter', end: 'hex:0d' };
  if (typeof framing === 'string') return framing;
  const { verbatim: _, ...rest } = framing as { type: string; verbatim?: boolean };
  return Object.keys(rest).length === 1 ? plainest(rest.type as DetectedFraming) : (rest as DetectedFraming);
}

/** The route's framing comes first, since turns are better evidence than the stream. `gap` and `close` are not listed. */
export function rankCandidates(detections: readonly Detection[], { receive, received }: Inference): Candidate[] {
  const found = detections.map(({ framing, frames }) => ({ framing, frames }));
  const frames = cutTurns(receive, received)?.payloads.flat().length;
  if (['gap', 'close'].includes(nameOf(receive)) || !frames) return found;
  const own = found.find(({ framing }) => isSame(plainest(framing), plainest(receive))) ?? { framing: receive, frames };
  return [own, ...found.filter((candidate) => candidate !== own)];
}
