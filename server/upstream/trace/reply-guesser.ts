// The bridge matches no replies for a plain client with a socket of its own, or for a send on such a socket. What comes
// back is a message. A watcher and a recording still want to know which write it follows, so that is guessed here.

import type { FramePredicate, ReplyPolicy } from '../../model/replies.js';
import { attempt } from '../../util/errors.js';

const MAX_WAITING = 1024;
/** Writes that are closer together count as pipelined, and frames that are closer together as one reply. */
const BURST_MS = 250;

export interface GuessedCall {
  readonly number: number;
  readonly writtenAt: number;
}

interface Waiting extends GuessedCall {
  readonly key: string | undefined;
  readonly last: FramePredicate | undefined;
}

/**
 * It calls the route's functions on frames that they would not see without a tap, so whatever they throw is ignored.
 */
export class ReplyGuesser {
  readonly #policy: ReplyPolicy;
  #waiting: Waiting[] = [];
  #answered: { readonly call: GuessedCall; readonly at: number } | undefined;

  constructor(policy: ReplyPolicy) {
    this.#policy = policy;
  }

  onWrite(payload: Uint8Array, call: GuessedCall): void {
    const { ids, oneWay, last, lastByRequest } = this.#policy;
    const newest = this.#waiting.at(-1);
    if (!ids && newest && call.writtenAt - newest.writtenAt > BURST_MS) this.#waiting = [];
    if (this.#waiting.length >= MAX_WAITING) this.#waiting.shift();
    attempt(() => {
      if (oneWay?.(payload)) return;
      const rawId = ids?.read(payload, 'request');
      this.#waiting.push({ ...call, key: rawId && ids?.key(rawId), last: last ?? lastByRequest?.(payload) });
    });
  }

  /** A request whose reply is matched has been written, so what follows is not for an earlier write. */
  forget(): void {
    this.#answered = undefined;
    if (!this.#policy.ids) this.#waiting = [];
  }

  onMessage(frame: Uint8Array, now: number): GuessedCall | undefined {
    return attempt(() => {
      const { ids, unsolicited, replyTimeout } = this.#policy;
      if ((!this.#waiting.length && !this.#answered) || unsolicited?.(frame)) return undefined;
      const rawId = ids?.read(frame, 'reply');
      const key = rawId && ids?.key(rawId);
      this.#waiting = this.#waiting.filter(({ writtenAt }) => now - writtenAt <= replyTimeout);
      const call = this.#waiting.find((waiting) => waiting.key === key);
      if (!call) return ids ? undefined : this.#continued(now);
      if (call.last?.(frame) ?? true) this.#waiting.splice(this.#waiting.indexOf(call), 1);
      this.#answered = call.last ? undefined : { call, at: now };
      return call;
    });
  }

  /**
   * A frame continues the last reply only soon after that reply began. Otherwise a streaming backend's reply would
   * never end.
   */
  #continued(now: number): GuessedCall | undefined {
    if (this.#answered && now - this.#answered.at > BURST_MS) this.#answered = undefined;
    return this.#answered?.call;
  }
}
