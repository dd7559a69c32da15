import type { Task } from '../../net/scheduler.js';
import { hasTime, queueTask, runOrQueue } from '../../net/scheduler.js';
import type { Message, MessageBatch } from '../../session/message-batch.js';
import type { ListNode } from '../../util/linked-list.js';
import { LinkedList } from '../../util/linked-list.js';
import { PACKET_OVERHEAD } from './engine-connection.js';

/** The bytes that all the clients of one batch may have in Engine.IO's queues, where each has its own copy. */
const SHARED_ALLOWANCE = 16 * 1024 * 1024;
const MIN_ALLOWANCE = 4096;

interface Run {
  readonly batch: MessageBatch;
  from: number;
  readonly to: number;
}

interface Entry extends ListNode<Entry> {
  readonly content: Run | (() => void);
  readonly cost: number;
}

/** What a namespace has not given to Socket.IO yet, in order. A batch stays shared here until there is room for it. */
export class Outbox implements Task {
  list: LinkedList<Task> | undefined;
  previous: Task | undefined;
  next: Task | undefined;
  cost = 0;
  readonly #engine: { readonly queued: number };
  readonly #emit: (message: Message) => void;
  readonly #entries = new LinkedList<Entry>();
  /** Socket.IO completes a connection a tick after it is admitted. */
  #open = false;

  constructor(engine: { readonly queued: number }, emit: (message: Message) => void) {
    this.#engine = engine;
    this.#emit = emit;
  }

  open(): void {
    this.#open = true;
    if (this.#entries.size) runOrQueue(this, 0);
  }

  /** `size` is that of the payload that `act` holds. */
  add(act: () => void, size = 0): void {
    if (this.#open && !this.#entries.size) act();
    else this.#push(act, PACKET_OVERHEAD + size);
  }

  addMessages(batch: MessageBatch, from: number, to: number): void {
    this.#push({ batch, from, to }, PACKET_OVERHEAD + batch.cost);
    runOrQueue(this, batch.cost);
  }

  onRoom(): void {
    if (this.#entries.size) queueTask(this);
  }

  dropMessages(): void {
    for (const entry of this.#entries.toArray()) if (typeof entry.content !== 'function') this.#remove(entry);
    this.onRoom();
  }

  /** Gives Socket.IO everything, whatever the room. */
  flush(): void {
    while (this.#step(true));
  }

  run(): boolean {
    while (this.#step(false)) if (!hasTime()) return true;
    return false;
  }

  #step(force: boolean): boolean {
    const entry = this.#entries.first;
    if (!entry || !this.#open) return false;
    const { content } = entry;
    if (typeof content === 'function') {
      this.#remove(entry);
      content();
      return true;
    }
    const { messages, audience } = content.batch;
    if (!force && this.#engine.queued >= Math.max(MIN_ALLOWANCE, SHARED_ALLOWANCE / Math.max(audience, 16)))
      return false;
    const message = messages[content.from++];
    if (content.from === content.to) this.#remove(entry);
    if (message) this.#emit(message);
    return true;
  }

  #push(content: Entry['content'], cost: number): void {
    this.#entries.push({ content, cost });
    this.cost += cost;
  }

  #remove(entry: Entry): void {
    this.#entries.remove(entry);
    this.cost -= entry.cost;
  }
}
