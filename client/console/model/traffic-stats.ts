export const SECONDS_SHOWN = 60;
export const LATENCIES_SHOWN = 40;

/** The figures behind the plots: frames in each recent second, and the latest requests' latencies. */
export class TrafficStats {
  readonly latencies: number[] = [];
  readonly #frames = new Map<number, number>();

  countFrame(now: number): void {
    const second = Math.floor(now / 1000);
    this.#frames.set(second, (this.#frames.get(second) ?? 0) + 1);
    const [oldest = second] = this.#frames.keys();
    if (this.#frames.size > SECONDS_SHOWN + 1) this.#frames.delete(oldest);
  }

  countLatency(latency: number): void {
    if (this.latencies.push(latency) > LATENCIES_SHOWN) this.latencies.shift();
  }

  /** Oldest first, up to the last whole second. */
  rates(now: number): number[] {
    const first = Math.floor(now / 1000) - SECONDS_SHOWN;
    return Array.from({ length: SECONDS_SHOWN }, (_, at) => this.#frames.get(first + at) ?? 0);
  }

  get medianLatency(): number | undefined {
    return this.latencies.toSorted((a, b) => a - b)[this.latencies.length >> 1];
  }
}
