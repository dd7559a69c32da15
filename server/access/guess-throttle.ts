import { isIPv6 } from 'node:net';
import { parseIp } from '../net/addresses.js';
import { ConnectionLimiter } from '../net/connection-limiter.js';
import type { Clock } from '../util/clock.js';

/** Room for a person's typing mistakes. */
const FREE_GUESSES = 5;
const FIRST_HOLD_MS = 250;
const MAX_HOLD_MS = 5000;
const FORGET_AFTER_MS = 10 * 60_000;
const MAX_ADDRESSES = 10_000;
/** Each refusal that waits keeps a socket open, so these stay well below the server's spare sockets. */
const MAX_WAITING = 256;
const MAX_WAITING_PER_ADDRESS = 64;

/** One IPv6 host can use every address of its /64. */
export function networkOf(address: string): string {
  return isIPv6(address) ? parseIp(address).toByteArray().slice(0, 8).join('.') : address;
}

/** Holds back the refusals of an address that keeps giving wrong tokens. Right tokens never come here. */
export class GuessThrottle {
  readonly #clock: Clock;
  /** The address whose last guess is oldest comes first. */
  readonly #guesses = new Map<string, { readonly count: number; readonly expiresAt: number }>();
  readonly #limiter = new ConnectionLimiter();
  /** For each refusal that is held back, the function that ends its wait. */
  readonly #waits = new Set<() => void>();
  #closed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Counts a wrong token. Returns the wait before its refusal, of at most `limit`, or undefined for none. */
  hold(address: string, limit: number): { readonly delay: number; readonly over: Promise<void> } | undefined {
    const network = networkOf(address);
    const excess = this.#count(network) - FREE_GUESSES;
    if (excess <= 0 || this.#closed) return undefined;
    const release = this.#limiter.acquire(network, MAX_WAITING, MAX_WAITING_PER_ADDRESS);
    if (typeof release !== 'function') return undefined;
    const delay = Math.min(FIRST_HOLD_MS * 2 ** (excess - 1), MAX_HOLD_MS, limit);
    const over = new Promise<void>((resolve) => {
      const end = (): void => {
        cancelTimer();
        this.#waits.delete(end);
        release();
        resolve();
      };
      const cancelTimer = this.#clock.after(delay, end);
      this.#waits.add(end);
    });
    return { delay, over };
  }

  /** Ends every wait, and begins no more. */
  close(): void {
    this.#closed = true;
    for (const end of this.#waits) end();
  }

  #count(network: string): number {
    const now = this.#clock.now();
    const earlier = this.#guesses.get(network);
    const count = earlier && earlier.expiresAt > now ? earlier.count + 1 : 1;
    this.#guesses.delete(network);
    for (const [oldest, { expiresAt }] of this.#guesses) {
      if (expiresAt > now && this.#guesses.size < MAX_ADDRESSES) break;
      this.#guesses.delete(oldest);
    }
    this.#guesses.set(network, { count, expiresAt: now + FORGET_AFTER_MS });
    return count;
  }
}
