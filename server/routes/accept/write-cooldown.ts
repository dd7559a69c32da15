import type { Clock } from '../../util/clock.js';
import { deleteExpired } from '../../util/expiry.js';

/**
 * A UDP device keeps its ports, so closing its socket does not shed a late reply. After a failed request, nothing is
 * written to it for a while, so that such a reply finds no request to be taken for.
 */
export class WriteCooldown {
  readonly #clock: Clock;
  readonly #duration: number;
  /** Soonest first. */
  readonly #until = new Map<string, number>();

  constructor(clock: Clock, duration: number) {
    this.#clock = clock;
    this.#duration = duration;
  }

  start(device: string): void {
    const now = this.#clock.now();
    deleteExpired(this.#until, now);
    this.#until.delete(device);
    this.#until.set(device, now + this.#duration);
  }

  until(device: string): number {
    return this.#until.get(device) ?? 0;
  }
}
