import { splitByUnusualDelimiters, splitByUsualDelimiters } from './delimiters.js';
import { splitByLengths } from './lengths.js';
import { splitByFixedSizes } from './periods.js';
import { type Recognition, recogniseProtocols, splitByPacketTypes } from './protocols.js';
import { type Score, Scorer } from './scorer.js';
import { MAX_FRAMES, type Segmentation } from './segmentation.js';

export interface Search {
  /** Also try rare header layouts, unusual delimiters and fixed sizes, at many times the cost. */
  readonly thorough: boolean;
  /** The least evidence that a framing needs, unless it is a recognised protocol. */
  readonly fewestBits: number;
}

export interface Candidate extends Recognition, Score, Pick<Segmentation, 'isTested'> {}

/** The score of a recognised protocol. */
const CERTAIN = Number.MAX_SAFE_INTEGER;
/** Bits that chance gives about once in a thousand samples. */
export const CLEAR_EVIDENCE = 10;
/** The rarest length header in a quick search: about a 2-byte inclusive length at offset 4. */
const RAREST_QUICK_HEADER = 9;

/** The framings that explain `sample`, best first. Of those that make the same cuts, the one with most evidence is kept. */
export function findCandidates(sample: Uint8Array, search: Search): Candidate[] {
  if (sample.every((byte) => byte === sample[0])) return [];
  const byCuts = new Map<string, Candidate>();
  const add = (candidate: Candidate): void => {
    const cuts = candidate.frames.map(({ end }) => end).join();
    const rival = byCuts.get(cuts) ?? candidate;
    const standing = Math.max(candidate.standing, rival.standing);
    byCuts.set(cuts, { ...(candidate.bits > rival.bits ? candidate : rival), standing });
  };
  for (const found of recogniseProtocols(sample)) add({ ...found, bits: CERTAIN, standing: CERTAIN, isTested: true });

  const scorer = new Scorer(sample);
  for (const segmentation of segmentations(sample, search.thorough)) {
    const { framing, preset, frames, isTested } = segmentation;
    if (frames.length === 0 || frames.length > MAX_FRAMES) continue;
    const score = scorer.score(segmentation);
    if (score.bits < (frames.length === 1 ? CLEAR_EVIDENCE : search.fewestBits)) continue;
    add({ framing, frames, isTested, preset, ...score });
  }
  return [...byCuts.values()].sort((a, b) => b.standing - a.standing);
}

function* segmentations(sample: Uint8Array, thorough: boolean): Generator<Segmentation> {
  yield* splitByUsualDelimiters(sample);
  yield* splitByLengths(sample, thorough ? Number.POSITIVE_INFINITY : RAREST_QUICK_HEADER);
  yield* splitByPacketTypes(sample);
  if (!thorough) return;
  yield* splitByUnusualDelimiters(sample);
  yield* splitByFixedSizes(sample);
}
