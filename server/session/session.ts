// A session is one client on one route, whatever its transport. It turns what the client sends into calls for its
// handler, holds them to the client's limits, and passes their answers to its downstream. Either side can close it.
// It is released, and stops counting as a client, once its transport is gone and its last send has been written.

import { FramegateError } from '../../shared/errors.js';
import { Call, type Caller, type CallKind } from '../dispatch/call.js';
import type { Limits } from '../model/bridge.js';
import type { ClientInfo } from '../model/connections.js';
import type { HeldAnswer } from '../model/replies.js';
import type { RouteConfig } from '../model/route.js';
import type { RouteStats } from '../telemetry/route-stats.js';
import { type Clock, showDuration } from '../util/clock.js';
import { type CloseReason, withRoute } from '../util/errors.js';
import { type Transitions, transition } from '../util/states.js';
import type { Broadcast, Subscriber } from './broadcast.js';
import { ClientQuota } from './client-quota.js';
import type { Downstream, DownstreamCallbacks } from './downstream.js';
import type { Message, MessageBatch } from './message-batch.js';

/** With no matching, the bridge cannot know whether a reply is due, so a drain waits only this long for one. */
const RELAY_GRACE_MS = 2000;

type SessionState = 'connecting' | 'open' | 'draining' | 'closed' | 'released';

const TRANSITIONS: Transitions<SessionState> = {
  // The backend has not been ready yet.
  connecting: ['open', 'draining', 'closed'],
  open: ['draining', 'closed'],
  // Its route is leaving service: it takes no more calls, and finishes those that it has.
  draining: ['closed'],
  closed: ['released'],
  released: [],
};

export interface SessionContext {
  readonly config: RouteConfig;
  readonly stats: RouteStats;
  readonly limits: Limits;
  readonly clock: Clock;
}

/** What serves a session. It must end each call that it is given. */
export interface CallHandler {
  /** Writes a plain client's message at once, without creating a `Call`. Returns false if a call is needed. */
  relay?(payload: Uint8Array): boolean;
  submit(call: Call<Session>): void;
  cancel(call: Call<Session>): void;
  /** The session's `congested` has changed. */
  onBackpressure(session: Session): void;
  /** The session has closed. Its requests are cancelled already, but its sends must still be written. */
  leave(session: Session): void;
}

export class Session implements Caller, DownstreamCallbacks, Subscriber {
  readonly client: ClientInfo;
  readonly plain: boolean;
  readonly downstream: Downstream;
  readonly context: SessionContext;
  handler: CallHandler | undefined;
  /** The shared socket's broadcast. Messages that wait there must reach the client before anything else does. */
  broadcast: Broadcast | undefined;
  /** Its messages are passed on with no matching here. */
  relayed = false;
  /** It has been told that the backend is ready. A session can drain or close without that. */
  wasReady = false;
  #state: SessionState = 'connecting';
  readonly #quota: ClientQuota;
  /** The calls that await an answer, which for a send is its write. A plain client's are only counted. */
  readonly #pending: Map<number, Call<Session>> | undefined;
  /** The calls that have not ended. */
  #activeCount = 0;
  /** How many more messages it has sent than received. */
  #relayedAwaitingReply = 0;
  #paused = false;
  /** Set for an HTTP call that is a send. A reply to it would be a message, which an HTTP call cannot receive. */
  #ignoresMessages = false;
  #drainedAt = Infinity;
  #cancelStall: (() => void) | undefined;
  #cause: FramegateError | undefined;
  /** Counts what holds the client's slot: the transport, and any socket that is still flushing its sends. */
  #references = 1;
  #releaseListeners: readonly ((cause: FramegateError) => void)[] = [];

  constructor(client: ClientInfo, downstream: Downstream, context: SessionContext) {
    this.client = client;
    this.plain = client.plain;
    this.downstream = downstream;
    this.context = context;
    this.#quota = new ClientQuota(context.limits, context.clock);
    this.#pending = client.plain ? undefined : new Map();
  }

  get closed(): boolean {
    return this.#state === 'closed' || this.#state === 'released';
  }

  get listening(): boolean {
    return !this.closed && this.downstream.open && !this.#ignoresMessages;
  }

  get congested(): boolean {
    return !this.closed && this.downstream.congested;
  }

  get hasUnwritten(): boolean {
    return this.#quota.calls > 0;
  }

