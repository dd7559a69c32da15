// `replies.settle`. If a socket ended with unanswered requests, nothing is written to the next one until their replies
// can no longer come. With a heartbeat, a probe must then be answered too: a backend answers in order, so any late
// reply comes before that answer. With matching by id no write waits, since the matcher keeps those ids out of use.
//
//   quiet -> over        quiet -> probe -> over        quiet -> probe -> quiet -> over

import type { OwedReplies, ReplyPolicy } from '../model/replies.js';
import type { InterceptedSocket, Interceptor, Verdict } from './interceptor.js';
import { Probe } from './probe.js';

export class SettleInterceptor implements Interceptor {
  readonly #owed: OwedReplies;
  readonly #policy: ReplyPolicy;
  readonly #socket: InterceptedSocket;
  readonly #probe: Probe | undefined;
  #state: 'quiet' | 'probe' | 'over' = 'quiet';

  #frames = 0;
  /** The present frame may be the rest of one that the last socket ended in. */
  #mayBeRest = false;
  #writingProbe = false;

  constructor(owed: OwedReplies, policy: ReplyPolicy, socket: InterceptedSocket) {
    this.#owed = owed;
    this.#policy = policy;
    this.#socket = socket;
    if (policy.heartbeat && owed.count) this.#probe = new Probe(policy.heartbeat, policy.replyTimeout, socket);

    socket.wakeAt(owed.until);
  }

  get unanswered(): number {
    return this.#probe?.pending ? 1 : 0;
  }

  onFrame(frame: Uint8Array): Verdict | undefined {
    if (this.#state === 'over') return undefined;
    this.#frames++;
    this.#mayBeRest = this.#owed.cutFrame;
    this.#owed.cutFrame = false;
    if (!this.#probe?.takeAnswer(frame)) return undefined;
    this.#owed.probed = true;
    this.#waitForUnseen();
    return 'taken';
  }

  onUnmatched(frame: Uint8Array): 'taken' | undefined {
    if (this.#state === 'over') return undefined;
    if (this.#mayBeRest) return this.#drop();
    const { dedicated, unsolicited, last, lastByRequest, heartbeat, broadcastsUnmatched } = this.#policy;
    if (broadcastsUnmatched && !this.#hasOwedId(frame)) return undefined;
    // Where the end of a reply depends on its request, no frame can be known to end a late reply.
    const endsReply = (): boolean => last?.(frame) ?? !lastByRequest;
    // The first frame may be a greeting, or the rest of an unsolicited one that began between the sockets.
    const isDoubtful = this.#frames === 1 && (dedicated || unsolicited);
    const isProbeAnswer = heartbeat?.expect(frame);
    if (this.#probe && this.#owed.count && !isDoubtful && (isProbeAnswer || endsReply())) {
      this.#owed.count--;
      if (this.#owed.probed) this.#waitForUnseen();
    }
    // A dedicated client gets it as a message, since it may be a greeting that the client waits for.
    return dedicated && !isProbeAnswer ? undefined : this.#drop();
  }

  blocksWrite(): boolean {
    return this.#state !== 'over' && !this.#writingProbe && !this.#policy.ids;
  }

  onPump(): void {
    if (this.#state !== 'probe' || this.#probe?.pending) return;
    this.#writingProbe = true;
    this.#probe?.write();
    this.#writingProbe = false;
  }

  onTimer(now: number): void {
    if (this.#state === 'probe') this.#probe?.onTimer(now);
    if (this.#state !== 'quiet') return;
    if (this.#owed.until > now) this.#socket.wakeAt(this.#owed.until);
    else if (this.#probe && !this.#owed.probed) this.#state = 'probe';
    else this.#finish();
    this.#owed.cutFrame &&= this.#state === 'quiet';
  }

  onResume(pausedFor: number): void {
    if (this.#state === 'quiet') this.#owed.until += pausedFor;
    this.#probe?.onResume(pausedFor);
  }

  /**
   * Waits again if replies are still missing. The probe's apparent answer may have been an earlier probe's, or a late
   * reply.
   */
  #waitForUnseen(): void {
    if (!this.#owed.count) {
      this.#finish();
      return;
    }
    this.#state = 'quiet';
    this.#owed.until = this.#socket.clock.now() + this.#policy.settle;
    this.#socket.wakeAt(this.#owed.until);
  }

  #hasOwedId(frame: Uint8Array): boolean {
    const { ids } = this.#policy;
    const rawId = ids?.read(frame, 'reply');
    return !!ids && rawId !== undefined && !!this.#owed.ids?.has(ids.key(rawId));
  }

  #finish(): void {
    this.#state = 'over';
    this.#owed.count = this.#owed.until = 0;
  }

  #drop(): 'taken' {
    this.#socket.countDrop('late');
    return 'taken';
  }
}

export function needsSettling({ until, count, probed }: OwedReplies, { heartbeat }: ReplyPolicy, now: number): boolean {
  return until > now || (count > 0 && !probed && heartbeat !== undefined);
}
