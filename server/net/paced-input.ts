import { copyIfView } from '../util/buffers.js';
import type { LinkedList } from '../util/linked-list.js';
import { beginRead, endRead } from './flush.js';
import type { Task } from './scheduler.js';
import { hasTime, queueTask, runOrQueue } from './scheduler.js';

export interface InputSource {
  pause(): void;
  resume(): void;
}

export interface InputConsumer {
  /** Takes a little from the start of `chunk`, and returns how many bytes that was. */
  consume(chunk: Uint8Array): number;
  /** It takes no more input until other tasks have passed on its output so far. */
  readonly saturated?: boolean;
  /** What it writes is to leave at the end of each run, and not after every socket has been polled. */
  readonly flushesAtOnce?: boolean;
}

/** A source's chunks, consumed as the scheduler allows. The source is paused for as long as any is waiting. */
export class PacedInput implements Task, InputSource {
  list: LinkedList<Task> | undefined;
  previous: Task | undefined;
  next: Task | undefined;
  readonly #source: InputSource;
  readonly #consumer: InputConsumer;
  #chunk: Uint8Array | undefined;
  /** Chunks that came while `#chunk` was waiting, and the callbacks of `afterInput`, in order. */
  #later: (Uint8Array | (() => void))[] | undefined;
  #paused = false;
  #sourcePaused = false;

  constructor(source: InputSource, consumer: InputConsumer) {
    this.#source = source;
    this.#consumer = consumer;
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** How many bytes of the oldest chunk are not consumed yet. */
  get waiting(): number {
    return this.#chunk?.length ?? 0;
  }

  push(chunk: Uint8Array): void {
    if (this.#chunk) {
      this.#append(chunk);
      // A paused source should give no chunk, so other code may have resumed it.
      if (this.#sourcePaused) this.#source.pause();
      return;
    }
    this.#chunk = chunk;
    if (!this.#paused) runOrQueue(this, chunk.length);
    if (this.#chunk) this.#keep(this.#chunk);
  }

  /** Calls `act` once all that was pushed so far is consumed. */
  afterInput(act: () => void): void {
    if (this.#chunk) this.#append(act);
    else act();
  }

  pause(): void {
    this.#paused = true;
    this.#updateSource();
  }

  resume(): void {
    this.#paused = false;
    if (this.#chunk) queueTask(this, this.#chunk.length);
    else this.#updateSource();
  }

  run(): boolean {
    if (!this.#consumer.flushesAtOnce) return this.#consume();
    beginRead();
    try {
      return this.#consume();
    } finally {
      endRead();
    }
  }

  #consume(): boolean {
    for (let chunk = this.#chunk; chunk; chunk = this.#chunk) {
      if (this.#paused) {
        this.#keep(chunk);
        return false;
      }
      if (this.#consumer.saturated) return true;
      const used = this.#consumer.consume(chunk);
      if (used < chunk.length) this.#chunk = chunk.subarray(used);
      else this.#takeNext();
      if (this.#chunk && !hasTime()) return true;
    }
    this.#updateSource();
    return false;
  }

  #takeNext(): void {
    this.#chunk = undefined;
    while (this.#later && !this.#chunk) {
      const entry = this.#later.shift();
      if (!entry) this.#later = undefined;
      else if (typeof entry === 'function') entry();
      else this.#chunk = entry;
    }
  }

  #append(entry: Uint8Array | (() => void)): void {
    this.#later ??= [];
    this.#later.push(entry);
  }

  #keep(chunk: Uint8Array): void {
    this.#chunk = copyIfView(chunk);
    this.#updateSource();
  }

  #updateSource(): void {
    const paused = this.#paused || this.#chunk !== undefined;
    if (paused === this.#sourcePaused) return;
    this.#sourcePaused = paused;
    if (paused) this.#source.pause();
    else this.#source.resume();
  }
}
