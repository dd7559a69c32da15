// Scores by minimum description length: a framing is likely if it lets the sample be written in fewer bits. It saves the
// bytes that it dictates, and costs its own name and the frames' sizes. Chance saves n bits about once in 2^n samples.
import { isDigit, isLetter, isText } from '../framing/ascii.js';
import type { Segmentation, Span } from './segmentation.js';

/** A prior: the count that each byte value starts with, before the sample's own bytes are counted. */
interface Expectation {
  readonly text: number;
  readonly other: number;
}

const UNIFORM: Expectation = { text: 64, other: 64 };
const EXPECTATIONS: readonly Expectation[] = [UNIFORM, { text: 0.4, other: 0.4 }, { text: 0.4, other: 0.02 }];
const TEXT_VALUES = 98;
/** Frames tend to resemble each other in this many bytes at each edge. */
const EDGE_BYTES = 6;
/** Likeness only suggests a boundary: cuts a few bytes off the true ones show nearly as much. */
const EDGE_WEIGHT = 0.4;

export interface Score {
  /** The bits saved: how far the segmentation is from chance. */
  readonly bits: number;
  /** The score by which candidates are ranked. It is `bits`, with less credit for the frames of an untested framing. */
  readonly standing: number;
}

export class Scorer {
  private readonly sample: Uint8Array;
  /** Occurrences of each byte value, with the expected ones added. */
  private readonly weights = new Float64Array(256);
  private readonly totalWeight: number;
  private readonly isMarked: Uint8Array;
  private readonly seen = new Uint32Array(256);

  constructor(sample: Uint8Array) {
    this.sample = sample;
    this.isMarked = new Uint8Array(sample.length);
    const costs = EXPECTATIONS.map((expectation) => this.costOfBytes(expectation));
    const best = EXPECTATIONS[costs.indexOf(Math.min(...costs))] ?? UNIFORM;
    for (let byte = 0; byte < 256; byte++) {
      this.weights[byte] = (this.seen[byte] ?? 0) + (isText(byte) ? best.text : best.other);
    }
    this.totalWeight = sample.length + totalOf(best);
  }

  score(segmentation: Segmentation): Score {
    const { frames, unfinished, marks } = segmentation;
    const sizes = (unfinished ? [...frames, unfinished] : frames).map(({ start, end }) => end - start);
    const saved = this.savedByMarks(marks) + EDGE_WEIGHT * this.savedAtEdges(segmentation);
    const byFrames = saved - costOfSizes(sizes) - costOfGaps(frames);
    const once =
      this.savedAtEnd(segmentation) + (segmentation.bonus ?? 0) - segmentation.rarity - this.costOfOddStart(frames);
    return { bits: byFrames + once, standing: (segmentation.isTested ? byFrames : levelOff(byFrames)) + once };
  }

  /** Leaves the count of each byte value in `seen`. */
  private costOfBytes(expectation: Expectation): number {
    const seen = this.seen.fill(0);
    let total = totalOf(expectation);
    let bits = 0;
    for (const byte of this.sample) {
      const count = seen[byte] ?? 0;
      bits += Math.log2(total++ / (count + (isText(byte) ? expectation.text : expectation.other)));
      seen[byte] = count + 1;
    }
    return bits;
  }

  private savedByMarks(marks: readonly number[]): number {
    const removed = this.seen.fill(0);
    let total = this.totalWeight;
    let bits = 0;
    for (const at of marks) {
      const byte = this.sample[at] ?? 0;
      const count = (removed[byte] ?? 0) + 1;
      removed[byte] = count;
      bits += Math.log2(--total / ((this.weights[byte] ?? 0) - count));
    }
    return bits;
  }

  private savedAtEdges({ frames, marks }: Segmentation): number {
    if (frames.length < 2) return 0;
    for (const at of marks) this.isMarked[at] = 1;
    let bits = 0;
    for (let column = -EDGE_BYTES; column < EDGE_BYTES; column++) {
      bits += Math.max(0, this.savedInColumn(frames, column) - 2);
    }
    for (const at of marks) this.isMarked[at] = 0;
    return bits;
  }

  /** Predicts each frame's byte at `column` (from its end, if negative) from those of the frames before it. */
  private savedInColumn(frames: readonly Span[], column: number): number {
    const seen = this.seen.fill(0);
    let rows = 0;
    let bits = 0;
    for (const { start, end } of frames) {
      const at = column < 0 ? end + column : start + column;
      const isInFrontHalf = 2 * at < start + end;
      if (isInFrontHalf === column < 0 || this.isMarked[at]) continue;
      const byte = this.sample[at] ?? 0;
      const count = seen[byte] ?? 0;
      bits += Math.log2((1 + (count * this.totalWeight) / (this.weights[byte] ?? 1)) / ++rows);
      seen[byte] = count + 1;
    }
    return bits;
  }

  /** If every frame but the first opens with one same marker byte, the cuts fall inside the true marker. */
  private costOfOddStart(frames: readonly Span[]): number {
    const [first, second = 0] = frames.slice(0, 2).map(({ start }) => this.sample[start]);
    if (frames.length < 4 || first === second || isLetter(second) || isDigit(second)) return 0;
    return frames.every(({ start }, index) => index === 0 || this.sample[start] === second) ? 12 : 0;
  }

  /** Rewards a sample that ends where a frame does, and penalises a remainder that is longer than the mean frame. */
  private savedAtEnd({ frames }: Segmentation): number {
    const covered = frames.at(-1)?.end ?? 0;
    const meanSize = covered / frames.length;
    const remainder = this.sample.length - covered;
    return remainder === 0 ? Math.log2(meanSize) - 0.5 : -1.5 - Math.max(0, remainder / meanSize - 1);
  }
}

/** Without this, the commas within messages would outrank the line ends between them, only by being more numerous. */
function levelOff(bits: number): number {
  return bits <= 0 ? bits : 3 * Math.log2(1 + bits / 4);
}

function totalOf({ text, other }: Expectation): number {
  return TEXT_VALUES * text + (256 - TEXT_VALUES) * other;
}

function costOfNumber(value: number): number {
  return Math.log2(value) + 2.5;
}

/** The cheapest of three ways to list the sizes: around their mean, within their range, or as repeats. */
function costOfSizes(sizes: readonly number[]): number {
  const count = sizes.length;
  const largest = Math.max(...sizes);
  const mean = sizes.reduce((sum, size) => sum + size, 0) / count;
  const aroundMean = count * Math.log2(Math.E * mean) + 2 + Math.log2(count) / 2;
  const range = largest - Math.min(...sizes) + 1;
  const withinRange = costOfNumber(largest) + Math.log2(largest) + Math.max(0, count - 2) * Math.log2(range) + 2;

  const seen = new Map<number, number>();
  let asRepeats = 0;
  sizes.forEach((size, index) => {
    const repeats = seen.get(size) ?? 0;
    asRepeats += Math.log2((index + 1) / (repeats + 2 ** -costOfNumber(size)));
    seen.set(size, repeats + 1);
  });
  return Math.min(aroundMean, withinRange, asRepeats);
}

function costOfGaps(frames: readonly Span[]): number {
  return frames.reduce((bits, { start }, index) => bits + 2 * Math.log2(1 + start - (frames[index - 1]?.end ?? 0)), 0);
}
