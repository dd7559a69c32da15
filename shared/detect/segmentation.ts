import { FramegateError } from '../errors.js';
import { createFraming } from '../framing/create.js';
import type { FramingName, FramingObject } from '../framing/spec.js';
import type { Framing } from '../framing/types.js';

export type DetectedFraming = FramingName | FramingObject;

export function nameOf(framing: DetectedFraming): string {
  return typeof framing === 'string' ? framing : framing.type;
}

/** Where a frame lies in a sample. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** One way to cut a sample into frames. */
export interface Segmentation {
  readonly framing: DetectedFraming;
  readonly preset?: string;
  /** The whole frames, framing bytes included. */
  readonly frames: readonly Span[];
  /** A frame whose header is in the sample, and whose end is past it. */
  readonly unfinished?: Span | undefined;
  /** The places of the bytes that the framing dictates, once the frames' sizes are given. */
  readonly marks: readonly number[];
  /** How unusual the framing is: it is thought to have a share of 2^-rarity among backends. */
  readonly rarity: number;
  /** Bits for or against it that come from what its payloads hold. */
  readonly bonus?: number;
  /** Every frame passed a test that it could have failed. An end marker alone is no test, since it can cut any bytes. */
  readonly isTested: boolean;
}

export const MAX_FRAME_BYTES = 16 * 1024 * 1024;
/** A segmentation that cuts more frames than this from one sample is not worth the time to score. */
export const MAX_FRAMES = 8192;

const builtByName = new Map<FramingName, Framing>();
const builtByObject = new WeakMap<FramingObject, Framing>();

/** A framing whose payloads are views of whole frames, so that their places can be read off. */
function locatingFraming(framing: DetectedFraming): Framing {
  const isName = typeof framing === 'string';
  let built = isName ? builtByName.get(framing) : builtByObject.get(framing);
  if (built) return built;
  const spec = isName ? { type: framing } : framing;
  built = createFraming({ ...spec, verbatim: true }, { maxFrameSize: MAX_FRAME_BYTES, borrowChunks: true });
  if (isName) builtByName.set(framing, built);
  else builtByObject.set(framing, built);
  return built;
}

/** Undefined if a framing refuses what `work` gives it. */
export function unlessRefused<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof FramegateError) return undefined;
    throw error;
  }
}

/** Whether the real decoder reads `bytes` with no fault. They may stop inside a frame. */
export function decodes(framing: Framing, bytes: Uint8Array, onFrame: (payload: Uint8Array) => void): boolean {
  const isClean = unlessRefused(() => {
    framing.decoder(onFrame).push(bytes);
    return true;
  });
  return isClean ?? false;
}

/** No frames, if the decoder finds a fault. */
export function locateFrames(framing: DetectedFraming, sample: Uint8Array): Span[] {
  const frames: Span[] = [];
  const isClean = decodes(locatingFraming(framing), sample, (frame) => {
    const start = frame.byteOffset - sample.byteOffset;
    if (frames.length <= MAX_FRAMES) frames.push({ start, end: start + frame.length });
  });
  return isClean ? frames : [];
}

export function addMarks(marks: number[], from: number, to: number): void {
  for (let at = from; at < to; at++) marks.push(at);
}
