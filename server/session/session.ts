import { FramegateError } from '../../shared/errors.js';
import { Call, type Caller, type CallKind } from '../dispatch/call.js';
import type { Limits } from '../model/bridge.js';
import type { ClientInfo } from '../model/connections.js';
import type { RouteConfig } from '../model/route.js';
import type { CallHandler } from '../routes/base/route.js';
import type { RouteStats } from '../telemetry/route-stats.js';
import { type Clock, showDuration, systemClock } from '../util/clock.js';
import type { CloseReason } from '../util/errors.js';
import { ClientQuota } from './client-quota.js';
import type { Downstream, DownstreamCallbacks } from './downstream.js';

/** A relay cannot know that a reply is due, so a drain waits only this long for one that may be. */
const RELAY_GRACE = 2000;

export interface SessionContext {
  readonly config: RouteConfig;
  readonly stats: RouteStats;
  readonly limits: Limits;
  readonly clock: Clock;
}

/** One client on one route, whatever its transport: its limits, its unsettled calls, and its end. */
export class Session implements Caller, DownstreamCallbacks {
  readonly client: ClientInfo;
  readonly plain: boolean;
  readonly downstream: Downstream;
  readonly terms: SessionContext;
  handler: CallHandler | undefined;
  /** The backend has been ready at least once. */
  served = false;
  /** Its messages are passed on with no matching here. */
  relayed = false;
  readonly #quota: ClientQuota;
  /** A plain client's messages have no ids, and are only counted. */
  readonly #unsettled: Map<number, Call<Session>> | undefined;
  #unfinished = 0;
  #unanswered = 0;
  #held = false;
  #drainingSince: number | undefined;
  #stopStall: (() => void) | undefined;
  #cause: FramegateError | undefined;
  /** What keeps its seat taken: the transport, and any socket that is still flushing for it. */
  #holds = 1;
  #onGone: ((cause: FramegateError) => void)[] = [];

  constructor(client: ClientInfo, downstream: Downstream, terms: SessionContext) {
    this.client = client;
    this.plain = client.plain;
    this.downstream = downstream;
    this.terms = terms;
    this.#quota = new ClientQuota(terms.limits);
    this.#unsettled = client.plain ? undefined : new Map();
  }

  get congested(): boolean {
    return !this.#cause && this.downstream.congested;
  }

  get over(): boolean {
    return this.#cause !== undefined;
  }

  get hasUnwritten(): boolean {
    return this.#quota.calls > 0;
  }

