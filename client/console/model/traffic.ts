import { FramegateError, messageOf } from '../../../shared/errors.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import type { TapFrame, TapSource } from '../../../shared/tap.js';
import { readMessage } from './api-message.js';
import type { PayloadFormat } from './payload.js';
import { SeriesSet } from './plot-series.js';
import { TrafficStats } from './traffic-stats.js';

export interface Failure {
  readonly code: string;
  readonly message: string;
  readonly outcome?: string;
}

export function failureOf(thrown: unknown): Failure {
  return thrown instanceof FramegateError ? thrown : { code: 'CLOSED', message: messageOf(thrown), outcome: 'unknown' };
}

export type CallKind = 'request' | 'send';

export interface TappedFrame {
  readonly event: Omit<TapFrame, 'bytes' | 'payload'>;
  readonly payload: Uint8Array;
  /** The entry holds this frame's bytes as they were on the wire, and not just its payload. */
  readonly isWire: boolean;
  /** 1 for each framing byte. */
  readonly marks: Uint8Array | undefined;
}

/** What a tap says of an entry. */
export interface TapDetails {
  readonly source?: TapSource & { readonly latency?: number };
  /** Each key is the entry's `sent.payload`, or one of its `frames`. */
  readonly frames: WeakMap<Uint8Array, TappedFrame>;
  readonly isProblem: boolean;
}

/** One row of the timeline. An `event` is a change in the connection. */
export interface Entry {
  readonly kind: CallKind | 'message' | 'event';
  readonly time: number;
  /** The route as it was at `time`, since a reload may change it. */
  readonly route: RouteStatus;
  readonly sent?: { readonly payload: Uint8Array; readonly format: PayloadFormat };
  readonly note?: string;
  /** Of a long reply, the first frames and the latest. */
  readonly frames: Uint8Array[];
  frameCount: number;
  /** Set while a call is unsettled. */
  cancel?: () => void;
  latency?: number;
  failure?: Failure;
  /** The backend answered with one of an `api` route's errors. */
  hasApiError?: boolean;
  /** Set in the view of all clients. */
  readonly tap?: TapDetails;
}

/** Messages have their own bound, so that a flood of them does not push the calls out. */
export const MAX_MESSAGES = 300;
const MAX_OTHER_ENTRIES = 200;
export const MAX_BYTES = 8 * 1024 * 1024;
export const MAX_REPLY_FRAMES = 32;
const MAX_REPLY_BYTES = 1024 * 1024;

function sizeOf({ sent, frames }: Entry): number {
  return frames.reduce((size, frame) => size + frame.length, sent?.payload.length ?? 0);
}

/** Changes whenever there is something new to show of an entry. */
export function versionOf(entry: Entry): string {
  return `${entry.frameCount} ${!entry.cancel} ${!entry.failure}`;
}

/** The recent traffic of one connection, within fixed bounds, and counts of all of it. */
export class Traffic {
  /** Oldest first. */
  readonly entries = new Set<Entry>();
  readonly counts = { calls: 0, messages: 0, errors: 0, dropped: 0 };
  readonly stats = new TrafficStats();
  readonly series = new SeriesSet();
  readonly #messages: Entry[] = [];
  readonly #others: Entry[] = [];
  #bytes = 0;

  add(entry: Entry): void {
    this.entries.add(entry);
    this.#bytes += sizeOf(entry);
    (entry.kind === 'message' ? this.#messages : this.#others).push(entry);
    if (entry.kind === 'message') this.counts.messages++;
    if (entry.sent) this.counts.calls++;
    if (entry.failure || entry.tap?.isProblem) this.counts.errors++;
    if (entry.kind !== 'event') this.stats.countFrame(Date.now());
    for (const frame of entry.frames) this.#readApi(entry, frame);
    this.#trim(entry);
  }

  addFrame(call: Entry, frame: Uint8Array): void {
    const before = sizeOf(call);
    if (call.frames.length >= MAX_REPLY_FRAMES || before > MAX_REPLY_BYTES) call.frames.pop();
    call.frames.push(frame);
    call.frameCount++;
    this.stats.countFrame(Date.now());
    if (this.entries.has(call)) this.#bytes += sizeOf(call) - before;
    this.#readApi(call, frame);
    this.#trim(call);
  }

  settle(call: Entry, latency: number, failure?: Failure): void {
    Object.assign(call, { cancel: undefined, latency, failure });
    if (failure && !call.hasApiError) this.counts.errors++;
    if (!failure && call.kind === 'request') this.stats.countLatency(latency);
  }

  #readApi(entry: Entry, frame: Uint8Array): void {
    const { api } = entry.route;
    const message = api && readMessage(frame, 'receive');
    if (!message) return;
    if (entry.kind === 'message') this.series.add(api, message, performance.now());
    if (message.error === undefined || entry.hasApiError) return;
    entry.hasApiError = true;
    this.counts.errors++;
  }

  /** `newest` stays, whatever its size. */
  #trim(newest: Entry): void {
    if (this.#messages.length > MAX_MESSAGES) this.#drop(this.#messages);
    if (this.#others.length > MAX_OTHER_ENTRIES) this.#drop(this.#others);
    for (const queue of [this.#messages, this.#others]) {
      while (this.#bytes > MAX_BYTES && queue.some((entry) => entry !== newest)) {
        this.#drop(queue, queue[0] === newest ? 1 : 0);
      }
    }
  }

  #drop(queue: Entry[], at = 0): void {
    for (const entry of queue.splice(at, 1)) {
      this.entries.delete(entry);
      this.#bytes -= sizeOf(entry);
      this.counts.dropped++;
    }
  }
}
