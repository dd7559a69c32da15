// `echo`. A backend's repeat of what was written is taken out of its bytes before they are framed, since it need not
// be a frame of its own there: the two directions may be framed differently, and a silence or a prompt may end only
// the reply that follows. A repeat is looked for wherever a frame could begin. This knows nothing of sockets.

import { equalBytes, matchLength } from '../../shared/bytes.js';
import { CR, LF } from '../../shared/framing/ascii.js';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Decoder, Framing } from '../../shared/framing/types.js';
import { wrapDecoder } from '../../shared/framing/wrap-decoder.js';
import type { ListNode } from '../util/linked-list.js';
import { LinkedList } from '../util/linked-list.js';

/** Writes wait while the backend has this much still to repeat. */
const MAX_UNREPEATED_BYTES = 4 * 1024 * 1024;
const ENTRY_OVERHEAD = 128;
/** A repeat is still recognised if the backend has failed to repeat this many frames before it. */
const MAX_MISSING = 8;
const MAX_LOST_DATAGRAMS = 64;

interface Written extends ListNode<Written> {
  /** How many bytes had been written to the socket, up to and including this frame. */
  readonly end: number;
  /** The ways in which it may come back. */
  readonly forms: readonly Uint8Array[];
  readonly cost: number;
  readonly at: number;
  /**
   * By order, its reply could look like the repeat of a later frame, so no later repeat is looked for before its own.
   */
  readonly awaitsReply: boolean;
}

interface Candidate {
  readonly written: Written;
  readonly bytes: Uint8Array;
}

export interface EchoSettings {
  readonly framing: Framing;
  readonly datagrams: boolean;
  /** How long a repeat may take. */
  readonly repeatTimeout: number;
  now(): number;
  /** `end` is where the frame that came back ends among the socket's bytes. */
  onRepeat?(bytes: Uint8Array, end: number): void;
}

/** What one socket's backend has yet to repeat. */
export class EchoFilter {
  /** Where the last frame that came back ends among the socket's bytes. */
  repeatedUpTo = -1;
  readonly #settings: EchoSettings;
  /** A terminal repeats a lone CR or LF as CR LF. */
  readonly #isText: boolean;
  readonly #unrepeated = new LinkedList<Written>();
  #cost = 0;
  /** The written frames that begin with the last `#matched` bytes received. */
  #candidates: Candidate[] = [];
  #matched = 0;
  #lfMayFollow = false;
  #activeAt = -Infinity;

  constructor(settings: EchoSettings) {
    const { content, binarySafe } = traitsOf(settings.framing, 'send');
    this.#settings = settings;
    this.#isText = content !== 'binary' && !binarySafe && !settings.datagrams;
  }

  get full(): boolean {
    return this.#cost >= MAX_UNREPEATED_BYTES && this.#unrepeated.size > 1;
  }

  /** `frame` is as it goes on the wire, and `end` is where it ends among the socket's bytes. */
  expect(frame: Uint8Array, end: number, awaitsReply: boolean): void {
    if (!frame.length) return;
    const forms = [Buffer.from(frame)];
    if (this.#isText && frame.at(-1) === LF && frame.at(-2) !== CR) {
      forms.push(Buffer.concat([frame.subarray(0, -1), Uint8Array.of(CR, LF)]));
    }

    const cost = forms.length * (ENTRY_OVERHEAD + frame.length);
    this.#unrepeated.push({ end, forms, cost, at: this.#settings.now(), awaitsReply });
    this.#cost += cost;
  }

  /** The backend has dealt with the frames up to there, so any repeat of them has come. */
  forgetUpTo(end: number): void {
    for (let first = this.#unrepeated.first; first && first.end <= end; first = this.#unrepeated.first) {
      this.#unrepeated.remove(first);
      this.#cost -= first.cost;
    }
  }

  /** The wait for each repeat begins again. */
  restartWait(): void {
    this.#activeAt = this.#settings.now();
  }

  /** A decoder that gives `inner` all but the repeats. */
  around(inner: Decoder): Decoder {
    const pushSome = (chunk: Uint8Array, frames: number): number =>
      this.#settings.datagrams ? this.#pushDatagram(inner, chunk) : this.#pushSome(inner, chunk, frames);
    return wrapDecoder(inner, {
      pushSome,
      push(chunk) {
        for (let at = 0; at < chunk.length; ) at += pushSome(chunk.subarray(at), chunk.length);
      },
      end: () => {
        this.#release(inner);
        inner.end();
      },
      silence: () => inner.silence?.(),
    });
  }

