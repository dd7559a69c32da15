import { FramegateError } from '../../../shared/errors.js';
import type { HeldAnswer } from '../../model/replies.js';
import type { Message } from '../../session/message-batch.js';
import { MessageBatch } from '../../session/message-batch.js';
import type { Session } from '../../session/session.js';
import { DEVICE_READ_BYTES } from '../../upstream/connectors/sockets.js';
import { withRoute } from '../../util/errors.js';

/** Past either budget, a device is not read until a client attaches. */
const DEVICE_BUDGET = 256 * 1024;
const DEVICE_BUDGET_FRAMES = 16_384;
/** Past either limit, frames are lost. The limits leave room for the budget plus the largest frame. */
const DEVICE_LIMIT = 32 * 1024 * 1024;
const DEVICE_LIMIT_FRAMES = 4 * DEVICE_BUDGET_FRAMES;
/** Past this on a whole route, each device is paused at its first buffered frame. */
const ROUTE_BUDGET = 256 * 1024 * 1024;
const MIN_BLOCK_BYTES = 256;
const MAX_BLOCK_BYTES = 16 * 1024;
/** About what a block or an error costs besides its bytes. */
const BLOCK_OVERHEAD = 512;
const ERROR_COST = 2048;
const ANSWER_OVERHEAD = 512;
const LENGTH_BYTES = 4;

export class BufferBudget {
  used = 0;
  devices = 0;

  /** Each device may still be read once before it is paused, so room for that is set aside. */
  get spent(): boolean {
    return this.used + Math.min(this.devices * 2 * DEVICE_READ_BYTES, (ROUTE_BUDGET * 3) / 4) >= ROUTE_BUDGET;
  }
}

/** Payloads packed together, each after its length. An object for each would cost many times a short one's bytes. */
interface Block {
  readonly bytes: Buffer;
  used: number;
}

function* payloadsIn({ bytes, used }: Block): Generator<Uint8Array> {
  for (let at = 0; at < used; ) {
    const start = at + LENGTH_BYTES;
    at = start + bytes.readUInt32BE(at);
    yield bytes.subarray(start, at);
  }
}

/** The messages that one device sent while no client was attached. It is kept when the device dials in again. */
export class DeviceBuffer {
  count = 0;
  readonly #budget: BufferBudget;
  #entries: (Block | FramegateError)[] = [];
  /** Answers that wait for a client to get their frame. `place` is that frame's index in the buffer. */
  #answers: { readonly place: number; readonly answer: HeldAnswer }[] = [];
  #cost = 0;

  constructor(budget: BufferBudget) {
    this.#budget = budget;
  }

  get full(): boolean {
    return this.#cost >= DEVICE_BUDGET || this.count >= DEVICE_BUDGET_FRAMES || (this.count > 0 && this.#budget.spent);
  }

  /** A new socket is read once before it can be paused, so a device that keeps redialling needs this hard limit. */
  get overflowing(): boolean {
    return this.#cost >= DEVICE_LIMIT || this.count >= DEVICE_LIMIT_FRAMES;
  }

  add(message: Message, answer?: HeldAnswer): void {
    if (answer) this.#hold(this.count, answer);
    this.count++;
    if (message instanceof FramegateError) {
      this.#append(message, ERROR_COST);
      return;
    }
    const block = this.#blockWithRoom(LENGTH_BYTES + message.length);
    block.bytes.set(message, block.bytes.writeUInt32BE(message.length, block.used));
    block.used += LENGTH_BYTES + message.length;
  }

  /** Gives the buffered messages to the session. If it closes on the way, the rest stay buffered. */
  flushTo(session: Session): void {
    const { count } = this;
    const answers = this.#answers;
    for (const entry of this.#take()) {
      const batch = new MessageBatch();
      if (entry instanceof FramegateError) batch.add(withRoute(entry, session.context.config.name));
      else for (const payload of payloadsIn(entry)) batch.add(payload);
      if (!session.onMessages(batch, 0)) for (const message of batch.messages) this.add(message);
    }
    const handed = count - this.count;
    for (const { place, answer } of answers) {
      if (place < handed) answer.release();
      else this.#hold(place - handed, answer);
    }
  }

  /** Forgets the held answers, once the socket that they would be written to has ended. */
  dropAnswers(): void {
    for (const { answer } of this.#answers) this.#charge(-ANSWER_OVERHEAD - answer.size);
    this.#answers = [];
  }

  clear(): void {
    this.#take();
  }

  #take(): (Block | FramegateError)[] {
    const entries = this.#entries;
    this.#entries = [];
    this.#answers = [];
    this.#budget.used -= this.#cost;
    this.count = this.#cost = 0;
    return entries;
  }

  #blockWithRoom(size: number): Block {
    const last = this.#entries.at(-1);
    if (last && 'bytes' in last && last.used + size <= last.bytes.length) return last;
    const capacity = Math.max(size, MIN_BLOCK_BYTES, this.#budget.spent ? 0 : Math.min(this.#cost, MAX_BLOCK_BYTES));
    // Memory of its own: a pooled buffer would pin the whole pool.
    const block = { bytes: Buffer.allocUnsafeSlow(capacity), used: 0 };
    this.#append(block, BLOCK_OVERHEAD + capacity);
    return block;
  }

  #append(entry: Block | FramegateError, cost: number): void {
    this.#entries.push(entry);
    this.#charge(cost);
  }

  #hold(place: number, answer: HeldAnswer): void {
    this.#answers.push({ place, answer });
    this.#charge(ANSWER_OVERHEAD + answer.size);
  }

  #charge(cost: number): void {
    this.#cost += cost;
    this.#budget.used += cost;
  }
}
