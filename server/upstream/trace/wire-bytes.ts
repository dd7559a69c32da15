// A decoder gives payloads alone. To learn which bytes made each, it is fed one frame at a time while a tap is open.

import type { Decoder } from '../../../shared/framing/types.js';
import { wrapDecoder } from '../../../shared/framing/wrap-decoder.js';

/** Of a longer frame, only this much of the start is shown. */
export const MAX_SHOWN_BYTES = 64 * 1024;

export interface Wire {
  readonly size: number;
  /** At most the first `MAX_SHOWN_BYTES`. They may be a view. Unset if they came before the tap was open. */
  readonly bytes: Uint8Array | undefined;
}

export interface WireCallbacks {
  /** Runs one step of the decoder. */
  around<Result>(step: () => Result): Result;
  /** The step has made one frame, of these bytes. */
  onFramed(wire: Wire): void;
  onSkipped(reason: 'junk' | 'padding' | 'unframed', wire: Wire): void;
}

const NOTHING: Wire = { size: 0, bytes: new Uint8Array(0) };

function joined({ size, bytes }: Wire, more: Uint8Array): Wire {
  if (!size) return { size: more.length, bytes: more.subarray(0, MAX_SHOWN_BYTES) };
  const added = more.subarray(0, MAX_SHOWN_BYTES - (bytes?.length ?? 0));
  return { size: size + more.length, bytes: bytes && added.length ? Buffer.concat([bytes, added]) : bytes };
}

/** A custom decoder may say only whether it holds anything, so that much is guessed from `fed`. */
function heldBy(decoder: Decoder, fed: number): number {
  return decoder.heldBytes ?? (decoder.inFrame ? Math.max(fed, 1) : 0);
}

/** Follows the bytes of one socket through its decoder. */
export class WireBytes {
  /** How many frames the present step has made. Whoever takes the decoder's frames counts them here. */
  frames = 0;
  readonly #callbacks: WireCallbacks;
  /** What the decoder holds. */
  #pending = NOTHING;

  constructor(callbacks: WireCallbacks) {
    this.#callbacks = callbacks;
  }

  /** A decoder that behaves as `inner` does. */
  follow(inner: Decoder): Decoder {
    const pushSome = (chunk: Uint8Array, frames: number): number => {
      let at = 0;
      for (let left = frames; at < chunk.length; ) {
        const newFrames = inner.heldBytes ? 0 : 1;
        if (newFrames && left-- <= 0) break;
        const rest = chunk.subarray(at);
        at += this.#step(inner, rest, () => inner.pushSome?.(rest, newFrames));
      }
      return at;
    };
    return wrapDecoder(inner, {
      pushSome: inner.pushSome && pushSome,
      push: (chunk) =>
        void (inner.pushSome ? pushSome(chunk, chunk.length) : this.#step(inner, chunk, () => void inner.push(chunk))),
      end: () => void this.#step(inner, new Uint8Array(0), () => void inner.end()),
      silence: () => void this.#step(inner, new Uint8Array(0), () => void inner.silence?.()),
    });
  }

  /** What is held so far must not be shown. */
  hide(): void {
    if (this.#pending.size) this.#pending = { size: this.#pending.size, bytes: undefined };
  }

  /** The decoder is about to be fed directly. */
  forget(): void {
    this.#pending = NOTHING;
  }

  /** No more will come. */
  finish(): void {
    const pending = this.#pending;
    this.#pending = NOTHING;
    if (pending.size) this.#callbacks.onSkipped('unframed', pending);
  }

  /** `run` returns how much of `chunk` it has taken, unless that is all of it. */
  #step(inner: Decoder, chunk: Uint8Array, run: () => number | undefined): number {
    const held = heldBy(inner, this.#pending.size);
    const before = held === this.#pending.size ? this.#pending : { size: held, bytes: undefined };
    const skippedBefore = inner.skipped ?? 0;
    this.#pending = NOTHING;
    this.frames = 0;
    return this.#callbacks.around(() => {
      let used: number;
      try {
        used = run() ?? chunk.length;
      } catch (thrown) {
        if (!this.frames) this.#callbacks.onSkipped('unframed', joined(before, chunk));
        throw thrown;
      }
      this.#account(joined(before, chunk.subarray(0, used)), inner, (inner.skipped ?? 0) - skippedBefore);
      return used;
    });
  }

  #account(fed: Wire, decoder: Decoder, junk: number): void {
    const held = heldBy(decoder, fed.size);
    if (this.frames) {
      if (this.frames === 1 && !held && !junk && !decoder.guessesInFrame) this.#callbacks.onFramed(fed);
      if (junk) this.#callbacks.onSkipped('junk', { size: junk, bytes: undefined });
      return;
    }
    const size = fed.size - held;
    if (size > 0) this.#callbacks.onSkipped(junk ? 'junk' : 'padding', { size, bytes: fed.bytes?.subarray(0, size) });
    if (!held) return;
    const kept = size && fed.size > MAX_SHOWN_BYTES ? undefined : fed.bytes?.subarray(size);
    // A copy, since the socket may read into the same memory again.
    this.#pending = { size: held, bytes: kept && Buffer.from(kept) };
  }
}
