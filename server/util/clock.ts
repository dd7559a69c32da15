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
    let immediate: NodeJS.Immediate | undefined;
    // Timers run before sockets are polled. A late one would report a timeout although the reply is waiting to be read.
    const fireAfterPoll = (): void => {
      immediate = setImmediate(fire);
    };
    // Node prints a warning for a delay outside this range, and a deadline may already have passed.
    const timer = setTimeout(fireAfterPoll, Math.max(0, Math.min(Math.ceil(delay), MAX_DELAY_MS)));
    if (unref) timer.unref();
    return () => {
      clearTimeout(timer);
      clearImmediate(immediate);
    };
  },
};

/**
 * One timer for many deadlines. It only ever moves earlier, so a deadline that moves later costs nothing;
 * when it fires, its owner sees what is due and sets it again. The owner must compare deadlines with `polledAt`, not
 * with the present time: all that had arrived by `polledAt` has been read, but later bytes may still be unread.
 */
export class DeadlineTimer {
  readonly #clock: Clock;
  readonly #onDeadline: (polledAt: number) => void;
  #at = Infinity;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, onDeadline: (polledAt: number) => void) {
    this.#clock = clock;
    this.#onDeadline = onDeadline;
  }

  set(at: number): void {
    if (at >= this.#at) return;
    this.#cancel?.();
    this.#at = at;
    const now = this.#clock.now();
    this.#cancel = this.#clock.after(Math.max(0, at - now), () => {
      this.clear();
      this.#onDeadline(Math.min(Math.max(at, now), this.#clock.now()));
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
