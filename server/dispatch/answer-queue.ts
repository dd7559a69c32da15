import { FramegateError } from '../../shared/errors.js';

/** With this much waiting, the backend is not read until it has taken it all. */
const PAUSE_AT_BYTES = 64 * 1024;
/** A hard limit, since pausing the backend does not stop `replies.rules`, which can send at any time. */
const MAX_BYTES = 16 * 1024 * 1024;
const ANSWER_OVERHEAD = 128;

export interface AnswerWriter {
  /** Whether an answer may be written now. If not, `pump` is called once it may. */
  mayWrite(): boolean;
  write(payload: Uint8Array): void;
  onBacklog(isBehind: boolean): void;
  onOverflow(error: FramegateError): void;
}

/**
 * The one-way payloads that the bridge writes by itself on one socket. They go ahead of the clients' calls, since the
 * backend may be waiting for one before it replies. They draw no reply, so even the middle of a read is a safe time.
 */
export class AnswerQueue {
  readonly #writer: AnswerWriter;
  #waiting: Uint8Array[] = [];
  #cost = 0;
  #isBehind = false;

  constructor(writer: AnswerWriter) {
    this.#writer = writer;
  }

  /** It keeps `payload`, which must not change. */
  add(payload: Uint8Array): void {
    if (!this.#waiting.length && this.#writer.mayWrite()) this.#writer.write(payload);
    else if (this.#cost > MAX_BYTES) {
      const message = `over ${MAX_BYTES} bytes of the bridge's own answers are waiting for the backend to read`;
      this.#writer.onOverflow(new FramegateError('OVERLOADED', message));
    } else {
      this.#waiting.push(payload);
      this.#cost += ANSWER_OVERHEAD + payload.length;
      if (this.#cost >= PAUSE_AT_BYTES) this.#setBehind(true);
    }
  }

  /** `force` is for a socket that is about to be closed. */
  pump(force = false): void {
    let written = 0;
    for (const payload of this.#waiting) {
      if (!force && !this.#writer.mayWrite()) break;
      this.#writer.write(payload);
      this.#cost -= ANSWER_OVERHEAD + payload.length;
      written++;
    }
    if (written) this.#waiting = this.#waiting.slice(written);
    if (!this.#waiting.length) this.#setBehind(false);
  }

  #setBehind(isBehind: boolean): void {
    if (isBehind === this.#isBehind) return;
    this.#isBehind = isBehind;
    this.#writer.onBacklog(isBehind);
  }
}
