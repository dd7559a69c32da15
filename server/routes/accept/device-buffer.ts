import { FramegateError } from '../../../shared/errors.js';
import type { Session } from '../../session/session.js';

/** Past this, a device is not read until a client comes. */
const DEVICE_BUDGET = 256 * 1024;
/** Above the budget plus all that one read can add. Past this, frames are lost. */
const DEVICE_LIMIT = 32 * 1024 * 1024;
/** Past this on a whole route, each device is paused at its first buffered frame. */
const ROUTE_BUDGET = 256 * 1024 * 1024;
/** About what a buffered frame costs besides its bytes. */
const FRAME_OVERHEAD = 128;

type Message = Uint8Array | FramegateError;

export class BufferBudget {
  used = 0;

  get spent(): boolean {
    return this.used >= ROUTE_BUDGET;
  }
}

/** What one device said while no client was attached. It passes from each of the device's sockets to the next. */
export class DeviceBuffer {
  readonly #budget: BufferBudget;
  #messages: Message[] = [];
  #cost = 0;

  constructor(budget: BufferBudget) {
    this.#budget = budget;
  }

  get count(): number {
    return this.#messages.length;
  }

  get full(): boolean {
    return this.#cost >= DEVICE_BUDGET || (this.count > 0 && this.#budget.spent);
  }

  /** Each new socket is read once before it can be paused, so redialling would otherwise add without end. */
  get overflowing(): boolean {
    return this.#cost >= DEVICE_LIMIT;
  }

  add(message: Message): void {
    const cost = FRAME_OVERHEAD + (message instanceof FramegateError ? 0 : message.length);
    // Memory of its own: a pooled copy would pin the whole pool.
    this.#messages.push(message instanceof FramegateError ? message : new Uint8Array(message));
    this.#cost += cost;
    this.#budget.used += cost;
  }

  /** Whatever the session is closed before taking stays buffered. */
  flushTo(session: Session): void {
    for (const message of this.take()) {
      if (session.closed) this.add(message);
      else session.onMessage(message);
    }
  }

  take(): Message[] {
    const messages = this.#messages;
    this.#messages = [];
    this.#budget.used -= this.#cost;
    this.#cost = 0;
    return messages;
  }
}
