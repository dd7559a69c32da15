import { systemClock } from '../../util/clock.js';

/**
 * A UDP device keeps its ports, so closing its socket does not shed a late reply. After a failed request, nothing is
 * written to it for a while, so that such a reply finds no request to be taken for.
 */
export class WriteCooldown {
  readonly #duration: number;
  /** Soonest first. */
  readonly #until = new Map<string, number>();

  constructor(duration: number) {
    this.#duration = duration;
  }

  begin(device: string): void {
    const now = systemClock.now();
    for (const [other, until] of this.#until) {
      if (until > now) break;
      this.#until.delete(other);
    }
    this.#until.delete(device);
    this.#until.set(device, now + this.#duration);
  }

  until(device: string): number {
    return this.#until.get(device) ?? 0;
  }
}