  /** Whether closing it now would cut something short. */
  get busy(): boolean {
    if (this.#unfinished) return true;
    const replyMayCome = this.relayed && this.#unanswered > 0 && !this.terms.config.replies.none && !this.#cause;
    return replyMayCome && systemClock.now() < (this.#drainingSince ?? Infinity) + RELAY_GRACE;
  }

  /** Called once the client has left and nothing is held for it any more. */
  whenGone(listener: (cause: FramegateError) => void): void {
    this.#onGone.push(listener);
  }

  retainSlot(until: Promise<unknown>): void {
    this.#holds++;
    until.then(() => this.#release());
  }

  // What the transport reports.

  submit(id: number, kind: CallKind, payload: Uint8Array, remaining = 0, count = 0): void {
    if (this.#cause) return;
    if (this.#unsettled?.has(id)) {
      this.close({ error: new FramegateError('BAD_PAYLOAD', `call ${id} is made again while it is unsettled`) });
      return;
    }
    const refusal = this.#quota.refusal(this.plain);
    this.#unanswered++;
    if (this.plain && !refusal && this.handler?.relay?.(payload)) return;
    const call = new Call<Session>(this, id, kind, payload);
    call.count = count;
    if (remaining) call.deadline = systemClock.now() + remaining;
    this.#unsettled?.set(id, call);
    this.#quota.calls++;
    this.#quota.bytes += call.size;
    if (this.#drainingSince !== undefined && !this.plain && !refusal) {
      // It is left unanswered, so the close hands it back for the next connection.
      call.finished = true;
      return;
    }
    this.#unfinished++;
    if (refusal) this.failed(call, refusal);
    else this.handler?.submit(call);
    if (this.plain) this.#paceReading();
  }

  cancel(id: number): void {
    const call = this.#unsettled?.get(id);
    if (!call || this.#cause) return;
    if (!call.finished) this.handler?.cancel(call);
    else if (this.#settle(call))
      this.downstream.fail(id, this.#named(new FramegateError('TIMEOUT', 'the route was closing'), call));
  }

  onBackpressure(): void {
    this.#stopStall?.();
    this.#stopStall = undefined;
    if (this.#cause) return;
    const { connection, timeouts } = this.terms.config;
    // A paused per-request client holds sockets of the pool, which others are waiting for.
    const limit = connection === 'per-request' && timeouts.reply < timeouts.stall ? 'reply' : 'stall';
    if (this.congested && timeouts[limit] !== Infinity) {
      const message = `the client read nothing for timeouts.${limit} (${showDuration(timeouts[limit])})`;
      this.#stopStall = systemClock.after(timeouts[limit], () =>
        this.close({ error: new FramegateError('SLOW_CLIENT', message) }),
      );
    }
    this.handler?.onBackpressure(this);
  }

  left(cause: FramegateError): void {
    if (!this.#cause) {
      this.#end(cause);
      this.#withdraw((call) => call.kind === 'request' || call.kind === 'stream');
      this.handler?.leave(this);
    }
    this.#release();
  }

  // What the route reports.

  ready(): void {
    this.served = true;
    if (!this.#cause) this.downstream.ready();
  }

  down(error: FramegateError): void {
    if (!this.#cause) this.downstream.down(this.#named(error));
  }

  message(payload: Uint8Array): void {
    if (this.#unanswered) this.#unanswered--;
    if (this.#keepsUp()) this.downstream.message(payload);
  }

  /** A message, or the reason that one could not be converted. */
  deliver(message: Uint8Array | FramegateError): void {
    if (message instanceof FramegateError) this.notice(message);
    else this.message(message);
  }

  /** Something meant for the client was lost. */
  notice(error: FramegateError): void {
    if (this.plain) this.close({ error });
    else if (this.#keepsUp()) this.downstream.notice(this.#counted(this.#named(error)));
  }

  reply(call: Call<Session>, payload: Uint8Array, last: boolean): void {
    if (call.kind === 'send') {
      this.#confirm(call);
      this.message(payload);
    } else if (this.#keepsUp()) {
      if (last) this.#settle(call);
      if (last || call.kind === 'stream') this.downstream.reply(call.id, payload, last);
    }
    if (last) this.#finish();
  }

  written(call: Call<Session>): void {
    this.#confirm(call);
    if (call.finished) this.#finish();
  }

  failed(call: Call<Session>, error: FramegateError): void {
    const unsettled = this.#settle(call);
    if (this.#cause) {
      if (unsettled && call.kind === 'send' && !call.written) this.terms.stats.dropped('unwritten');
    } else if (unsettled && !this.plain) this.downstream.fail(call.id, this.#counted(this.#named(error, call)));
    else this.notice(error);
    this.#finish();
  }

  /** Takes no more calls, so that `busy` can come to an end. */
  drain(): void {
    this.#drainingSince ??= systemClock.now();
    if (this.plain) this.#paceReading();
  }

  /** The bridge ends the connection. */
  close(reason: CloseReason): void {
    if (this.#cause) return;
    // A clean close would tell a plain client that all it sent had been written.
    const clean = reason.clean && !(this.plain && this.hasUnwritten);
    const error = this.#named(reason.error);
    if (!clean && error.code !== 'CLOSED') this.#counted(error);
    this.#end(reason.error);
    for (const call of this.#withdraw(() => true))
      if (call.written) this.downstream.fail(call.id, this.#named(reason.error, call));
    this.downstream.close({ ...reason, error, clean });
    this.handler?.leave(this);
  }

  #end(cause: FramegateError): void {
    this.#cause = cause;
    this.#stopStall?.();
  }

  /** Last first, so that no call is written because the one ahead of it has gone. */
  #withdraw(which: (call: Call<Session>) => boolean): Call<Session>[] {
    const calls = [...(this.#unsettled?.values() ?? [])].filter(which);
    for (const call of calls.toReversed()) {
      this.#settle(call);
      if (!call.finished) this.handler?.cancel(call);
    }
    return calls;
  }

  /** A shared socket cannot wait for one client, so a client that falls too far behind is closed. */
  #keepsUp(): boolean {
    if (this.#cause) return false;
    const { config, limits } = this.terms;
    if (config.connection !== 'shared' || this.downstream.backlog <= limits.clientBuffer) return true;
    const message = `the client is over limits.clientBuffer (${limits.clientBuffer} bytes) behind; read faster`;
    this.close({ error: new FramegateError('SLOW_CLIENT', message) });
    return false;
  }

  #confirm(call: Call<Session>): void {
    if (this.#settle(call) && !this.#cause) this.downstream.done(call.id);
  }

  #settle(call: Call<Session>): boolean {
    if (call.settled) return false;
    call.settled = true;
    this.#unsettled?.delete(call.id);
    this.#quota.calls--;
    this.#quota.bytes -= call.size;
    if (this.#held) this.#paceReading();
    return true;
  }

  #paceReading(): void {
    const held = this.#quota.full || this.#drainingSince !== undefined;
    if (held === this.#held || this.#cause) return;
    this.#held = held;
    this.downstream.hold(held);
  }

  #finish(): void {
    this.#unfinished--;
    if (!this.#holds) this.#goIfDone();
  }

  #release(): void {
    this.#holds--;
    this.#goIfDone();
  }

  #goIfDone(): void {
    // Later, since the route may yet take a hold for the socket that its last call was written to.
    queueMicrotask(() => {
      if (this.#holds || this.#unfinished || !this.#cause) return;
      for (const listener of this.#onGone.splice(0)) listener(this.#cause);
    });
  }

  /** The error as the client gets it: with the route, and with what is known of the call. */
  #named(error: FramegateError, call?: Call<Session>): FramegateError {
    const route = ` (route "${this.terms.config.name}")`;
    const message = error.message.endsWith(route) ? error.message : error.message + route;
    return new FramegateError(error.code, message, call && !call.written ? 'not-sent' : 'unknown');
  }

  #counted(error: FramegateError): FramegateError {
    this.terms.stats.countError(error.code);
    return error;
  }
}
