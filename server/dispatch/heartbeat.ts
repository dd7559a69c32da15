import type { Heartbeat } from '../model/replies.js';

/** When to probe a quiet socket, and whether the probe was answered. */
export class HeartbeatMonitor {
  readonly probe: Uint8Array;
  /** How long an answer may take. */
  readonly patience: number;
  /** A reply has timed out since the backend was last heard. */
  suspect = false;
  readonly #heartbeat: Heartbeat;
  #heardAt: number;
  #answerBy: number | undefined;

  constructor(heartbeat: Heartbeat, replyTimeout: number, now: number) {
    this.#heartbeat = heartbeat;
    this.probe = heartbeat.send;
    this.patience = replyTimeout === Infinity ? heartbeat.every : replyTimeout;
    this.#heardAt = now;
  }

  get probing(): boolean {
    return this.#answerBy !== undefined;
  }

  /** When the answer is overdue, or else when the next probe is. */
  get due(): number {
    return this.#answerBy ?? this.#heardAt + this.#heartbeat.every;
  }

  sent(now: number): void {
    this.#answerBy = now + this.patience;
  }

  heard(now: number): void {
    this.#heardAt = now;
    this.suspect = false;
  }

  /** Returns true if the frame is the answer, which is for nobody else. */
  takes(frame: Uint8Array): boolean {
    if (!this.probing || !this.#heartbeat.expect(frame)) return false;
    this.#answerBy = undefined;
    return true;
  }

  postpone(delay: number): void {
    this.#heardAt += delay;
    if (this.#answerBy !== undefined) this.#answerBy += delay;
  }
}
