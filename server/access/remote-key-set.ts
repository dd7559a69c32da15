import type { createRemoteJWKSet, JWTVerifyGetKey } from 'jose';
import type { Clock } from '../util/clock.js';

/** Anyone can send a token that no key fits, so such tokens may cause only one fetch in this time. */
export const REFETCH_INTERVAL_MS = 10_000;

/** A key set at a URL. Its fetches are numbered, so that a check can tell whether the keys are newer than its token. */
export class RemoteKeySet {
  /** The number of the latest fetch that has begun. */
  begun = 0;
  /** The number of the fetch that gave the present keys. */
  loaded = 0;
  readonly #url: URL;
  readonly #clock: Clock;
  #keys: ReturnType<typeof createRemoteJWKSet> | undefined;
  #pending: Promise<void> | undefined;
  #nextRefetch = -Infinity;

  constructor(url: string, clock: Clock) {
    this.#url = new URL(url);
    this.#clock = clock;
  }

  readonly getKey: JWTVerifyGetKey = async (...question) => {
    if (!this.#keys?.fresh) await this.#fetch();
    return (this.#keys as JWTVerifyGetKey)(...question);
  };

  /** Joins the fetch that is under way. With none, it fetches unless it is too soon or the keys are newer than `since`. */
  async refetch(since: number): Promise<void> {
    if (!this.#pending) {
      if (this.loaded > since || this.#clock.now() < this.#nextRefetch) return;
      this.#nextRefetch = this.#clock.now() + REFETCH_INTERVAL_MS;
    }
    await this.#fetch();
  }

  #fetch(): Promise<void> {
    this.#pending ??= this.#load(++this.begun).finally(() => {
      this.#pending = undefined;
    });
    return this.#pending;
  }

  async #load(number: number): Promise<void> {
    // The library's own refetch would not say whether it took place.
    this.#keys ??= (await import('jose')).createRemoteJWKSet(this.#url, { cooldownDuration: Infinity });
    await this.#keys.reload();
    this.loaded = number;
  }
}
