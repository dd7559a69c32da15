import { AsyncQueue, type QueueEntry } from './async-queue.js';

/** A listener's exception is reported as the platform reports any other, and disturbs no other listener. */
export function notify<Args extends unknown[]>(listeners: Set<(...args: Args) => void>, ...args: Args): void {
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
  #last: QueueEntry | undefined;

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
    return unread;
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
      const item = this.#kept.take();
      if (!item) this.#kept = undefined;
      else if (item.cost) notify(this.#listeners, item.value);
    }
  }
}
