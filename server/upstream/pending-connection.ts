import type { CloseReason } from '../util/errors.js';
import type { UpstreamCallbacks, UpstreamConnection } from './connection.js';

/** Buffers a new connection's frames during its handshake and identification, until a route takes it over. */
export class PendingConnection implements UpstreamCallbacks {
  readonly connection: UpstreamConnection;
  /** The first frame that was taken with `next`. */
  first: Uint8Array | undefined;
  #frames: Uint8Array[] = [];
  #taken = 0;
  #reason: CloseReason | undefined;
  #wake: (() => void) | undefined;

  constructor(connection: UpstreamConnection) {
    this.connection = connection;
    connection.callbacks = this;
  }

  onFrame(payload: Uint8Array): void {
    this.#frames.push(Buffer.from(payload));
  }

  onReadComplete(): void {
    // No more than one read's frames are ever buffered.
    if (this.#taken < this.#frames.length) this.connection.pause();
    else this.connection.resume();
    this.#wake?.();
  }

  onDrain(): void {}

  onClose(reason: CloseReason): void {
    this.#reason = reason;
    this.#wake?.();
  }

  /** Rejects with the cause if the connection ends first. */
  async next(): Promise<Uint8Array> {
    for (;;) {
      const frame = this.#frames[this.#taken];
      if (frame) {
        if (++this.#taken === this.#frames.length) this.#clear();
        this.first ??= frame;
        return frame;
      }
      await this.#change();
    }
  }

  /** Throws away all input until `over` resolves. */
  async discard(over: Promise<unknown>): Promise<void> {
    this.#clear();
    this.connection.discarding = true;
    let waiting = true;
    over.then(() => {
      waiting = false;
      this.#wake?.();
    });
    while (waiting) await this.#change();
    this.connection.discarding = false;
  }

  /** Gives `callbacks` the connection, and all that has happened on it and was not taken. */
  handOver(callbacks: UpstreamCallbacks): void {
    const frames = this.#frames.slice(this.#taken);
    this.connection.callbacks = callbacks;
    this.#clear();
    this.connection.replay(frames, this.#reason);
  }

  #clear(): void {
    this.#frames = [];
    this.#taken = 0;
    this.connection.resume();
  }

  #change(): Promise<void> {
    if (this.#reason) throw this.#reason.error;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}
