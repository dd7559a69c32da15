import { FramegateError } from '../../shared/errors.js';
import { NO_BYTES } from '../../shared/protocol.js';
import type { ReplyPolicy, SocketRules } from '../model/replies.js';
import { asBuffer, copyIfView } from '../util/buffers.js';
import { type Clock, DeadlineTimer, showDuration } from '../util/clock.js';
import { toFramegateError } from '../util/errors.js';
import type { Call, Caller } from './call.js';
import { FairQueue } from './fair-queue.js';
import type { DispatcherCallbacks, FrameSink } from './frame-sink.js';
import { HeartbeatMonitor } from './heartbeat.js';
import { IdMatcher } from './id-matcher.js';
import type { Matcher } from './matcher.js';
import { OrderMatcher } from './order-matcher.js';
import { expiredInQueue, givenUp, replyTimeout } from './timeout-errors.js';

/** What a line knows about its present socket. */
interface SocketState<Client extends Caller> {
  readonly wire: FrameSink;
  readonly matcher: Matcher<Client>;
  readonly rules: SocketRules | undefined;
  readonly pulse: HeartbeatMonitor | undefined;
  frames: number;
  quietUntil: number;
  /** It takes no more requests, and goes once those in flight are answered. */
  spent: boolean;
  /** Part of a read is not matched yet, and nothing in it may pass for the reply to a new write. */
  reading: boolean;
  heldSince: number | undefined;
}

/** Decides when each call is written and which frames answer it, over one socket after another. */
export class Dispatcher<Client extends Caller> {
  readonly #policy: ReplyPolicy;
  readonly #clock: Clock;
  readonly #events: DispatcherCallbacks<Client>;
  // Both are made on first use, since most lines are idle most of the time.
  #waiting: FairQueue<Client> | undefined;
  #timer: DeadlineTimer | undefined;
  #turn: SocketState<Client> | undefined;
  #pumping = false;

  constructor(policy: ReplyPolicy, clock: Clock, events: DispatcherCallbacks<Client>) {
    this.#policy = policy;
    this.#clock = clock;
    this.#events = events;
  }

  get waiting(): number {
    return this.#waiting?.size ?? 0;
  }

  get inFlight(): number {
    return this.#turn?.matcher.inFlight.size ?? 0;
  }

  get reserved(): number {
    return this.#turn?.matcher.reserved ?? 0;
  }

  /** Nothing is written until `read`, so that frames which came first can be passed in first. */
  attach(wire: FrameSink, quietUntil = 0): void {
    const { ids, shared, rules, heartbeat, replyTimeout: patience } = this.#policy;
    this.#turn = {
      wire,
      matcher: ids ? new IdMatcher(ids, shared) : new OrderMatcher(),
      rules: rules?.({ shared }),
      pulse: heartbeat && new HeartbeatMonitor(heartbeat, patience, this.#clock.now()),
      frames: 0,
      quietUntil,
      spent: false,
      reading: true,
      heldSince: undefined,
    };
  }

  /** The socket is gone. Written calls fail, and are never written again; waiting ones stay. */
  detach(error: FramegateError): void {
    const calls = this.#turn?.matcher.inFlight.toArray() ?? [];
    this.#turn = undefined;
    this.#timer?.clear();
    for (const call of calls) call.list?.remove(call);
    for (const call of calls) this.#fail(call, error);
  }