  /** Whether closing it now would cut something short. */
  get busy(): boolean {
    if (this.#activeCount) return true;
    const { config, clock } = this.context;
    const replyMayCome = this.relayed && this.#relayedAwaitingReply > 0 && !config.replies.none && !this.closed;
    return replyMayCome && clock.now() < this.#drainedAt + RELAY_GRACE_MS;
  }

  whenReleased(listener: (cause: FramegateError) => void): void {
    // `push` would reserve room for 16 more, for every client.
    this.#releaseListeners = this.#releaseListeners.concat(listener);
  }

  retainSlot(until: Promise<unknown>): void {
    this.#references++;
    until.then(() => this.#unreference());
  }

  // From the transport.

  submit(id: number, kind: CallKind, payload: Uint8Array, remaining = 0, count = 0): void {
    if (this.closed) return;
    if (this.#pending?.has(id)) {
      this.close({ error: new FramegateError('BAD_PAYLOAD', `call id ${id} is already used by an unsettled call`) });
      return;
    }
    const overload = this.#quota.check(this.plain);
    this.#relayedAwaitingReply++;
    if (this.plain && !overload && this.handler?.relay?.(payload)) return;
    const call = new Call<Session>(this, id, kind, payload);
    call.count = count;
    if (this.client.oneCall) this.#ignoresMessages = !call.isRequest;
    if (remaining) call.deadline = this.context.clock.now() + remaining;
    this.#pending?.set(id, call);
    this.#quota.calls++;
    this.#quota.bytes += call.size;
    if (this.#state === 'draining' && !this.plain && !overload) {
      call.moveTo('returned');
      return;
    }
    this.#activeCount++;
    if (overload) call.fail(overload);
    else this.handler?.submit(call);
    if (this.plain) this.#updatePause();
  }

  cancel(id: number): void {
    const call = this.#pending?.get(id);
    if (!call || this.closed) return;
    if (!call.ended) this.handler?.cancel(call);
    else if (this.#settle(call))
      this.#sendError(call, new FramegateError('TIMEOUT', 'it was not written, because the route was closing'));
  }

  onBackpressure(): void {
    this.#cancelStall?.();
    this.#cancelStall = undefined;
    if (this.closed) return;
    const { config, clock } = this.context;
    const { connection, timeouts } = config;
    // A paused per-request client holds sockets of the pool, which others are waiting for.
    const limit = connection === 'per-request' && timeouts.reply < timeouts.stall ? 'reply' : 'stall';
    if (this.congested && timeouts[limit] !== Infinity) {
      const message = `the client read nothing for timeouts.${limit} (${showDuration(timeouts[limit])})`;
      this.#cancelStall = clock.after(timeouts[limit], () =>
        this.close({ error: new FramegateError('SLOW_CLIENT', message) }),
      );
    }
    this.handler?.onBackpressure(this);
  }

  onClose(cause: FramegateError): void {
    if (!this.closed) {
      this.#enterClosed(cause);
      this.#withdraw((call) => call.isRequest);
      this.handler?.leave(this);
    }
    this.#unreference();
  }

  // From the route.

  onReady(): void {
    this.wasReady = true;
    if (this.#state === 'connecting') this.#moveTo('open');
    if (!this.closed) this.downstream.sendReady();
  }

  onDown(error: FramegateError): void {
    this.broadcast?.catchUp(this);
    if (!this.closed) this.downstream.sendDown(withRoute(error, this.context.config.name));
  }

  /** Errors in the batch name their route already. Returns false if the client has gone, and got none. */
  onMessages(batch: MessageBatch, from: number): boolean {
    if (!this.listening || this.#closeIfBehind()) return false;
    const errors = batch.errors.filter((index) => index >= from);
    const to = this.plain ? (errors[0] ?? batch.messages.length) : batch.messages.length;
    if (to > from) this.downstream.sendMessages(batch, from, to);
    const error = batch.messages[errors[0] ?? batch.messages.length];
    if (error instanceof FramegateError) {
      if (this.plain) this.#closeNow({ error });
      else this.context.stats.countError(error.code, errors.length);
    }
    return true;
  }

  /** `answer` is released if the client has been handed the message. */
  onMessage(message: Message, answer?: HeldAnswer): void {
    if (message instanceof FramegateError) {
      this.onLoss(message);
      return;
    }
    if (this.client.oneCall) {
      this.context.stats.dropFrame('unheard');
      return;
    }
    if (this.#relayedAwaitingReply) this.#relayedAwaitingReply--;
    if (this.#keepsUp()) this.downstream.sendMessage(message);
    if (answer && this.listening) answer.release();
  }

  /** Something meant for the client was lost. */
  onLoss(error: FramegateError): void {
    if (this.plain) this.close({ error });
    else if (this.#keepsUp()) {
      this.context.stats.countError(error.code);
      this.downstream.sendLoss(withRoute(error, this.context.config.name));
    }
  }

  onReply(call: Call, payload: Uint8Array, last: boolean): void {
    if (call.kind === 'send') {
      // The reply can come before the receipt for the write, which a plain client does not wait for.
      if (!this.plain) this.#confirm(call);
      this.onMessage(payload);
    } else if (this.#keepsUp()) {
      if (last) this.#settle(call);
      if (last || call.kind === 'stream') this.downstream.sendReply(call.id, payload, last);
    }
    if (last) this.#onCallEnded();
  }

  onWritten(call: Call): void {
    this.#confirm(call);
    if (call.ended) this.#onCallEnded();
  }

  onFailed(call: Call, error: FramegateError): void {
    const wasPending = call.state !== 'unanswered' && this.#settle(call);
    if (this.closed) {
      if (wasPending && call.kind === 'send' && !call.written) this.context.stats.countDrop('unwritten');
    } else if (wasPending && !this.plain) {
      this.context.stats.countError(error.code);
      this.#sendError(call, error);
    } else this.onLoss(error);
    this.#onCallEnded();
  }

  /** Takes no more calls, so that `busy` can come to an end. */
  drain(): void {
    if (this.closed || this.#state === 'draining') return;
    this.#moveTo('draining');
    this.#drainedAt = this.context.clock.now();
    if (this.plain) this.#updatePause();
  }

  /** The bridge ends the connection. */
  close(reason: CloseReason): void {
    this.broadcast?.catchUp(this);
    this.#closeNow(reason);
  }

  #closeNow(reason: CloseReason): void {
    if (this.closed) return;
    const { config, stats } = this.context;
    // A clean close would tell a plain client that all it sent had been written.
    const clean = reason.clean && !(this.plain && this.hasUnwritten);
    if (!clean && reason.error.code !== 'CLOSED') stats.countError(reason.error.code);
    this.#enterClosed(reason.error);
    for (const call of this.#withdraw(() => true)) if (call.written) this.#sendError(call, reason.error);
    this.downstream.close({ ...reason, error: withRoute(reason.error, config.name), clean });
    this.handler?.leave(this);
  }

  #moveTo(state: SessionState): void {
    this.#state = transition(TRANSITIONS, this.#state, state);
  }

  #enterClosed(cause: FramegateError): void {
    this.#moveTo('closed');
    this.#cause = cause;
    this.#cancelStall?.();
  }

  /** Cancels the newest call first. Otherwise, cancelling one call could let the next in the queue be written. */
  #withdraw(which: (call: Call) => boolean): Call[] {
    const calls = [...(this.#pending?.values() ?? [])].filter(which);
    for (const call of calls.toReversed()) {
      this.#settle(call);
      if (!call.ended) this.handler?.cancel(call);
    }
    return calls;
  }

  /** Sends the client its waiting broadcasts, and returns whether it is still open and may be sent more. */
  #keepsUp(): boolean {
    this.broadcast?.catchUp(this);
    return !this.closed && !this.#closeIfBehind();
  }

  /** A shared socket cannot wait for one client, so a client that falls too far behind is closed. */
  #closeIfBehind(): boolean {
    const { config, limits } = this.context;
    if (config.connection !== 'shared' || this.downstream.backlog <= limits.clientBuffer) return false;
    const message = `the client is behind by more than limits.clientBuffer (${limits.clientBuffer} bytes); read faster`;
    this.#closeNow({ error: new FramegateError('SLOW_CLIENT', message) });
    return true;
  }

  #confirm(call: Call): void {
    if (this.#settle(call) && !this.closed) this.downstream.sendDone(call.id);
  }

  #sendError(call: Call, error: FramegateError): void {
    this.downstream.sendError(
      call.id,
      withRoute(error, this.context.config.name, call.written ? 'unknown' : 'not-sent'),
    );
  }

  /** Frees the call's share of the limits. Returns false if it was settled before, so its id may have been reused. */
  #settle(call: Call): boolean {
    if (this.#pending && this.#pending.get(call.id) !== call) return false;
    this.#pending?.delete(call.id);
    this.#quota.calls--;
    this.#quota.bytes -= call.size;
    if (this.#paused) this.#updatePause();
    return true;
  }

  #updatePause(): void {
    const paused = this.#quota.full || this.#state === 'draining';
    if (paused === this.#paused || this.closed) return;
    this.#paused = paused;
    if (paused) this.downstream.pause();
    else this.downstream.resume();
  }

  #onCallEnded(): void {
    this.#activeCount--;
    if (!this.#references) this.#releaseIfDone();
  }

  #unreference(): void {
    this.#references--;
    this.#releaseIfDone();
  }

  #releaseIfDone(): void {
    // Deferred, because the route may still call `retainSlot` for the socket that the last call was written to.
    queueMicrotask(() => {
      if (this.#references || this.#activeCount || this.#state !== 'closed') return;
      this.#moveTo('released');
      for (const listener of this.#releaseListeners) listener(this.#cause as FramegateError);
    });
  }
}
