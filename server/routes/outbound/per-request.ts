import { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import { FairQueue } from '../../dispatch/fair-queue.js';
import { expiredInQueue, givenUp } from '../../dispatch/timeout-errors.js';
import type { Address } from '../../model/connector.js';
import type { Session } from '../../session/session.js';
import type { UpstreamConnection } from '../../upstream/connection.js';
import { copyIfView } from '../../util/buffers.js';
import { systemClock } from '../../util/clock.js';
import type { CloseReason } from '../../util/errors.js';
import type { CallHandler, RouteContext } from '../base/route.js';
import { prepare, UpstreamHandler } from '../base/upstream-handler.js';
import { OutboundRoute } from './outbound-route.js';

/** After a one-way payload, how long the backend has to say something and close. */
const ONE_WAY_LINGER = 1000;

/** One call and its own socket. */
class PerRequestUpstream extends UpstreamHandler {
  readonly call: Call<Session>;
  /** Resolves once it holds no socket. */
  readonly over: Promise<unknown>;
  #release: (closed: unknown) => void = () => {};
  #stopLinger: (() => void) | undefined;

  constructor(context: RouteContext, destinations: readonly Address[], call: Call<Session>) {
    super(context);
    this.call = call;
    this.dispatcher.submit(call);
    const released = new Promise((resolve) => {
      this.#release = resolve;
    });
    this.over = Promise.all([released, this.connect(destinations, call.caller.client)]);
  }

  onBackpressure(): void {
    this.hold(this.call.caller.congested);
  }

  leave(): void {
    this.hold(false);
  }

  override read(): void {
    super.read();
    this.onBackpressure();
    this.#closeIfDone();
  }

  override written(call: Call<Session>): void {
    super.written(call);
    if (call.awaitsReply || !this.connection) return;
    this.connection.end();
    this.#stopLinger = systemClock.after(ONE_WAY_LINGER, () => this.#finish());
  }

  override failed(call: Call<Session>, error: FramegateError): void {
    super.failed(call, error);
    if (!call.written || !call.awaitsReply) this.#finish();
  }

  override shut(cause: FramegateError): void {
    this.#stopLinger?.();
    this.#release(this.connection?.whenClosed());
    super.shut(cause);
  }

  protected deliver(message: Uint8Array | FramegateError): void {
    this.call.caller.deliver(message);
  }

  protected opened(): void {}

  protected lost({ error, clean }: CloseReason, connection: UpstreamConnection | undefined): void {
    // The call is over, so nothing else would tell its client that a frame was lost.
    if (this.#stopLinger && !clean) this.call.caller.notice(error);
    this.#release(connection?.whenClosed());
    this.shut(error);
  }

  #closeIfDone(): void {
    if (this.call.awaitsReply && this.call.finished && !this.dispatcher.inFlight) this.#finish();
  }

  #finish(): void {
    const { connection } = this;
    this.shut(new FramegateError('CLOSED', 'the call is over'));
    // A backend that has answered has read all there is.
    if (this.call.awaitsReply) connection?.shortenLinger();
  }
}

/** A new socket for each call, and at most `pool` at once. */
export class PerRequestRoute extends OutboundRoute implements CallHandler {
  readonly #queue = new FairQueue<Session>();
  readonly #upstreams = new Map<Call<Session>, PerRequestUpstream>();

  constructor(context: RouteContext, destinations: readonly Address[]) {
    super(context, destinations);
    context.stats.queues.add(this);
  }

  get waiting(): number {
    return this.#queue.size;
  }

  join(session: Session): void {
    session.handler = this;
    session.ready();
  }

  submit(call: Call<Session>): void {
    const { config } = this.context;
    if (!prepare(call, config, config.replies)) return;
    call.payload = copyIfView(call.payload);
    this.#queue.add(call);
    this.#dispatch();
  }

  cancel(call: Call<Session>): void {
    if (this.#queue.remove(call)) this.#fail(call, givenUp(call));
    else this.#upstreams.get(call)?.cancel(call);
  }

  onBackpressure(session: Session): void {
    for (const upstream of this.#upstreams.values()) if (upstream.call.caller === session) upstream.onBackpressure();
    this.#queue.unpark();
    this.#dispatch();
  }

  leave(session: Session): void {
    this.onBackpressure(session);
  }

  close(cause: FramegateError): void {
    this.context.stats.queues.delete(this);
    for (const call of this.#queue.clear()) this.#fail(call, cause);
    for (const upstream of this.#upstreams.values()) upstream.shut(cause);
  }

  #dispatch(): void {
    while (this.#upstreams.size < this.context.config.pool) {
      const call = this.#queue.take(true, ({ caller }) => !caller.congested);
      if (!call) return;
      if (call.deadline <= systemClock.now()) this.#fail(call, expiredInQueue());
      else {
        const upstream = new PerRequestUpstream(this.context, this.destinations, call);
        this.#upstreams.set(call, upstream);
        upstream.over.then(() => {
          this.#upstreams.delete(call);
          this.#dispatch();
        });
      }
    }
  }

  #fail(call: Call<Session>, error: FramegateError): void {
    call.finished = true;
    call.caller.failed(call, error);
  }
}
