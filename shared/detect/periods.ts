import { MAX_FRAMES, type Segmentation } from './segmentation.js';

const MAX_SIZE_BYTES = 512;
const BYTES_COMPARED = 4096;

/** Records of one size show only in their likeness to each other. */
export function* splitByFixedSizes(sample: Uint8Array): Generator<Segmentation> {
  const likeness = [0, likenessAt(sample, 1)];
  for (let size = 2; size <= MAX_SIZE_BYTES && 3 * size <= sample.length; size++) {
    const own = likenessAt(sample, size);
    // Data that repeats at one size also repeats at its multiples, so a multiple counts only if it is clearly more alike.
    const isMultiple = likeness.some((other, divisor) => divisor > 1 && size % divisor === 0 && other > 0.9 * own);
    likeness.push(own);
    const count = Math.floor(sample.length / size);
    if (isMultiple || count > MAX_FRAMES) continue;
    const frames = Array.from({ length: count }, (_, index) => ({ start: index * size, end: (index + 1) * size }));
    // A very short period is more often a number within a frame than a frame.
    const rarity = 5 + 4 * Math.max(0, 6 - size);
    yield { framing: { type: 'fixed', size }, frames, marks: [], rarity, isTested: false };
  }
}

/** The share of bytes that equal the byte `distance` further on. */
function likenessAt(sample: Uint8Array, distance: number): number {
  const compared = Math.min(sample.length - distance, BYTES_COMPARED);
  let equal = 0;
  for (let at = 0; at < compared; at++) if (sample[at] === sample[at + distance]) equal++;
  return equal / compared;
}
