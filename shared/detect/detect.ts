import { createFraming } from '../framing/create.js';
import { type Candidate, findCandidates } from './candidates.js';
import { decodes, MAX_FRAME_BYTES } from './segmentation.js';

/** The search begins with the smallest sample, and takes the next only while the result is unclear. */
const SAMPLE_SIZES = [16_384, 131_072, 1_048_576];
const PLENTY_OF_FRAMES = 24;
/** A framing with less evidence than this is not offered, even as a guess. */
export const FEWEST_BITS = 1.5;
const SEARCH = { thorough: true, fewestBits: FEWEST_BITS };
export const MIN_CAPTURE_BYTES = 6;
const MAX_CANDIDATES = 5;
const RIVAL_MARGIN = 12;
const MAX_CHECKED = 16;

/** A candidate that has read the whole capture with no fault. */
export interface Detection extends Omit<Candidate, 'frames'> {
  readonly frames: number;
  readonly framesInSample: number;
}

/** Best first; empty if nothing fits. */
export function detectFramings(capture: Uint8Array): Detection[] {
  if (capture.length < MIN_CAPTURE_BYTES) return [];
  let detections: Detection[] = [];
  for (const size of SAMPLE_SIZES) {
    const confirmed = confirm(findCandidates(capture.subarray(0, size), SEARCH), capture);
    if (overturns(confirmed[0], detections[0])) detections = confirmed;
    const [best] = detections;
    if (size >= capture.length || (best?.isTested && best.framesInSample >= PLENTY_OF_FRAMES)) break;
  }
  return detections;
}

/**
 * Whether the result from a larger sample replaces the earlier one. Many lines in a small sample may all lie inside one
 * large frame, but only a framing with `isTested` is trusted to show that.
 */
function overturns(later: Detection | undefined, earlier: Detection | undefined): boolean {
  if (!later) return false;
  if (!earlier || earlier.framesInSample < PLENTY_OF_FRAMES) return true;
  return later.isTested && later.standing > earlier.standing;
}

/** The best candidate that reads the whole capture, and its close rivals. */
function confirm(candidates: readonly Candidate[], capture: Uint8Array): Detection[] {
  const confirmed: Detection[] = [];
  let lowestStanding = Number.NEGATIVE_INFINITY;
  for (const candidate of candidates.slice(0, MAX_CHECKED)) {
    if (candidate.standing < lowestStanding || confirmed.length === MAX_CANDIDATES) break;
    const detection = readAll(capture, candidate);
    if (!detection) continue;
    confirmed.push(detection);
    lowestStanding = Math.max(lowestStanding, candidate.standing - RIVAL_MARGIN);
  }
  return confirmed;
}

function readAll(capture: Uint8Array, candidate: Candidate): Detection | undefined {
  const framing = createFraming(candidate.framing, { maxFrameSize: MAX_FRAME_BYTES, borrowChunks: true });
  let frames = 0;
  const isClean = decodes(framing, capture, () => frames++);
  if (!isClean) return undefined;
  return { ...candidate, frames, framesInSample: candidate.frames.length };
}
