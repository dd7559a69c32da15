import type { ErrorCode } from '../../shared/errors.js';

export interface HttpRejection {
  readonly status: 400 | 403 | 405 | 429 | 503;
  readonly reason:
    | 'origin'
    | 'host'
    | 'clients'
    | 'clients_per_address'
    | 'stopping'
    | 'cluster'
    | 'malformed'
    | 'session';
  readonly code?: ErrorCode;
  readonly message: string;
}

/** Counts connections, in all and by address, from their first byte until nothing is held for them. */
export class ConnectionLimiter {
  readonly #byAddress = new Map<string, number>();
  #total = 0;

  /** Returns the function that gives the slot back, which may be called more than once. */
  acquire(address: string, max: number, maxPerAddress: number): (() => void) | HttpRejection {
    const taken = this.#byAddress.get(address) ?? 0;
    if (this.#total >= max) {
      const message = `the bridge is at limits.clients (${max})`;
      return { status: 503, reason: 'clients', code: 'OVERLOADED', message };
    }
    if (taken >= maxPerAddress) {
      const message = `this address is at limits.clientsPerAddress (${maxPerAddress})`;
      return { status: 429, reason: 'clients_per_address', code: 'OVERLOADED', message };
    }
    this.#total++;
    this.#byAddress.set(address, taken + 1);
    let released = false;
    return () => {
      if (released) return;
      released = true;
      this.#total--;
      const left = (this.#byAddress.get(address) ?? 1) - 1;
      if (left) this.#byAddress.set(address, left);
      else this.#byAddress.delete(address);
    };
  }
}
