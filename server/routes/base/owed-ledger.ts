import type { OwedReplies } from '../../model/replies.js';
import type { Endpoint } from '../../net/addresses.js';
import { showEndpoint } from '../../net/addresses.js';

/**
 * How long an entry is kept after `settle` has passed, so that the next socket's heartbeat still knows of an unanswered
 * probe, and replaced ids continue their rotation.
 */
const KEPT_MS = 60_000;
/** Past this, the oldest entries are forgotten. Only very many dedicated clients or devices come near it. */
const MAX_BYTES = 16 * 1024 * 1024;
const ENTRY_OVERHEAD = 512;
const ID_OVERHEAD = 64;

interface Entry {
  readonly owed: OwedReplies;
  readonly cost: number;
}

/**
 * The replies that a route's backends still owe to sockets that have ended. The next socket with the same key takes
 * over the entry. The ledger outlives a reload.
 */
export class OwedLedger {
  /** Oldest first. */
  readonly #entries = new Map<string, Entry>();
  #cost = 0;

  until(key: string): number {
    return this.#entries.get(key)?.owed.until ?? 0;
  }

  /** Removes the entry for a new socket. Its handler gives it back with `keep` when that socket ends. */
  take(key: string, now: number): OwedReplies {
    const owed = this.#remove(key);
    return owed && owed.until + KEPT_MS > now ? owed : { until: 0, count: 0, cutFrame: false };
  }

  keep(key: string, owed: OwedReplies, now: number): void {
    if (!owed.until) return;
    let cost = ENTRY_OVERHEAD + 2 * key.length;
    for (const id of owed.ids?.keys() ?? []) cost += ID_OVERHEAD + 2 * id.length;
    this.#remove(key);
    this.#entries.set(key, { owed, cost });
    this.#cost += cost;
    for (const [oldest, entry] of this.#entries) {
      if (oldest === key || (this.#cost <= MAX_BYTES && entry.owed.until + KEPT_MS > now)) break;
      this.#remove(oldest);
    }
  }

  #remove(key: string): OwedReplies | undefined {
    const entry = this.#entries.get(key);
    this.#entries.delete(key);
    this.#cost -= entry?.cost ?? 0;
    return entry?.owed;
  }
}

/** The key for one place in a route's pool. */
export function poolKey(backend: Endpoint, place: number): string {
  return `${showEndpoint(backend)} ${place}`;
}
