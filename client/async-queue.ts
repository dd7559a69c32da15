/** About how many bytes of memory an `Error` takes. */
const ERROR_COST = 1024;

/** A frame, a failure, or the end. */
export interface QueueEntry {
  value?: unknown;
  error?: unknown;
  done?: boolean;
  /** Set for a frame only: its length plus `FRAME_COST`, as flow control counts it. */
  cost?: number;
}

/** Frames that have arrived and are not read yet. */
export class AsyncQueue {
  cost = 0;
  // Two stacks, because `shift` is slow on a long array.
  #newest: QueueEntry[] = [];
  #oldest: QueueEntry[] = [];
  #waiters: (() => void)[] = [];

  put(item: QueueEntry): void {
    // Of several failures in a row, only the first is kept.
    if (!item.cost && !item.done && (this.#newest.at(-1) ?? this.#oldest[0])?.error) return;
    this.cost += item.cost ?? ERROR_COST;
    this.#newest.push(item);
    this.#wake();
  }

  putFirst(failure: QueueEntry): void {
    this.cost += ERROR_COST;
    this.#oldest.push(failure);
  }

  take(): QueueEntry | undefined {
    if (!this.#oldest.length) this.#oldest = this.#newest.splice(0).reverse();
    const item = this.#oldest.pop();
    if (item) this.cost -= item.cost ?? ERROR_COST;
    return item;
  }

  /** Not a generator, whose `return` cannot interrupt a wait and runs no cleanup before the first `next`. */
  read(onRead: () => void, onLeave: () => void): AsyncIterableIterator<unknown> {
    let left = false;
    const leave = async (): Promise<IteratorResult<unknown>> => {
      if (!left) onLeave();
      left = true;
      this.#wake();
      return { done: true, value: undefined };
    };
    const iterator: AsyncIterableIterator<unknown> = {
      next: async () => {
        while (!left) {
          const item = this.take();
          if (!item) await new Promise<void>((wake) => this.#waiters.push(wake));
          else if (item.cost) {
            onRead();
            return { done: false, value: item.value };
          } else {
            leave();
            if (!item.done) throw item.error;
          }
        }
        return leave();
      },
      return: leave,
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  #wake(): void {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}
