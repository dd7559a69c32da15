import { fromLatin1, latin1 } from '../../bytes.js';
import { createFraming } from '../../framing/create.js';
import type { Framing } from '../../framing/types.js';
import { type DetectedFraming, MAX_FRAME_BYTES, nameOf, unlessRefused } from '../segmentation.js';
import type { Dialogue, Turn } from './dialogue.js';

/** Every candidate is run over the turns, so a flood of tiny frames is read only this far. */
const MAX_CUT_FRAMES = 20_000;
const SLICE_BYTES = 16_384;

export interface Cut {
  /** For each turn, the payloads that it completes. */
  readonly payloads: readonly string[][];
  /** Every turn ends where a frame does. The last may not, since a capture can stop anywhere. */
  readonly isAligned: boolean;
}

export function isSame(one: DetectedFraming, other: DetectedFraming): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

/** Nothing in the bytes shows where such a frame ends, so each turn is taken for one frame. */
export function isUnmarked(framing: DetectedFraming): boolean {
  return ['raw', 'gap', 'close'].includes(nameOf(framing));
}

function build(framing: DetectedFraming): Framing {
  return createFraming(framing, { maxFrameSize: MAX_FRAME_BYTES });
}

/** Runs the real decoder over the turns of one direction. Undefined if it finds a fault. */
export function cutTurns(framing: DetectedFraming, turns: readonly string[]): Cut | undefined {
  if (isUnmarked(framing)) {
    return { payloads: turns.map((turn) => (turn === '' ? [] : [turn])), isAligned: true };
  }
  return unlessRefused(() => {
    const payloads: string[][] = [];
    let frames = 0;
    const decoder = build(framing).decoder((payload) => {
      if (frames++ < MAX_CUT_FRAMES) payloads.at(-1)?.push(latin1(payload));
    });
    let isAligned = true;
    for (const [at, turn] of turns.entries()) {
      payloads.push([]);
      for (let from = 0; from < turn.length && frames < MAX_CUT_FRAMES; from += SLICE_BYTES) {
        decoder.push(fromLatin1(turn.slice(from, from + SLICE_BYTES)));
      }
      if (turn === '' || frames >= MAX_CUT_FRAMES) continue;
      const mayBeCutOff = at === turns.length - 1 && at >= 3;
      if (!mayBeCutOff && (decoder.inFrame || payloads[at]?.length === 0)) isAligned = false;
    }
    return { payloads, isAligned };
  });
}

/** Whether the bridge would write these very turns, given their payloads. */
export function writesBack(framing: DetectedFraming, turns: readonly string[]): boolean {
  const written = unlessRefused(() => {
    const { encode } = build(framing);
    const payloads = cutTurns(framing, turns)?.payloads.flat() ?? [];
    const frames = payloads.map((payload) => latin1(encode(fromLatin1(payload)))).join('');
    return payloads.length < MAX_CUT_FRAMES ? frames === turns.join('') : turns.join('').startsWith(frames);
  });
  return written === true;
}

/** The requests of each exchange. Under `raw`, only the pauses tell them apart. */
export function cutRequests(
  send: DetectedFraming,
  dialogues: readonly Dialogue[],
): readonly (readonly string[])[] | undefined {
  const turns: Turn[] = dialogues.flatMap(({ exchanges }) => exchanges.map(({ request }) => request));
  if (send === 'raw') return turns.map(({ bursts }) => bursts);
  return cutTurns(
    send,
    turns.map(({ text }) => text),
  )?.payloads;
}
