import type { Heartbeat, ReplyPolicy } from '../model/replies.js';
import type { InterceptedSocket, Interceptor, Verdict } from './interceptor.js';
import { Probe } from './probe.js';

/** Probes a socket that has been quiet for a while, and abandons it if the probe is not answered. */
export class HeartbeatInterceptor implements Interceptor {
  readonly #every: number;
  readonly #socket: InterceptedSocket;
  readonly #exclusive: boolean;
  readonly #probe: Probe;
  #heardAt: number;
  /** A reply has timed out since the backend last sent anything. */
  #replyTimedOut = false;

  constructor(heartbeat: Heartbeat, { replyTimeout, exclusive }: ReplyPolicy, socket: InterceptedSocket) {
    this.#every = heartbeat.every;
    this.#socket = socket;
    this.#exclusive = exclusive;
    this.#probe = new Probe(heartbeat, replyTimeout, socket);
    this.#heardAt = socket.clock.now();
  }

  get unanswered(): number {
    return this.#probe.pending ? 1 : 0;
  }

  onFrame(frame: Uint8Array): Verdict | undefined {
    return this.#probe.takeAnswer(frame) ? 'taken' : undefined;
  }

  onReadComplete(): void {
    this.#heardAt = this.#socket.clock.now();
    this.#replyTimedOut = false;
  }

  blocksWrite(awaitsReply: boolean): boolean {
    if (this.#probe.pending) return awaitsReply || this.#exclusive;
    // Steady requests to a dead backend would otherwise never leave room for the probe.
    return awaitsReply && this.#replyTimedOut && this.#probeAt <= this.#socket.clock.now();
  }

  onPump(): void {
    if (this.#probe.pending) return;
    if (this.#probeAt <= this.#socket.clock.now()) this.#probe.write();
    else this.#socket.wakeAt(this.#probeAt);
  }

  onTimer(now: number): void {
    this.#probe.onTimer(now);
  }

  onResume(pausedFor: number): void {
    this.#heardAt += pausedFor;
    this.#probe.onResume(pausedFor);
  }

  onBackendReading(from: number): void {
    this.#probe.onBackendReading(from);
  }

  onReplyTimeout(): void {
    this.#replyTimedOut = true;
  }

  get #probeAt(): number {
    return this.#heardAt + this.#every;
  }
}
