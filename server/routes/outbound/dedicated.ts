import { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import type { HeldAnswer } from '../../model/replies.js';
import type { Endpoint } from '../../net/addresses.js';
import type { Message } from '../../session/message-batch.js';
import type { Session } from '../../session/session.js';
import type { UpstreamList } from '../../upstream/upstream-list.js';
import type { CloseReason } from '../../util/errors.js';
import { OutboundRoute, type RouteContext } from '../base/route.js';
import { UpstreamHandler } from '../base/upstream-handler.js';

/** One client and its own socket, which end together. */
class DedicatedUpstream extends UpstreamHandler {
  readonly #session: Session;
  readonly #active: Set<DedicatedUpstream>;

  constructor(context: RouteContext, upstreams: UpstreamList, session: Session, active: Set<DedicatedUpstream>) {
    super(context, session.plain ? context.config.relay : context.config.replies);
    this.#session = session;
    this.#active = active.add(this);
    session.handler = this;
    session.relayed = session.plain;
    this.connect(upstreams, session.client);
  }

  relay(payload: Uint8Array): boolean {
    const { stages, allowRequests } = this.context.config;
    return !stages.length && !allowRequests && this.dispatcher.relay(payload);
  }

  onBackpressure(): void {
    if (this.#session.congested) this.pause();
    else this.resume();
  }

  leave(): void {
    this.resume();
    this.#closeIfDone();
  }

  override onWritten(call: Call): void {
    super.onWritten(call);
    this.#closeIfDone();
  }

  override onFailed(call: Call, error: FramegateError): void {
    super.onFailed(call, error);
    // Not at once: a closing session withdraws its calls one by one, and `leave` follows.
    if (this.#session.closed) queueMicrotask(() => this.#closeIfDone());
  }

  override close(cause: FramegateError): void {
    if (!this.#active.delete(this)) return;
    if (this.connection?.unwritten) this.#session.retainSlot(this.connection.whenClosed());
    super.close(cause);
  }

  /** The key is specific to the client. Otherwise one client's timeouts would delay every other client's socket. */
  protected owedKey({ host, port }: Endpoint): string | undefined {
    const { instance, remote, subject, oneCall } = this.#session.client;
    // A client with no instance id is known only by its address, and once it has left, the next from there is most
    // likely a different client. HTTP calls are the exception, since one caller makes a new client for each call.
    if (instance === undefined && !oneCall && this.#session.closed) return undefined;
    return JSON.stringify([host, port, subject, instance ?? remote.host]);
  }

  protected deliver(message: Message, answer?: HeldAnswer): void {
    this.#session.onMessage(message, answer);
  }

  protected onConnect(): void {
    this.#session.onReady();
  }

  protected onDisconnect(reason: CloseReason): void {
    this.#session.close(reason);
    this.close(reason.error);
  }

  #closeIfDone(): void {
    if (this.#session.closed && !this.#session.busy) this.close(new FramegateError('CLOSED', 'the client left'));
  }
}

export class DedicatedRoute extends OutboundRoute {
  readonly #active = new Set<DedicatedUpstream>();

  join(session: Session): void {
    new DedicatedUpstream(this.context, this.upstreams, session, this.#active);
  }

  close(cause: FramegateError): void {
    for (const upstream of this.#active) upstream.close(cause);
  }
}
