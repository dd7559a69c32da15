import { FramegateError } from '../shared/errors.js';
import { AsyncQueue, type QueueEntry } from './async-queue.js';

/** The most unread frames that are kept, by cost, beyond one frame of the largest size. */
export const UNREAD_LIMIT = 8 * 1024 * 1024;

/** A listener's exception is reported as the platform reports any other, and disturbs no other listener. */
export function notify<Args extends unknown[]>(listeners: Iterable<(...args: Args) => void>, ...args: Args): void {
  for (const listener of [...listeners]) {
    try {
      listener(...args);
    } catch (error) {
      queueMicrotask(() => {
        throw error;
      });
    }
  }
}

/** Hands each message to every listener and `messages()` loop, and keeps it while there is none. */
export class Subscribers {
  readonly loops = new Set<AsyncQueue>();
  readonly #listeners = new Set<(message: unknown) => void>();
  #kept: AsyncQueue | undefined;
  /** How the connection ended, for loops that begin afterwards. */
  #last: QueueEntry | undefined;
  /** Set once kept messages have been dropped, until a reader has been told. */
  #gap: FramegateError | undefined;
  readonly #onGap: (error: FramegateError) => void;

  constructor(onGap: (error: FramegateError) => void) {
    this.#onGap = onGap;
  }

  /** Returns the cost of what the slowest reader has not read. */
  post(item: QueueEntry, keep = !!item.cost): number {
    if (!this.loops.size && !this.#listeners.size && keep) this.#kept ??= new AsyncQueue();
    this.#replay();
    if (item.cost) notify(this.#listeners, item.value);
    let unread = 0;
    for (const queue of this.#kept ? [this.#kept] : this.loops) {
      queue.put(item);
      unread = Math.max(unread, queue.cost);
    }
    // A page that only makes requests must not be closed because of messages that it does not listen to.
    while (this.#kept && this.#kept.cost > UNREAD_LIMIT + (item.cost ?? 0)) {
      this.#kept.take();
      this.#gap ??= new FramegateError(
        'SLOW_CLIENT',
        'over 8 MiB of messages came with no listener; the oldest were dropped',
      );
    }
    return this.#kept?.cost ?? unread;
  }

  finish(last: QueueEntry): void {
    this.#last = last;
    this.post(last);
  }

  listen(listener: (message: unknown) => void): () => void {
    this.#listeners.add(listener);
    // Not at once: the listener may use the function that this returns.
    queueMicrotask(() => this.#replay());
    return () => this.#listeners.delete(listener);
  }

  loop(onRead: () => void): AsyncIterableIterator<unknown> {
    const queue = this.#kept ?? new AsyncQueue();
    this.#kept = undefined;
    if (this.#gap) queue.putFirst({ error: this.#gap });
    this.#gap = undefined;
    this.loops.add(queue);
    if (this.#last) queue.put(this.#last);
    return queue.read(onRead, () => {
      this.loops.delete(queue);
      if (!this.loops.size && !this.#listeners.size) this.#kept = queue;
      onRead();
    });
  }

  #replay(): void {
    while (this.#kept && this.#listeners.size) {
      const gap = this.#gap;
      this.#gap = undefined;
      if (gap) {
        this.#onGap(gap);
        continue;
      }
      const item = this.#kept.take();
      if (!item) this.#kept = undefined;
      else if (item.cost) notify(this.#listeners, item.value);
    }
  }
}
