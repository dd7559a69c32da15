import { MAX_DELAY_MS } from '../../shared/timers.js';

export interface Clock {
  now(): number;
  /** Returns a function that cancels the call. */
  after(delay: number, fire: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  after(delay, fire) {
    const timer = setTimeout(fire, Math.min(Math.ceil(delay), MAX_DELAY_MS));
    return () => clearTimeout(timer);
  },
};

/**
 * One timer for many deadlines. It only ever moves earlier, so a deadline that moves later costs nothing;
 * when it rings, its owner sees what is due and sets it again.
 */
export class DeadlineTimer {
  readonly #clock: Clock;
  readonly #ring: () => void;
  #at = Infinity;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  set(at: number): void {
    if (at >= this.#at) return;
    this.#cancel?.();
    this.#at = at;
    this.#cancel = this.#clock.after(Math.max(0, at - this.#clock.now()), () => {
      this.clear();
      this.#ring();
    });
  }

  clear(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#at = Infinity;
  }
}

/** Resolves with whether `promise` settled in time. Leaves no timer behind. */
export function within(delay: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const cancel = systemClock.after(delay, () => resolve(false));
    const settled = (): void => {
      cancel();
      resolve(true);
    };
    promise.then(settled, settled);
  });
}

export function showDuration(milliseconds: number): string {
  return milliseconds % 1000 === 0 ? `${milliseconds / 1000}s` : `${milliseconds}ms`;
}
