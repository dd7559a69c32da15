// Tracks how many of the bytes written to a socket its backend has read. A reply proves that its request was read.
// Beyond that the kernel is asked, but only while a timeout, a close or a waiting call depends on the result.

import type { Duplex } from 'node:stream';
import type { RouteConfig } from '../model/route.js';
import { measureUnread } from '../net/send-queues.js';

/** Less than this takes no backend long to read. */
const NEGLIGIBLE_BYTES = 1024;
const POLL_MS = 100;
const MAX_POLL_MS = 1000;
/**
 * The window is how much may be unread on a shared socket: this, plus what the backend read in about the last
 * `WINDOW_MS`.
 */
const MIN_WINDOW_BYTES = 32 * 1024;
const WINDOW_MS = 500;
/**
 * Where the kernel cannot be asked, a backend is assumed to read this fast, and to have at most `MAX_ASSUMED_BYTES`
 * unread.
 */
export const SLOW_DEVICE_BYTES_PER_MS = 16;
const MAX_ASSUMED_BYTES = 30_000 * SLOW_DEVICE_BYTES_PER_MS;

interface Written {
  readonly total: number;
  /** How much of it the kernel has. */
  readonly flushed: number;
}

export interface ProgressCallbacks {
  /** `from` is set if the backend has been reading, and is how far it had got before. */
  onReadProgress(from: number | undefined): void;
}

export class ReadProgress {
  /** When the backend was last seen to read, on the system's clock. */
  readingAt = -Infinity;
  /** The kernel has at some time reported more than a few unread bytes. */
  wasBehind = false;
  readonly #socket: Duplex;
  readonly #written: Written;
  readonly #config: RouteConfig;
  readonly #callbacks: ProgressCallbacks;
  #read = 0;
  /** Polling goes on until the backend has read this many bytes. */
  #target = 0;
  /** How many bytes were unread at the last poll. */
  #queued = 0;
  #flushed = 0;
  #measurable = true;
  #timer: NodeJS.Timeout | undefined;
  #polling: 'no' | 'later' | 'now' = 'no';
  #idlePolls = 0;
  #recent = 0;
  #recentAt = 0;
  #readAtRecent = 0;

  constructor(socket: Duplex, written: Written, config: RouteConfig, callbacks: ProgressCallbacks) {
    this.#socket = socket;
    this.#written = written;
    this.#config = config;
    this.#callbacks = callbacks;
  }

  /** Whether more than a few bytes may be unread. */
  get behind(): boolean {
    return this.#written.total - this.#read > NEGLIGIBLE_BYTES && !this.#config.datagrams;
  }

  /** How many bytes were seen to be unread, or 0. */
  get seenUnread(): number {
    return this.#measurable && this.#queued > NEGLIGIBLE_BYTES && this.behind ? this.#written.total - this.#read : 0;
  }

  /** Whether so much is unread that calls had better wait in the fair queue. If so, `onReadProgress` will follow. */
  isWindowFull(): boolean {
    const unread = this.#written.total - this.#read;
    if (unread < MIN_WINDOW_BYTES || !this.#measurable || this.#config.datagrams) return false;
    const now = performance.now();
    this.#recent = this.#recent * Math.exp((this.#recentAt - now) / WINDOW_MS) + this.#read - this.#readAtRecent;
    this.#recentAt = now;
    this.#readAtRecent = this.#read;
    const window = MIN_WINDOW_BYTES + this.#recent;
    // The kernel is asked at half the window, so that writes to a fast backend do not stop while it answers.
    if (unread < window / 2) return false;
    this.#target = this.#written.total;
    if (this.#queued <= NEGLIGIBLE_BYTES && this.#polling !== 'now') this.#pollIn(0);
    else this.watch();
    return unread >= window;
  }

  confirm(count: number): void {
    if (count > this.#read) this.#read = count;
  }

  /** Polls until the backend has read all that has been written so far. */
  watch(): void {
    this.#target = this.#written.total;
    if (this.#polling === 'no' && this.behind) this.#pollLater();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #pollLater(): void {
    const { reply, stall, idle } = this.#config.timeouts;
    const first = this.#config.replies.shared && this.#queued > NEGLIGIBLE_BYTES ? POLL_MS / 4 : POLL_MS;
    this.#pollIn(Math.min(first * 2 ** this.#idlePolls, MAX_POLL_MS, Math.min(reply, stall, idle) / 4));
  }

  #pollIn(delay: number): void {
    const target = this.#target;
    clearTimeout(this.#timer);
    this.#polling = delay ? 'later' : 'now';
    if (this.#socket.destroyed) return;
    this.#timer = setTimeout(async () => {
      this.#polling = 'now';
      const from = this.#read;
      // Under a steady flow of answers, the kernel is never asked.
      const isReading = (from < target || !delay) && (await this.#poll(delay));
      this.#polling = 'no';
      if (this.#socket.destroyed) return;
      if (this.#target - this.#read > NEGLIGIBLE_BYTES) this.#pollLater();
      this.#callbacks.onReadProgress(isReading ? from : undefined);
    }, delay);
  }

  /** Returns whether the backend has read anything since the last time. */
  async #poll(elapsed: number): Promise<boolean> {
    const { flushed } = this.#written;
    const start = performance.now();
    const measured = await measureUnread(this.#socket, !elapsed);
    const hasFlushed = flushed > this.#flushed;
    this.#flushed = flushed;
    // The wait for the kernel's answer says nothing about the speed of a backend that has kept up.
    if (measured === 0) this.#recentAt = Math.min(this.#recentAt + performance.now() - start, performance.now());
    const assumed = Math.min(flushed - this.#read - elapsed * SLOW_DEVICE_BYTES_PER_MS, MAX_ASSUMED_BYTES);
    const queued = measured ?? Math.max(0, assumed);
    // While one large frame is being written, `flushed` stands still, and only the queue shows a change.
    const isReading = flushed - queued > this.#read || queued < this.#queued;
    // A row can be missed while the list changes, so a socket that has been found once stays measurable.
    if (measured === undefined && this.wasBehind) return false;
    this.#measurable = measured !== undefined;
    this.#queued = queued;
    this.confirm(flushed - queued);
    this.wasBehind ||= this.#measurable && queued > NEGLIGIBLE_BYTES;
    this.#idlePolls = isReading ? 0 : this.#idlePolls + 1;
    if (isReading) this.readingAt = performance.now();
    // A guess may keep a closing socket open, but must not put off a timeout.
    return this.#measurable ? isReading : hasFlushed;
  }
}