  /** Any datagram may be lost, so a repeat need not be that of the oldest written frame. */
  #pushDatagram(inner: Decoder, datagram: Uint8Array): number {
    let written = this.#unrepeated.first;
    for (let passed = 0; written && !written.forms.some((form) => equalBytes(form, datagram)); passed++) {
      written = passed < MAX_LOST_DATAGRAMS ? written.next : undefined;
    }
    if (written) this.#onRepeated(written, datagram);
    else {
      this.#forgetOverdue();
      inner.push(datagram);
    }
    return datagram.length;
  }

  #pushSome(inner: Decoder, chunk: Uint8Array, frames: number): number {
    let at = 0;
    for (let left = frames; left > 0 && at < chunk.length; left--) {
      const rest = chunk.subarray(at);
      const skipsLf = this.#lfMayFollow && rest[0] === LF;
      this.#lfMayFollow = false;
      if (skipsLf) at++;
      else if (!this.#unrepeated.size && !this.#matched) return at + pushFrames(inner, rest, left);
      else at += this.#matched || !inner.inFrame ? this.#match(inner, rest) : pushToFrameEnd(inner, rest);
    }
    return at;
  }

  /** Takes the start of `chunk` as a repeat, or as part of one, or else as a frame. Returns how many bytes that was. */
  #match(inner: Decoder, chunk: Uint8Array): number {
    const from = this.#matched;
    const candidates = from ? this.#candidates : this.#findCandidates();
    const lengths = candidates.map(({ bytes }) => matchLength(chunk, 0, bytes.subarray(from)));
    const ends = lengths.filter((length, index) => from + length === candidates[index]?.bytes.length);
    const used = ends.length ? Math.min(...ends) : Math.max(0, ...lengths);
    this.#candidates = candidates.filter((_, index) => (lengths[index] ?? 0) >= used);
    this.#matched += used;
    const whole = this.#candidates.find(({ bytes }) => bytes.length === this.#matched);
    if (whole) {
      this.#matched = 0;
      this.#candidates = [];
      this.#lfMayFollow = this.#isText && whole.bytes.at(-1) === CR;
      this.#onRepeated(whole.written, whole.bytes);
    } else if (used < chunk.length) {
      this.#forgetOverdue();
      const hadBegun = this.#matched > 0;
      this.#release(inner);
      // The released bytes were padding or whole frames, so a repeat may begin here.
      if (hadBegun && !inner.inFrame) return used;
      return used + pushToFrameEnd(inner, chunk.subarray(used));
    }
    return used;
  }

  /** Gives the decoder the bytes that were held back because they looked like the start of a repeat. */
  #release(inner: Decoder): void {
    const held = this.#candidates[0]?.bytes.subarray(0, this.#matched);
    this.#matched = 0;
    this.#candidates = [];
    if (held?.length) inner.push(held);
  }

  #findCandidates(): Candidate[] {
    const candidates: Candidate[] = [];
    for (let written = this.#unrepeated.first, missing = 0; written && missing <= MAX_MISSING; missing++) {
      for (const bytes of written.forms) candidates.push({ written, bytes });
      written = written.awaitsReply && !this.#isOverdue(written) ? undefined : written.next;
    }
    return candidates;
  }

  #isOverdue({ at }: Written): boolean {
    return Math.max(at, this.#activeAt) + this.#settings.repeatTimeout <= this.#settings.now();
  }

  #forgetOverdue(): void {
    for (let first = this.#unrepeated.first; first && this.#isOverdue(first); first = this.#unrepeated.first)
      this.forgetUpTo(first.end);
  }

  #onRepeated({ end }: Written, bytes: Uint8Array): void {
    this.#settings.onRepeat?.(bytes, end);
    this.repeatedUpTo = end;
    this.forgetUpTo(end);
    this.restartWait();
  }
}

function pushFrames(decoder: Decoder, chunk: Uint8Array, frames: number): number {
  if (decoder.pushSome) return decoder.pushSome(chunk, frames);
  const part = chunk.subarray(0, frames);
  decoder.push(part);
  return part.length;
}

/** Takes at least a byte, and none past the end of a frame. */
function pushToFrameEnd(decoder: Decoder, chunk: Uint8Array): number {
  return decoder.pushSome?.(chunk, 0) || pushFrames(decoder, chunk, 1);
}
