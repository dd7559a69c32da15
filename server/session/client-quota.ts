import { FramegateError } from '../../shared/errors.js';
import type { Limits } from '../model/bridge.js';
import type { Clock } from '../util/clock.js';

/** A plain client is paused well before its limit, since pausing costs it nothing. */
const PLAIN_HIGH_WATER = 256 * 1024;

/** About what a waiting call costs besides its payload. */
const CALL_OVERHEAD = 512;

/** What one client has used of its limits. */
export class ClientQuota {
  calls = 0;
  bytes = 0;
  readonly #limits: Limits;
  readonly #clock: Clock;
  #tokens: number;
  #untilRefill = 0;
  #filledAt: number;

  constructor(limits: Limits, clock: Clock) {
    this.#limits = limits;
    this.#clock = clock;
    this.#filledAt = clock.now();
    this.#tokens = limits.requestsPerSecond;
  }

  /** Whether to stop reading from a plain client. */
  get full(): boolean {
    const { queue, clientBuffer } = this.#limits;
    return (
      this.calls >= queue || this.bytes > clientBuffer || this.bytes + this.calls * CALL_OVERHEAD > PLAIN_HIGH_WATER
    );
  }

  /** Returns an error if one more call would exceed a limit. A plain client with a full queue is paused, not refused. */
  check(plain: boolean): FramegateError | undefined {
    const { queue, clientBuffer, requestsPerSecond } = this.#limits;
    if (!plain && this.calls >= queue) return overloaded(`limits.queue (${queue} unsettled calls)`);
    if (!plain && this.bytes > clientBuffer) return this.checkBytes(0);
    if (requestsPerSecond === Infinity) return undefined;
    if (--this.#untilRefill < 0 || this.#tokens < 1) this.#refill(requestsPerSecond);
    if (this.#tokens < 1) return overloaded(`limits.requestsPerSecond (${requestsPerSecond})`);
    this.#tokens--;
    return undefined;
  }

  /** Returns an error if the client's other calls exceed `clientBuffer`. `own` is the bytes of the call that asks. */
  checkBytes(own: number): FramegateError | undefined {
    const { clientBuffer } = this.#limits;
    return this.bytes - own > clientBuffer ? overloaded(`limits.clientBuffer (${clientBuffer} bytes)`) : undefined;
  }

  /** The clock is read once for each millisecond's worth of calls, which lets a burst exceed the rate by 0.1% at most. */
  #refill(rate: number): void {
    const now = this.#clock.now();
    this.#tokens = Math.min(rate, this.#tokens + ((now - this.#filledAt) * rate) / 1000);
    this.#filledAt = now;
    this.#untilRefill = Math.floor(rate / 1000);
  }
}

function overloaded(limit: string): FramegateError {
  return new FramegateError('OVERLOADED', `this client is over ${limit}; slow down, or raise the limit`);
}
