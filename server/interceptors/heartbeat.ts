import { FramegateError } from '../../shared/errors.js';
import type { Heartbeat, ReplyPolicy } from '../model/replies.js';
import { showDuration } from '../util/clock.js';
import type { InterceptedSocket, Interceptor, Verdict } from './interceptor.js';

/** Probes a socket that has been quiet for a while, and abandons it if the probe is not answered. */
export class HeartbeatInterceptor implements Interceptor {
  readonly #heartbeat: Heartbeat;
  readonly #socket: InterceptedSocket;
  readonly #exclusive: boolean;
  /** How long an answer may take. */
  readonly #timeout: number;
  #heardAt: number;
  /** Set while a probe is unanswered. */
  #answerBy: number | undefined;
  /** Since the backend was last heard. */
  #replyTimedOut = false;

  constructor(heartbeat: Heartbeat, { replyTimeout, exclusive }: ReplyPolicy, socket: InterceptedSocket) {
    this.#heartbeat = heartbeat;
    this.#socket = socket;
    this.#exclusive = exclusive;
    this.#timeout = replyTimeout === Infinity ? heartbeat.every : replyTimeout;
    this.#heardAt = socket.clock.now();
  }

  onFrame(frame: Uint8Array): Verdict | undefined {
    if (this.#answerBy === undefined || !this.#heartbeat.expect(frame)) return undefined;
    this.#answerBy = undefined;
    return 'taken';
  }

  onReadComplete(): void {
    this.#heardAt = this.#socket.clock.now();
    this.#replyTimedOut = false;
  }

  blocksWrite(awaitsReply: boolean): boolean {
    if (this.#answerBy !== undefined) return awaitsReply || this.#exclusive;
    // Steady requests to a dead backend would otherwise never leave room for the probe.
    return awaitsReply && this.#replyTimedOut && this.#probeAt <= this.#socket.clock.now();
  }

  onPump(): void {
    if (this.#answerBy !== undefined) return;
    const socket = this.#socket;
    const now = socket.clock.now();
    if (this.#probeAt <= now) {
      // Whatever stands in the way pumps again when it is over.
      if (socket.inFlight || !socket.tryWrite(this.#heartbeat.send)) return;
      this.#answerBy = now + this.#timeout;
    }
    socket.wakeAt(this.#answerBy ?? this.#probeAt);
  }

  onTimer(): void {
    const socket = this.#socket;
    if (this.#answerBy === undefined) return;
    if (this.#answerBy > socket.clock.now()) socket.wakeAt(this.#answerBy);
    else {
      const message = `the backend did not answer the heartbeat within ${showDuration(this.#timeout)}`;
      socket.abandon(socket.explain(new FramegateError('TIMEOUT', message)));
    }
  }

  onResume(pausedFor: number): void {
    this.#heardAt += pausedFor;
    if (this.#answerBy !== undefined) this.#answerBy += pausedFor;
  }

  onReplyTimeout(): void {
    this.#replyTimedOut = true;
  }

  get #probeAt(): number {
    return this.#heardAt + this.#heartbeat.every;
  }
}
