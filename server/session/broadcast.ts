// The messages of a socket that many clients share. They are gathered in a batch, which is then given to one client
// after another as the scheduler allows. So a frame costs the same for one client as for a thousand, and a batch one
// write for each. A client that is about to get anything else first gets its messages so far, which keeps the order.

import type { Flushable } from '../net/flush.js';
import { scheduleFlush } from '../net/flush.js';
import type { Task } from '../net/scheduler.js';
import { hasTime, runOrQueue } from '../net/scheduler.js';
import type { LinkedList } from '../util/linked-list.js';
import type { Message } from './message-batch.js';
import { MessageBatch } from './message-batch.js';

/** Once a batch has this much, the socket is not read until the previous batch has been sent. */
const BATCH_COST = 64 * 1024;
/** A UDP backend cannot be paused. Past this size, batches are sent at once, without yielding to the scheduler. */
const MAX_BATCH_COST = 4 * 1024 * 1024;

export interface Subscriber {
  onMessages(batch: MessageBatch, from: number): void;
}

export class Broadcast implements Task, Flushable {
  list: LinkedList<Task> | undefined;
  previous: Task | undefined;
  next: Task | undefined;
  /** For each subscriber, the number of the next message that it is to get. */
  readonly #positions = new Map<Subscriber, number>();
  #count = 0;
  #gathering: MessageBatch | undefined;
  #sending: { readonly batch: MessageBatch; readonly end: number; readonly rest: Iterator<Subscriber> } | undefined;

  get busy(): boolean {
    return this.#gathering !== undefined || this.#sending !== undefined;
  }

  get saturated(): boolean {
    return (this.#gathering?.cost ?? 0) >= BATCH_COST;
  }

  subscribe(subscriber: Subscriber): void {
    this.#positions.set(subscriber, this.#count);
  }

  unsubscribe(subscriber: Subscriber): void {
    this.#positions.delete(subscriber);
  }

  add(message: Message): void {
    while ((this.#gathering?.cost ?? 0) > MAX_BATCH_COST) this.#sendToNext();
    if (!this.busy) scheduleFlush(this);
    this.#gathering ??= new MessageBatch();
    this.#gathering.add(message);
    this.#count++;
  }

  /** Gives one subscriber all that it has not had yet. */
  catchUp(subscriber: Subscriber): void {
    if (this.#sending) this.#send(subscriber, this.#sending.batch, this.#sending.end);
    if (this.#gathering) this.#send(subscriber, this.#gathering, this.#count);
  }

  flush(): void {
    runOrQueue(this, 0);
  }

  run(): boolean {
    do this.#sendToNext();
    while (this.busy && hasTime());
    return this.busy;
  }

  #sendToNext(): void {
    const batch = this.#gathering;
    if (!this.#sending && batch) {
      batch.audience = this.#positions.size;
      this.#sending = { batch, end: this.#count, rest: this.#positions.keys() };
      this.#gathering = undefined;
    }
    const sending = this.#sending;
    const next = sending?.rest.next();
    if (sending && next && !next.done) this.#send(next.value, sending.batch, sending.end);
    else this.#sending = undefined;
  }

  /** `end` is the number of the message after the batch. */
  #send(subscriber: Subscriber, batch: MessageBatch, end: number): void {
    const position = this.#positions.get(subscriber) ?? end;
    if (position >= end) return;
    this.#positions.set(subscriber, end);
    subscriber.onMessages(batch, batch.messages.length - (end - position));
  }
}