  failWaiting(error: FramegateError, caller?: Client): void {
    for (const call of this.#waiting?.clear(caller) ?? []) this.#fail(call, error);
  }

  /** Takes a call that has been through `classify`. */
  submit(call: Call<Client>): void {
    const turn = this.#turn;
    if (turn && !this.waiting && this.#mayWrite(turn) && this.#isReady(turn, call)) {
      if (!call.awaitsReply || this.#hasPlace(turn)) {
        this.#write(turn, call);
        return;
      }
    }
    call.payload = copyIfView(call.payload);
    this.#waiting ??= new FairQueue();
    this.#waiting.add(call);
    this.pump();
  }

  /** Writes a one-way payload if nothing at all stands in its way. If anything does, `submit` deals with it. */
  relay(payload: Uint8Array): boolean {
    const turn = this.#turn;
    if (!turn || this.waiting || this.#policy.writeGap || !this.#mayWrite(turn)) return false;
    try {
      turn.wire.write(payload);
      return true;
    } catch {
      return false;
    }
  }

  /** The caller gives up. A written call keeps its place, or its reply would go to the next one. */
  cancel(call: Call<Client>): void {
    this.#waiting?.remove(call);
    const error = givenUp(call);
    this.#fail(call, call.written && this.#turn ? this.#turn.wire.explain(error) : error);
    this.pump();
  }

  /** One frame from the backend. `read` must follow the last frame of each read. */
  receive(frame: Uint8Array): void {
    const turn = this.#turn;
    if (!turn) return;
    turn.reading = true;
    const serial = turn.frames++;
    const { none, ignore, unsolicited } = this.#policy;
    if (turn.pulse?.takes(frame)) return;
    if (ignore?.(frame)) {
      this.#events.dropped('ignored');
      return;
    }
    const verdict = none || unsolicited?.(frame) ? 'message' : (turn.rules?.received?.(asBuffer(frame)) ?? 'reply');
    if (verdict === 'message') this.#events.message(frame);
    else if (verdict === 'reply') this.#match(turn, frame, serial);
    else this.#retire(new FramegateError('BAD_FRAME', verdict.doubt));
  }

  /** A read is over. */
  read(): void {
    if (!this.#turn) return;
    this.#turn.reading = false;
    this.#turn.pulse?.heard(this.#clock.now());
    this.retry();
  }

  /** Something that held calls back may have changed: an id is free, or a caller reads again. */
  retry(): void {
    this.#waiting?.unpark();
    this.pump();
  }

  /** While the socket is not being read, the backend's silence proves nothing, so the timers stop. */
  hold(held: boolean): void {
    const turn = this.#turn;
    if (!turn || held === (turn.heldSince !== undefined)) return;
    const now = this.#clock.now();
    const since = turn.heldSince ?? now;
    turn.heldSince = held ? now : undefined;
    if (held) return;
    turn.pulse?.postpone(now - since);
    for (const call of turn.matcher.inFlight.toArray()) {
      const delay = now - Math.max(since, call.writtenAt);
      call.replyBy += delay;
      call.streamBy += delay;
    }
    this.#ring();
  }

  /** Writes every call that may go now. */
  pump(): void {
    const turn = this.#turn;
    if (!turn || this.#pumping) return;
    this.#pumping = true;
    if (turn.pulse) this.#probe(turn, turn.pulse);
    while (this.waiting && this.#turn === turn && this.#mayWrite(turn)) {
      const call = this.#waiting?.take(this.#hasPlace(turn), (next) => this.#isReady(turn, next));
      if (!call) break;
      if (call.deadline <= this.#clock.now()) this.#fail(call, expiredInQueue());
      else this.#write(turn, call);
    }
    this.#pumping = false;
    if (turn.spent && this.#turn === turn && !turn.reading && !turn.matcher.inFlight.size) {
      this.#retire(
        new FramegateError('TIMEOUT', 'the socket was replaced, to free the ids of requests that timed out'),
      );
    }
  }

  #mayWrite(turn: SocketState<Client>): boolean {
    if (turn.reading || !turn.wire.writable) return false;
    if (this.#policy.exclusive && (turn.matcher.inFlight.size || turn.pulse?.probing)) return false;
    if (!turn.quietUntil || turn.quietUntil <= this.#clock.now()) return true;
    this.#wakeAt(turn.quietUntil);
    return false;
  }

  #hasPlace({ matcher, pulse, spent }: SocketState<Client>): boolean {
    if (spent || matcher.inFlight.size >= this.#policy.inFlight) return false;
    // Steady requests to a dead backend would otherwise never leave room for the probe.
    return !pulse || !(pulse.probing || (pulse.suspect && pulse.due <= this.#clock.now()));
  }

  #isReady(turn: SocketState<Client>, call: Call<Client>): boolean {
    if (!call.awaitsReply) return true;
    if (turn.spent || (call.caller.congested && !this.#policy.dedicated)) return false;
    const verdict = turn.matcher.admits(call);
    if (verdict === 'elsewhere') turn.spent = true;
    return verdict === 'now';
  }

  #write(turn: SocketState<Client>, call: Call<Client>): void {
    try {
      if (call.kind === 'end') turn.wire.end();
      else this.#writePayload(turn, call);
    } catch (thrown) {
      const error = toFramegateError(thrown, 'BAD_PAYLOAD', 'replies.rules failed on the payload');
      this.#fail(call, error);
      if (call.caller.plain) this.failWaiting(error, call.caller);
      // The socket has a request whose reply nothing waits for.
      if (call.written) this.#retire(error);
      return;
    }
    call.written = true;
    call.payload = NO_BYTES;
    if (this.#policy.writeGap) turn.quietUntil = this.#clock.now() + this.#policy.writeGap;
    if (call.awaitsReply) this.#await(turn, call);
    if (call.kind === 'request' || call.kind === 'stream') return;
    // A plain client gets no receipts, so nothing need wait for the flush.
    if (call.caller.plain) this.#confirm(call);
    else turn.wire.whenFlushed((error) => this.#confirm(call, error));
  }

  #writePayload({ wire, matcher, rules }: SocketState<Client>, call: Call<Client>): void {
    const reason = rules?.refuse?.(asBuffer(call.payload), call.awaitsReply);
    if (reason) throw new FramegateError('BAD_PAYLOAD', reason);
    wire.write(call.awaitsReply ? matcher.outgoing(call) : call.payload);
    call.written = true;
    rules?.written?.(asBuffer(call.payload), call.awaitsReply);
  }

  #await(turn: SocketState<Client>, call: Call<Client>): void {
    call.firstFrame = turn.frames + (turn.wire.inFrame ? 1 : 0);
    call.writtenAt = this.#clock.now();
    call.replyBy = call.writtenAt + this.#policy.replyTimeout;
    if (this.#policy.last && !this.#policy.dedicated) call.streamBy = call.writtenAt + this.#policy.streamTimeout;
    turn.matcher.add(call);
    this.#wakeAt(Math.min(call.replyBy, call.streamBy));
  }

  #confirm(call: Call<Client>, error?: FramegateError): void {
    if (error) this.#fail(call, error);
    if (call.finished) return;
    call.finished = !call.awaitsReply;
    this.#events.written(call);
  }

  #match(turn: SocketState<Client>, frame: Uint8Array, serial: number): void {
    const call = turn.matcher.find(frame);
    if (!call || serial < call.firstFrame) {
      this.#unanswering(frame);
      return;
    }
    const { last, pause, replyTimeout: patience } = this.#policy;
    const isLast = call.count ? call.framesSeen + 1 >= call.count : (last?.(frame) ?? true);
    const reply = call.finished ? undefined : turn.matcher.incoming(call, frame);
    call.framesSeen++;
    if (isLast) turn.matcher.remove(call);
    else call.replyBy = (turn.heldSince ?? this.#clock.now()) + patience;
    if (pause) turn.quietUntil = Math.max(turn.quietUntil, this.#clock.now() + pause);
    if (reply) {
      call.finished = isLast;
      this.#events.reply(call, reply, isLast);
    } else this.#events.dropped('late');
  }

  #unanswering(frame: Uint8Array): void {
    if (!this.#policy.shared) {
      this.#events.message(frame);
      return;
    }
    this.#events.dropped('stray');
    if (this.#policy.ids) return;
    const advice = 'match such frames with replies.unsolicited, ignore or a handshake';
    this.#retire(
      new FramegateError('BAD_FRAME', `a frame answered no request, so the socket is out of step; ${advice}`),
    );
  }

  #probe(turn: SocketState<Client>, pulse: HeartbeatMonitor): void {
    const now = this.#clock.now();
    if (pulse.probing || turn.heldSince !== undefined) return;
    if (pulse.due <= now) {
      // Whatever stands in the way pumps again when it is over.
      if (turn.matcher.inFlight.size || !this.#mayWrite(turn)) return;
      try {
        turn.wire.write(pulse.probe);
      } catch {
        // The probe was framed once with the config, so this socket is half-closed, and cannot be probed.
        return;
      }
      pulse.sent(now);
      if (this.#policy.writeGap) turn.quietUntil = now + this.#policy.writeGap;
    }
    this.#wakeAt(pulse.due);
  }

  #wakeAt(time: number): void {
    this.#timer ??= new DeadlineTimer(this.#clock, () => this.#ring());
    this.#timer.set(time);
  }

  #ring(): void {
    const turn = this.#turn;
    if (turn && turn.heldSince === undefined) this.#expire(turn);
    this.retry();
  }

  #expire(turn: SocketState<Client>): void {
    const now = this.#clock.now();
    const { pulse, matcher, wire } = turn;
    if (pulse?.probing) {
      if (pulse.due > now) this.#wakeAt(pulse.due);
      else {
        const silence = `the backend did not answer the heartbeat within ${showDuration(pulse.patience)}`;
        this.#retire(wire.explain(new FramegateError('TIMEOUT', silence)));
      }
    }
    for (const call of matcher.inFlight.toArray()) {
      if (this.#turn !== turn) return;
      const deadline = Math.min(call.replyBy, call.streamBy);
      if (deadline > now) {
        this.#wakeAt(deadline);
        continue;
      }
      const error = wire.explain(replyTimeout(call, this.#policy));
      if (pulse) pulse.suspect = true;
      const reusable = (this.#policy.shared || this.#policy.dedicated) && matcher.expire(call);
      if (reusable) this.#fail(call, error);
      else this.#retire(error);
    }
  }

  #retire(error: FramegateError): void {
    this.detach(error);
    this.#events.retire(error);
  }

  #fail(call: Call<Client>, error: FramegateError): void {
    if (call.finished) return;
    call.finished = true;
    this.#events.failed(call, error);
  }
}
