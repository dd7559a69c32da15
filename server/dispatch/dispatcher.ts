// A dispatcher decides when each call is written and which frames answer it, over one socket after another. Calls
// wait in a fair queue until `pump` may write them, and then in the socket's matcher until their replies are complete.
// A frame passes the socket's interceptors before it is matched. There is no I/O here, and the clock is given.

import { FramegateError } from '../../shared/errors.js';
import { NO_BYTES } from '../../shared/protocol.js';
import type { InterceptedSocket } from '../interceptors/interceptor.js';
import { interceptorsFromOpen } from '../interceptors/interceptor-table.js';
import { needsSettling } from '../interceptors/settle.js';
import type { WriteOrigin } from '../model/connections.js';
import type { DropReason, FrameUse, HeldAnswer, OwedReplies, ReplyPolicy } from '../model/replies.js';
import { copyIfView } from '../util/buffers.js';
import { type Clock, DeadlineTimer } from '../util/clock.js';
import { toFramegateError } from '../util/errors.js';
import { AnswerQueue } from './answer-queue.js';
import type { Call, Caller } from './call.js';
import { asPayloadError } from './classify.js';
import { postponeForPause, postponeForReading, waitsForDecoding } from './deadlines.js';
import { FairQueue } from './fair-queue.js';
import type { FrameSink } from './frame-sink.js';
import { doubt, fitsOperation, outOfStepError, strayFrameError } from './misfit.js';
import type { SocketState } from './socket-state.js';
import {
  holdAnswer,
  isBlocked,
  isRejection,
  newSocketState,
  noteOwed,
  rejectedCall,
  verdictOn,
  watchesWrites,
  whyBlocked,
} from './socket-state.js';
import {
  cancelledWaitingError,
  cancelledWrittenError,
  queueTimeoutError,
  replyTimeoutError,
  unacknowledgedError,
} from './timeout-errors.js';

const DECODE_POLL_MS = 10;

/** `onReply`, `onWritten` and `onFailed` must in turn call the call's `reply`, `confirm` or `fail`. */
export interface DispatcherCallbacks {
  onReply(call: Call, frame: Uint8Array, last: boolean, answer?: HeldAnswer): void;
  onWritten(call: Call): void;
  onFailed(call: Call, error: FramegateError): void;
  onMessage(frame: Uint8Array, answer?: HeldAnswer): void;
  onAnswerFailed(error: FramegateError): void;
  /** While too many of the bridge's answers are waiting to be written, the socket must not be read. */
  onAnswerBacklog(isBehind: boolean): void;
  /** The present frame is for a call that has ended. `onDropped` follows. */
  onLate?(call: Call, last: boolean): void;
  onDropped(reason: DropReason, frame?: Uint8Array): void;
  onTaken?(use: FrameUse): void;
  /** The socket must be closed. The dispatcher has already let go of it. */
  onAbandon(error: FramegateError): void;
}

export class Dispatcher {
  readonly #policy: ReplyPolicy;
  readonly #clock: Clock;
  readonly #callbacks: DispatcherCallbacks;
  // Both are made on first use, since most dispatchers are idle most of the time.
  #waiting: FairQueue | undefined;
  #timer: DeadlineTimer | undefined;
  #socket: SocketState | undefined;
  #pumping = false;

  constructor(policy: ReplyPolicy, clock: Clock, callbacks: DispatcherCallbacks) {
    this.#policy = policy;
    this.#clock = clock;
    this.#callbacks = callbacks;
  }

  get waiting(): number {
    return this.#waiting?.size ?? 0;
  }

  get inFlight(): number {
    return this.#socket?.matcher.inFlight.size ?? 0;
  }

  get paused(): boolean {
    return this.#socket?.pausedAt !== undefined;
  }

  get reserved(): number {
    return this.#socket?.matcher.reserved ?? 0;
  }

