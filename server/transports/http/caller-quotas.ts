import { networkOf } from '../../access/guess-throttle.js';
import type { Limits } from '../../model/bridge.js';
import { ClientQuota } from '../../session/client-quota.js';
import type { Clock } from '../../util/clock.js';
import { deleteExpired } from '../../util/expiry.js';

/** After this long with no calls, a quota's rate limit has fully recovered, so the quota can be forgotten. */
const REFILL_MS = 1000;

/** One call's part of its caller's limits. */
export interface QuotaShare {
  /** Throws `OVERLOADED` if the caller's other calls hold too much. */
  charge(bytes: number): void;
  release(): void;
}

/**
 * Each HTTP call is a session of its own, which would never reach a client's limits. So the calls of one address and
 * subject on one route count together, as one client's do.
 */
export class CallerQuotas {
  readonly #limits: Limits;
  readonly #clock: Clock;
  readonly #quotas = new Map<string, ClientQuota>();
  /** When each quota that has no calls may be forgotten, soonest first. */
  readonly #idle = new Map<string, number>();

  constructor(limits: Limits, clock: Clock) {
    this.#limits = limits;
    this.#clock = clock;
  }

  /** Throws `OVERLOADED`. */
  acquire(route: string, address: string, subject: string | undefined): QuotaShare {
    deleteExpired(this.#idle, this.#clock.now(), (key) => this.#quotas.delete(key));
    const key = JSON.stringify([route, networkOf(address), subject]);
    const quota = this.#quotas.get(key) ?? new ClientQuota(this.#limits, this.#clock);
    const overload = quota.check(false);
    if (overload) throw overload;
    this.#quotas.set(key, quota);
    this.#idle.delete(key);
    quota.calls++;
    let held = 0;
    return {
      charge(bytes) {
        const overflow = quota.checkBytes(held);
        if (overflow) throw overflow;
        held += bytes;
        quota.bytes += bytes;
      },
      release: () => {
        quota.bytes -= held;
        if (!--quota.calls) this.#idle.set(key, this.#clock.now() + REFILL_MS);
      },
    };
  }
}
