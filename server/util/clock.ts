import { MAX_DELAY_MS } from '../../shared/timers.js';

/** Timeouts run on the bridge's clock, which a test can move by hand. Closing and leases wait in real time. */
export interface Clock {
  now(): number;
  /** Returns a function that cancels the call. An `unref` timer does not keep the process alive. */
  after(delay: number, fire: () => void, unref?: boolean): () => void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  after(delay, fire, unref) {
    const timer = setTimeout(fire, Math.min(Math.ceil(delay), MAX_DELAY_MS));
    if (unref) timer.unref();
    return () => clearTimeout(timer);
  },
};

/**
 * One timer for many deadlines. It only ever moves earlier, so a deadline that moves later costs nothing;
 * when it fires, its owner sees what is due and sets it again.
 */
export class DeadlineTimer {
  readonly #clock: Clock;
  readonly #onDeadline: () => void;
  #at = Infinity;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, onDeadline: () => void) {
    this.#clock = clock;
    this.#onDeadline = onDeadline;
  }

  set(at: number): void {
    if (at >= this.#at) return;
    this.#cancel?.();
    this.#at = at;
    this.#cancel = this.#clock.after(Math.max(0, at - this.#clock.now()), () => {
      this.clear();
      this.#onDeadline();
    });
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#at = Infinity;
  }
}

export function showDuration(milliseconds: number): string {
  return milliseconds % 1000 === 0 ? `${milliseconds / 1000}s` : `${milliseconds}ms`;
}
