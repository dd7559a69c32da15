import { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import { FairQueue } from '../../dispatch/fair-queue.js';
import { cancelledWaitingError, queueTimeoutError } from '../../dispatch/timeout-errors.js';
import type { Address } from '../../model/connector.js';
import type { HeldAnswer } from '../../model/replies.js';
import type { Endpoint } from '../../net/addresses.js';
import type { Message } from '../../session/message-batch.js';
import type { CallHandler, Session } from '../../session/session.js';
import type { UpstreamConnection } from '../../upstream/connection.js';
import type { UpstreamList } from '../../upstream/upstream-list.js';
import { copyIfView } from '../../util/buffers.js';
import type { CloseReason } from '../../util/errors.js';
import { poolKey } from '../base/owed-ledger.js';
import { OutboundRoute, type RouteContext } from '../base/route.js';
import { prepareCall, UpstreamHandler } from '../base/upstream-handler.js';

/** After a one-way payload, how long the backend has to say something and close. */
const ONE_WAY_LINGER_MS = 1000;

/** One call and its own socket. */
class PerRequestUpstream extends UpstreamHandler {
  readonly call: Call<Session>;
  /** Resolves once it holds no socket. */
  readonly released: Promise<unknown>;
  #release: (closed: unknown) => void = () => {};
  #cancelLinger: (() => void) | undefined;

  constructor(context: RouteContext, upstreams: UpstreamList, call: Call<Session>) {
    super(context);
    this.call = call;
    this.dispatcher.submit(call);
    const released = new Promise((resolve) => {
      this.#release = resolve;
    });
    this.released = Promise.all([released, this.connect(upstreams, call.caller.client)]);
  }

  onBackpressure(): void {
    if (this.call.caller.congested) this.pause();
    else this.resume();
  }

  leave(): void {
    this.resume();
  }

  override onReadComplete(): void {
    super.onReadComplete();
    this.onBackpressure();
    this.#closeIfDone();
  }

  override onWritten(call: Call): void {
    super.onWritten(call);
    if (call !== this.call || call.awaitsReply || !this.connection) return;
    // The backend may yet say something that the bridge must answer.
    if (!this.context.config.replies.answers) this.connection.end();
    this.#cancelLinger = this.context.clock.after(ONE_WAY_LINGER_MS, () => this.#finish());
  }

  override onFailed(call: Call, error: FramegateError): void {
    super.onFailed(call, error);
    if (call === this.call && !(call.written && call.awaitsReply)) this.#finish();
  }

  override close(cause: FramegateError): void {
    this.#cancelLinger?.();
    this.#release(this.connection?.whenClosed());
    super.close(cause);
  }

  /** Only with `pool: 1` can the backend be a serial line, whose late reply would arrive on the next socket. */
  protected owedKey(backend: Endpoint): string | undefined {
    return this.context.config.pool === 1 ? poolKey(backend, 0) : undefined;
  }

  protected deliver(message: Message, answer?: HeldAnswer): void {
    this.call.caller.onMessage(message, answer);
  }

  protected onConnect(): void {}

  protected onDisconnect({ error, clean }: CloseReason, connection: UpstreamConnection | undefined): void {
    // The call is over, so nothing else would tell its client that a frame was lost.
    if (this.#cancelLinger && !clean) this.call.caller.onLoss(error);
    this.#release(connection?.whenClosed());
    this.close(error);
  }

  #closeIfDone(): void {
    if (this.call.awaitsReply && this.call.ended && !this.dispatcher.inFlight) this.#finish();
  }

  #finish(): void {
    const { connection } = this;
    this.close(new FramegateError('CLOSED', 'the call is over'));
    // A backend that has replied has read the whole request, so the close need not wait for it.
    if (this.call.awaitsReply) connection?.shortenLinger();
  }
}

/** A new socket for each call, and at most `pool` at once. */
export class PerRequestRoute extends OutboundRoute implements CallHandler {
  readonly #queue = new FairQueue<Call<Session>>();
  readonly #active = new Map<Call<Session>, PerRequestUpstream>();

  constructor(context: RouteContext, upstreams: readonly Address[]) {
    super(context, upstreams);
    context.stats.queues.add(this);
  }

  get waiting(): number {
    return this.#queue.size;
  }

  join(session: Session): void {
    session.handler = this;
    session.onReady();
  }

  submit(call: Call<Session>): void {
    const { config } = this.context;
    if (!prepareCall(call, config, config.replies)) return;
    call.payload = copyIfView(call.payload);
    this.#queue.add(call);
    this.#dispatch();
  }

  cancel(call: Call<Session>): void {
    if (this.#queue.remove(call)) call.fail(cancelledWaitingError());
    else this.#active.get(call)?.cancel(call);
  }

  onBackpressure(session: Session): void {
    for (const upstream of this.#active.values()) if (upstream.call.caller === session) upstream.onBackpressure();
    this.#queue.unpark();
    this.#dispatch();
  }

  leave(session: Session): void {
    this.onBackpressure(session);
  }

  close(cause: FramegateError): void {
    this.context.stats.queues.delete(this);
    for (const call of this.#queue.clear()) call.fail(cause);
    for (const upstream of this.#active.values()) upstream.close(cause);
  }

  #dispatch(): void {
    while (this.#active.size < this.context.config.pool) {
      const call = this.#queue.take(true, ({ caller }) => !caller.congested);
      if (!call) return;
      if (call.deadline <= this.context.clock.now()) call.fail(queueTimeoutError());
      else {
        const upstream = new PerRequestUpstream(this.context, this.upstreams, call);
        this.#active.set(call, upstream);
        upstream.released.then(() => {
          this.#active.delete(call);
          this.#dispatch();
        });
      }
    }
  }
}
