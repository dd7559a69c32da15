import { FramegateError } from '../../shared/errors.js';
import type { Heartbeat } from '../model/replies.js';
import { showDuration } from '../util/clock.js';
import { reword, toFramegateError } from '../util/errors.js';
import type { InterceptedSocket } from './interceptor.js';

/** A heartbeat's probe on one socket, from its write to its answer. */
export class Probe {
  readonly #heartbeat: Heartbeat;
  readonly #socket: InterceptedSocket;
  readonly #timeout: number;
  #answerBy: number | undefined;
  /** How many bytes had been written to the socket, up to and including the probe. */
  #end = 0;

  constructor(heartbeat: Heartbeat, replyTimeout: number, socket: InterceptedSocket) {
    this.#heartbeat = heartbeat;
    this.#socket = socket;
    this.#timeout = replyTimeout === Infinity ? heartbeat.every : replyTimeout;
  }

  get pending(): boolean {
    return this.#answerBy !== undefined;
  }

  /** Does nothing if it cannot be written now. `onPump` is called again once that may have changed. */
  write(): void {
    const socket = this.#socket;
    try {
      if (socket.inFlight || !socket.tryWrite(this.#heartbeat.send)) return;
    } catch (thrown) {
      const error = toFramegateError(thrown, 'BAD_PAYLOAD', 'its function threw');
      // A half-closed socket can take no probe, and needs none.
      if (error.code !== 'CLOSED')
        socket.abandon(reword(error, error.code, (cause) => `heartbeat.send failed: ${cause}`));
      return;
    }
    this.#end = socket.written;
    this.#answerBy = socket.clock.now() + this.#timeout;
    socket.wakeAt(this.#answerBy);
  }

  /** Whether `frame` is the answer, which ends the wait. */
  takeAnswer(frame: Uint8Array): boolean {
    if (!this.pending || !this.#heartbeat.expect(frame)) return false;
    this.#answerBy = undefined;
    this.#socket.markTaken('heartbeat');
    return true;
  }

  onTimer(now: number): void {
    const socket = this.#socket;
    if (this.#answerBy === undefined) return;
    if (this.#answerBy > now) socket.wakeAt(this.#answerBy);
    else {
      const message = `the backend did not answer the heartbeat within ${showDuration(this.#timeout)}`;
      socket.abandon(socket.explain(new FramegateError('TIMEOUT', message)));
    }
  }

  onResume(pausedFor: number): void {
    if (this.#answerBy !== undefined) this.#answerBy += pausedFor;
  }

  onBackendReading(from: number): void {
    if (this.pending && from < this.#end) this.#answerBy = this.#socket.clock.now() + this.#timeout;
  }
}