  /**
   * Nothing is written until `onReadComplete`, so that frames which came first can be passed in first.
   * `owed` is what the last socket left unanswered, and is kept up to date for the next.
   */
  attach(sink: FrameSink, owed?: OwedReplies): void {
    const policy = this.#policy;
    if (owed && !needsSettling(owed, policy, this.#clock.now())) owed.count = owed.until = 0;
    const socket = newSocketState(sink, policy, owed);
    this.#socket = socket;
    sink.interceptors.push(...interceptorsFromOpen(policy, () => this.#intercepted(socket), owed));
  }

  /** The socket is gone. Written calls fail, and are never written again; waiting ones stay. */
  detach(error: FramegateError): void {
    const socket = this.#socket;
    const calls = socket?.matcher.inFlight.toArray() ?? [];
    this.#socket = undefined;
    this.#timer?.clear();
    if (socket) noteOwed(socket, error, this.#clock.now(), this.#policy.settle);
    for (const call of calls) call.list?.remove(call);
    for (const call of calls) this.#fail(call, error);
  }

  /** The socket is about to be closed in good order. */
  flushAnswers(): void {
    this.#socket?.answers?.pump(true);
  }

  failWaiting(error: FramegateError, caller?: Caller): void {
    for (const call of this.#waiting?.clear(caller) ?? []) this.#fail(call, error);
  }

  /** Takes a call that has been through `classify`. */
  submit(call: Call): void {
    const socket = this.#socket;
    if (socket && !this.waiting && this.#mayWrite(socket) && !socket.sink.windowFull && this.#isReady(socket, call)) {
      if (!call.awaitsReply || this.#hasPlace(socket)) {
        this.#write(socket, call);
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
    const socket = this.#socket;
    if (!socket || this.waiting || (socket.interceptors.length && socket.interceptors.some(watchesWrites)))
      return false;
    if (!this.#mayWrite(socket)) return false;
    try {
      this.#writeToSink(socket, payload, 'send');
      return true;
    } catch {
      // The payload cannot be framed, or the socket is half-closed.
      return false;
    }
  }

  /** The caller gives up. A written call keeps its place, or its reply would go to the next one. */
  cancel(call: Call): void {
    this.#waiting?.remove(call);
    const socket = this.#socket;
    if (!call.written) this.#fail(call, cancelledWaitingError(socket && whyBlocked(socket)));
    else {
      const error = cancelledWrittenError(call, this.#policy, socket);
      this.#fail(call, socket?.sink.explain(error) ?? error);
    }
    this.pump();
  }

  /** `onReadComplete` must follow the last frame of each read. */
  onFrame(frame: Uint8Array): void {
    const socket = this.#socket;
    if (!socket) return;
    socket.reading = true;
    const serial = socket.frames++;
    const verdict = socket.interceptors.length ? verdictOn(socket, frame) : undefined;
    if (verdict === 'taken') socket.heldAnswer?.release();
    else if (verdict === 'message' || this.#policy.none) this.#callbacks.onMessage(frame, socket.heldAnswer);
    else this.#match(socket, frame, serial);
    socket.heldAnswer = undefined;
  }

  /** The frame that named a device. It answers no request, whatever the route's rules. */
  onFirstFrame(frame: Uint8Array): void {
    const socket = this.#socket;
    if (!socket?.interceptors.some((one) => one.onFirstFrame?.(frame)))
      this.#callbacks.onMessage(frame, socket?.heldAnswer);
    if (socket) socket.heldAnswer = undefined;
  }

  onReadComplete(): void {
    const socket = this.#socket;
    if (!socket) return;
    socket.reading = false;
    for (const interceptor of socket.interceptors) interceptor.onReadComplete?.();
    this.retry();
  }

  /** Something that held calls back may have changed: an id is free, or a caller reads again. */
  retry(): void {
    this.#waiting?.unpark();
    this.pump();
  }

  /** Stops the timeouts, since replies may be arriving while the socket is not being read. */
  pause(): void {
    if (this.#socket) this.#socket.pausedAt ??= this.#clock.now();
  }

  resume(): void {
    const socket = this.#socket;
    if (socket?.pausedAt === undefined) return;
    const now = this.#clock.now();
    postponeForPause(socket, socket.pausedAt, now);
    socket.pausedAt = undefined;
    // Deadlines are checked from the timer, which fires only after the bytes that came during the pause have been read.
    if (socket.interceptors.length || socket.matcher.inFlight.size) this.#wakeAt(now);
    this.retry();
  }

  onBackendReading(from: number): void {
    if (this.#socket) postponeForReading(this.#socket, from, this.#clock.now(), this.#policy);
  }

  /** Writes every call that may go now. */
  pump(): void {
    const socket = this.#socket;
    if (!socket || this.#pumping) return;
    this.#pumping = true;
    socket.answers?.pump();
    if (socket.pausedAt === undefined) for (const interceptor of socket.interceptors) interceptor.onPump?.();
    while (this.waiting && this.#mayWrite(socket)) {
      // One request may pass a full window, so that a backend which has hung meets a timeout.
      const { windowFull } = socket.sink;
      const hasPlace = this.#hasPlace(socket) && !(windowFull && socket.matcher.inFlight.size);
      const call = this.#waiting?.take(hasPlace, (next) => this.#isReady(socket, next), !windowFull);
      if (!call) break;
      if (call.deadline <= this.#clock.now()) this.#fail(call, queueTimeoutError());
      else this.#write(socket, call);
    }
    this.#pumping = false;
    if (socket.draining && !socket.reading && !socket.matcher.inFlight.size) {
      const message = 'the socket was replaced, to free the ids of requests that timed out';
      this.#abandon(socket, new FramegateError('TIMEOUT', message));
    }
  }

  #intercepted(socket: SocketState): InterceptedSocket {
    return {
      clock: this.#clock,
      get inFlight() {
        return socket.matcher.inFlight.size;
      },
      get written() {
        return socket.sink.written;
      },
      tryWrite: (make) => {
        if (!this.#mayWrite(socket)) return false;
        this.#writeToSink(socket, make(), 'heartbeat');
        socket.sink.watchReading();
        return true;
      },
      answer: (payload) => this.#answer(socket, payload),
      onceDelivered: (size, act) => holdAnswer(socket, size, act),
      reportUnanswered: (error) => this.#callbacks.onAnswerFailed(error),
      wakeAt: (time) => this.#socket === socket && this.#wakeAt(time),
      countDrop: (reason) => this.#callbacks.onDropped(reason),
      markTaken: (use) => this.#callbacks.onTaken?.(use),
      explain: (error) => socket.sink.explain(error),
      abandon: (error) => this.#abandon(socket, error),
    };
  }

  #answer(socket: SocketState, payload: Uint8Array): void {
    if (this.#socket !== socket) return;
    socket.answers ??= new AnswerQueue({
      mayWrite: () => socket.sink.writable && this.#isQuietOver(socket),
      write: (answer) => {
        try {
          this.#writeToSink(socket, answer, 'answer');
          socket.writesSinceReply++;
        } catch (thrown) {
          this.#callbacks.onAnswerFailed(asPayloadError(thrown));
        }
      },
      // Under `echo`, only reading makes room for more writes.
      onBacklog: (isBehind) => this.#policy.echo || this.#callbacks.onAnswerBacklog(isBehind),
      onOverflow: (error) => this.#abandon(socket, error),
    });
    socket.answers.add(payload);
  }

  #mayWrite(socket: SocketState): boolean {
    if (this.#socket !== socket || socket.reading || !socket.sink.writable) return false;
    if (this.#policy.exclusive && socket.matcher.inFlight.size) return false;
    if (socket.interceptors.length && isBlocked(socket, false)) return false;
    return this.#isQuietOver(socket);
  }

  #isQuietOver(socket: SocketState): boolean {
    if (!socket.quietUntil || socket.quietUntil <= this.#clock.now()) return true;
    this.#wakeAt(socket.quietUntil);
    return false;
  }

  #hasPlace(socket: SocketState): boolean {
    if (socket.draining || socket.matcher.inFlight.size >= this.#policy.inFlight) return false;
    return !socket.interceptors.length || !isBlocked(socket, true);
  }

  #isReady(socket: SocketState, call: Call): boolean {
    if (!call.awaitsReply) return true;
    if (socket.draining || (call.caller.congested && !this.#policy.dedicated)) return false;
    const verdict = socket.matcher.canWrite(call);
    if (verdict === 'needs-new-socket') socket.draining = true;
    return verdict === 'ready';
  }

  #write(socket: SocketState, call: Call): void {
    try {
      if (call.kind !== 'end') this.#writePayload(socket, call);
      else {
        socket.sink.end();
        call.moveTo('written');
      }
    } catch (thrown) {
      const error = toFramegateError(thrown, 'BAD_PAYLOAD', 'replies.rules failed on the payload');
      this.#fail(call, error);
      if (call.caller.plain) this.failWaiting(error, call.caller);
      // The socket has a request whose reply nothing waits for.
      if (call.written) this.#abandon(socket, error);
      return;
    }
    call.payload = NO_BYTES;
    socket.writesSinceReply++;
    if (call.awaitsReply) this.#trackInFlight(socket, call);
    if (call.isRequest) return;
    // A plain client gets no receipts, so nothing need wait for the flush.
    if (call.caller.plain) this.#confirm(call);
    else socket.sink.whenFlushed((error) => this.#confirm(call, error));
  }

  #writePayload(socket: SocketState, call: Call): void {
    const { matcher, interceptors } = socket;
    const { payload, awaitsReply } = call;
    if (interceptors.length)
      for (const interceptor of interceptors) interceptor.onBeforeWrite?.(payload, awaitsReply, !!call.last);
    this.#writeToSink(socket, awaitsReply ? matcher.outgoing(call) : payload, call, awaitsReply);
    call.moveTo('written');
    if (interceptors.length) for (const interceptor of interceptors) interceptor.onWritten?.(payload, awaitsReply);
  }

  #writeToSink(socket: SocketState, payload: Uint8Array, origin: WriteOrigin, awaitsReply = false): void {
    const { writeGap, oneWayPause, oneWay } = this.#policy;
    const silence = oneWayPause && oneWay?.(payload) ? Math.max(oneWayPause, writeGap) : writeGap;
    socket.sink.write(payload, awaitsReply, origin);
    if (silence) socket.quietUntil = this.#clock.now() + silence;
  }

  #trackInFlight(socket: SocketState, call: Call): void {
    call.firstFrame = socket.frames + (socket.sink.inFrame ? 1 : 0);
    call.unmatchedBefore = socket.unmatched;
    call.end = socket.sink.written;
    socket.sink.watchReading();
    call.writtenAt = this.#clock.now();
    call.replyBy = call.writtenAt + this.#policy.replyTimeout;
    if (call.last && !this.#policy.dedicated) call.streamBy = call.writtenAt + this.#policy.streamTimeout;
    socket.matcher.add(call);
    this.#wakeAt(Math.min(call.replyBy, call.streamBy));
  }

  #confirm(call: Call, error?: FramegateError): void {
    if (error) this.#fail(call, error);
    else if (!call.ended) this.#callbacks.onWritten(call);
  }

  #match(socket: SocketState, frame: Uint8Array, serial: number): void {
    const found = socket.matcher.find(frame);
    const call = found ?? rejectedCall(socket, frame, this.#policy);
    if (!call || serial < call.firstFrame) {
      if (call) call.overlapped = true;
      this.#onUnmatched(socket, frame, !!call);
      return;
    }
    // The count is kept if anything was written after this call, since the backend may yet reject that payload.
    if (call.end === socket.sink.written) socket.writesSinceReply = 0;
    socket.sink.confirmRead(call.end);
    const { pause, replyTimeout, misfitPause } = this.#policy;
    const isLast = !found || (call.count ? call.framesSeen + 1 >= call.count : (call.last?.(frame) ?? true));
    const reply = call.ended ? undefined : found ? socket.matcher.incoming(call, frame) : frame;
    call.framesSeen++;
    const awaitsHandover = isLast && socket.heldAnswer !== undefined;
    if (!isLast || awaitsHandover) {
      call.replyBy = (socket.pausedAt ?? this.#clock.now()) + replyTimeout;
      call.doubted = false;
    } else if (!misfitPause) socket.matcher.remove(call);
    if (pause) socket.quietUntil = Math.max(socket.quietUntil, this.#clock.now() + pause);
    if (reply) this.#callbacks.onReply(call, reply, isLast, socket.heldAnswer);
    else {
      this.#callbacks.onLate?.(call, isLast);
      this.#callbacks.onDropped('late');
    }
    if (!isLast || !(awaitsHandover || misfitPause) || this.#socket !== socket) return;
    this.#release(socket, call, !misfitPause || (reply ? call.state === 'done' : fitsOperation(call, frame)));
  }

  /**
   * A call has had what seems to be its final frame. It stops being in flight, unless another frame may come for it.
   */
  #release(socket: SocketState, call: Call, fits: boolean): void {
    if (socket.heldAnswer) {
      // The backend will send an unacknowledged reply again, so it is still owed, as after a timeout.
      if (!socket.matcher.expire(call)) this.#abandon(socket, unacknowledgedError());
    } else if (fits) socket.matcher.remove(call);
    else if (doubt(socket, call, this.#policy, socket.pausedAt ?? this.#clock.now())) this.#wakeAt(call.replyBy);
    else this.#abandon(socket, outOfStepError());
  }

  #onUnmatched(socket: SocketState, frame: Uint8Array, overlapped: boolean): void {
    if (socket.interceptors.length && socket.interceptors.some((interceptor) => interceptor.onUnmatched?.(frame)))
      return;
    socket.unmatched++;
    socket.whyUnmatched = this.#policy.ids?.whyUnmatched?.(frame);
    const { shared, broadcastsUnmatched } = this.#policy;
    // A rejection may quote one client's payload.
    if (!shared || (broadcastsUnmatched && !overlapped && !isRejection(socket, frame, this.#policy))) {
      this.#callbacks.onMessage(frame, socket.heldAnswer);
      return;
    }
    this.#callbacks.onDropped('stray', frame);
    if (this.#policy.ids) return;
    this.#abandon(socket, strayFrameError(frame, overlapped, this.#policy));
  }

  #wakeAt(time: number): void {
    this.#timer ??= new DeadlineTimer(this.#clock, (polledAt) => this.#onTimer(polledAt));
    this.#timer.set(time);
  }

  #onTimer(now: number): void {
    const socket = this.#socket;
    if (socket && socket.pausedAt === undefined) {
      const actualNow = this.#clock.now();
      if (waitsForDecoding(socket, actualNow, this.#policy)) this.#wakeAt(actualNow + DECODE_POLL_MS);
      else {
        for (const interceptor of socket.interceptors) interceptor.onTimer?.(now);
        this.#expireCalls(socket, now);
      }
    }
    this.retry();
  }

  #expireCalls(socket: SocketState, now: number): void {
    for (const call of socket.matcher.inFlight.toArray()) {
      if (this.#socket !== socket) return;
      const deadline = Math.min(call.replyBy, call.streamBy);
      if (deadline > now) {
        this.#wakeAt(deadline);
        continue;
      }
      const takesMore = this.#policy.shared || this.#policy.dedicated;
      if (call.doubted) {
        socket.matcher.remove(call);
        if (!takesMore) this.#abandon(socket, outOfStepError());
        continue;
      }
      const error = socket.sink.explain(replyTimeoutError(call, this.#policy, socket));
      for (const interceptor of socket.interceptors) interceptor.onReplyTimeout?.();
      const reusable = takesMore && socket.matcher.expire(call);
      if (reusable) this.#fail(call, error);
      else this.#abandon(socket, error);
    }
  }

  #abandon(socket: SocketState, error: FramegateError): void {
    if (this.#socket !== socket) return;
    this.detach(error);
    this.#callbacks.onAbandon(error);
  }

  #fail(call: Call, error: FramegateError): void {
    if (!call.ended) this.#callbacks.onFailed(call, error);
  }
}
