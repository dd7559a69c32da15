import { FramegateError } from '../../shared/errors.js';
import { traitsOf } from '../../shared/framing/traits.js';
import { payloadOf } from '../interceptors/answers.js';
import type { CloseReason } from '../util/errors.js';
import { toFramegateError } from '../util/errors.js';
import type { UpstreamCallbacks, UpstreamConnection } from './connection.js';

const MAX_BUFFERED_FRAMES = 64;

/** How much longer a `wait` step lasts if it ends inside a frame. What has not ended by then is taken for a prompt. */
export const FRAME_END_WAIT_MS = 500;

/** Buffers a new connection's frames during its handshake and identification, until a route takes it over. */
export class PendingConnection implements UpstreamCallbacks {
  connection: UpstreamConnection;
  /** The first frame that was taken with `next`. */
  first: Uint8Array | undefined;
  #frames: Uint8Array[] = [];
  #taken = 0;
  #reason: CloseReason | undefined;
  #wake: (() => void) | undefined;
  #isReplacing = false;

  constructor(connection: UpstreamConnection) {
    this.connection = connection;
    connection.callbacks = this;
  }

  get hasUntaken(): boolean {
    return this.#taken < this.#frames.length;
  }

  onFrame(payload: Uint8Array): void {
    // A few more frames may come before the pause takes effect.
    if (this.#frames.push(Buffer.from(payload)) >= MAX_BUFFERED_FRAMES) this.connection.pause();
  }

  onReadComplete(): void {
    if (this.hasUntaken) this.connection.pause();
    else this.connection.resume();
    this.#wake?.();
  }

  onDrain(): void {}

  onClose(reason: CloseReason): void {
    this.#reason = reason;
    // The socket is being handed to a new connection, so there is nothing to flush or to wait for.
    if (this.#isReplacing) this.connection.socket.destroy();
    this.#wake?.();
  }

  /** Rejects with the cause if the connection ends first. */
  async next(): Promise<Uint8Array> {
    this.connection.reader.dropStale();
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

  /**
   * Applies `answers` to a frame from `next`. An answered frame is not kept as `first`. Returns false if no entry
   * matches, or if the entry has `deliver`, since there is no client yet.
   */
  answer(frame: Uint8Array): boolean {
    const { connection } = this;
    const { config, stats } = connection.context;
    const answer = config.replies.answers?.find(({ when }) => when(frame));
    if (!answer || answer.deliver) return false;
    // The socket has closed, so nothing is written. That is no error: a later frame may still identify the device.
    if (this.#reason) return true;
    if (!connection.writable) throw new FramegateError('OVERLOADED', "the backend is not reading the bridge's answers");
    if (frame === this.first) this.first = undefined;
    const onFailed = (error: unknown): void =>
      stats.countFailure('an answer', toFramegateError(error, 'BAD_PAYLOAD', 'its framing threw'));
    const payload = payloadOf(answer, frame, onFailed);
    try {
      if (payload) connection.write(payload);
    } catch (thrown) {
      onFailed(thrown);
    }
    return true;
  }

  /** Throws away all input until `elapse(milliseconds)` resolves, and then the rest of any frame that had begun. */
  async discard(milliseconds: number, elapse: (milliseconds: number) => Promise<void>): Promise<void> {
    const { reader, context } = this.connection;
    this.#clear();
    reader.discarding = true;
    await this.#waitWhile(() => true, elapse(milliseconds));
    reader.discarding = false;
    if (!reader.stale) return;
    await this.#waitWhile(() => reader.stale, elapse(FRAME_END_WAIT_MS));
    // Where no byte marks an end, a decoder that has taken junk for the start of a frame would never recover.
    const { framing } = context.config;
    if (traitsOf(framing, 'receive').binarySafe && !framing.gapMs) reader.dropStale();
  }

  async #waitWhile(isSo: () => boolean, limit: Promise<void>): Promise<void> {
    let waiting = true;
    limit.then(() => {
      waiting = false;
      this.#wake?.();
    });
    while (waiting && isSo()) await this.#change();
  }

  /** Goes on with the connection that `open` makes of the same socket. Earlier frames cannot identify a device. */
  async replace(open: () => Promise<UpstreamConnection>): Promise<void> {
    this.#throwIfClosed();
    this.#isReplacing = true;
    const successor = await open();
    this.#isReplacing = false;
    this.connection.release();
    this.connection = successor;
    this.first = undefined;
    successor.callbacks = this;
    this.#throwIfClosed();
  }

  /** Gives `callbacks` the connection, calls `onOpen`, and then passes on all that has happened and was not taken. */
  handOver(callbacks: UpstreamCallbacks, onOpen: () => void): void {
    const frames = this.#frames.slice(this.#taken);
    this.connection.callbacks = callbacks;
    this.#clear();
    this.connection.replay(onOpen, frames, this.#reason);
  }

  #clear(): void {
    this.#frames = [];
    this.#taken = 0;
    this.connection.resume();
  }

  #throwIfClosed(): void {
    if (this.#reason) throw this.#reason.error;
  }

  #change(): Promise<void> {
    this.#throwIfClosed();
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }
}
