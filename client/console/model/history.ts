import type { Draft } from './payload.js';

export const MAX_DRAFTS = 50;

/** What was sent on one route, like a shell's history. It stays in memory, since a payload may hold a password. */
export class History {
  /** Newest first. */
  readonly drafts: Draft[] = [];
  #at = -1;
  #unsent: Draft | undefined;

  add(draft: Draft): void {
    const others = this.drafts.filter((other) => !same(other, draft));
    this.drafts.splice(0, Infinity, draft, ...others.slice(0, MAX_DRAFTS - 1));
    this.#at = -1;
  }

  older(current: Draft): Draft | undefined {
    // The composer still shows what it has just sent, so that draft is skipped, or the key would seem to do nothing.
    const at = this.#at + (this.#at < 0 && same(this.drafts[0], current) ? 2 : 1);
    if (at >= this.drafts.length) return undefined;
    if (this.#at < 0) this.#unsent = current;
    this.#at = at;
    return this.drafts[at];
  }

  newer(): Draft | undefined {
    if (this.#at < 0) return undefined;
    return this.drafts[--this.#at] ?? this.#unsent;
  }
}

function same(a: Draft | undefined, b: Draft): boolean {
  return a?.format === b.format && a.source === b.source;
}
