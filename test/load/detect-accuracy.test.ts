import { expect, it } from 'vitest';
import { detectFramings } from '../../shared/detect/detect.js';
import { cutsRightly, makeCapture, makeNoise } from '../shared/detect/generator.js';

// The detector was tuned on seeds below 3,000. Keep these for judging it.
const FIRST_SEED = Number(process.env.DETECT_SEED ?? 1_000_000);
const COUNT = Number(process.env.DETECT_COUNT ?? 540);
const seeds = Array.from({ length: COUNT }, (_, index) => FIRST_SEED + index);
const timeout = 200 * COUNT;

function shareOf(what, passes) {
  const share = seeds.filter(passes).length / COUNT;
  if (process.env.DETECT_COUNT) console.log(`${what}: ${(100 * share).toFixed(1)}% of ${COUNT}`);
  return share;
}

it('cuts 95% of generated captures rightly with its first candidate', { timeout }, () => {
  const share = shareOf('captures cut rightly', (seed) => {
    const capture = makeCapture(seed);
    const [best] = detectFramings(capture.bytes);
    return best && cutsRightly(best.framing, capture);
  });
  expect(share).toBeGreaterThanOrEqual(0.95);
});

it('finds no candidate in 95% of random samples', { timeout }, () => {
  const share = shareOf('random samples with no candidate', (seed) => detectFramings(makeNoise(seed)).length === 0);
  expect(share).toBeGreaterThanOrEqual(0.95);
});
