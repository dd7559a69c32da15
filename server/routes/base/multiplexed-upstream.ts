import { FramegateError } from '../../../shared/errors.js';
import type { HeldAnswer } from '../../model/replies.js';
import { Broadcast } from '../../session/broadcast.js';
import type { Message } from '../../session/message-batch.js';
import type { Session } from '../../session/session.js';
import type { CloseReason } from '../../util/errors.js';
import { withRoute } from '../../util/errors.js';
import { Poller } from './poller.js';
import { UpstreamHandler } from './upstream-handler.js';

/** A socket that several clients use at once. It is never paused for any of them, and is polled while any takes messages. */
export abstract class MultiplexedUpstream extends UpstreamHandler {
  readonly sessions = new Set<Session>();
  /** Those of `sessions` that take messages. */
  readonly #subscribers = new Set<Session>();

  /** Created when a second subscriber joins. A single one is sent its messages directly. */
  #broadcast: Broadcast | undefined;

  /** The poller of the current socket, on a route with `polling`. */
  #poller: Poller | undefined;

  get saturated(): boolean {
    return this.#broadcast?.saturated ?? false;
  }

  join(session: Session): void {
    session.handler = this;
    this.sessions.add(session);
    if (session.client.oneCall) {
      if (this.connection) session.onReady();
      return;
    }
    this.#subscribers.add(session);
    if (this.#broadcast) this.#subscribe(session);
    else if (this.#subscribers.size > 1) {
      this.#broadcast = new Broadcast();
      for (const one of this.#subscribers) this.#subscribe(one);
    }
    if (!this.connection) return;
    session.onReady();
    for (const payload of this.#poller?.latest() ?? []) session.onMessage(payload);
    if (this.#subscribers.size) this.#poller?.start();
  }

  onBackpressure(): void {
    this.dispatcher.retry();
  }

  leave(session: Session): void {
    this.sessions.delete(session);
    this.#subscribers.delete(session);
    this.#broadcast?.unsubscribe(session);
    if (!this.#subscribers.size) this.#poller?.stop();
    this.dispatcher.retry();
  }

  override onClose(reason: CloseReason): void {
    this.#poller?.stop();
    this.#poller = undefined;
    super.onClose(reason);
  }

  protected get hasListener(): boolean {
    for (const session of this.#subscribers) if (session.listening) return true;
    return false;
  }

  protected deliver(message: Message, answer?: HeldAnswer): void {
    if (this.#poller && this.context.config.replies.none && !(message instanceof FramegateError))
      this.#poller.onMessage(message);
    this.#publish(message);
    if (answer && this.#handToOne()) answer.release();
  }

  protected onConnect(): void {
    for (const session of this.sessions) session.onReady();
    if (!this.context.config.replies.polls || !this.connection) return;
    this.#poller = new Poller(this.context, this.dispatcher, (message) => {
      this.#publish(message);
      return this.#handToOne();
    });
    if (this.#subscribers.size) this.#poller.start();
  }

  /** The frame was converted once, and every client gets the same bytes. */
  #publish(message: Message): void {
    const { stats, config } = this.context;
    if (!this.#subscribers.size) stats.dropFrame('unheard');
    else if (this.#broadcast && this.#subscribers.size > 1)
      this.#broadcast.add(message instanceof FramegateError ? withRoute(message, config.name) : message);
    else for (const session of this.#subscribers) session.onMessage(message);
  }

  /** Makes sure that some client has every message so far, without waiting for the broadcast. False if none can. */
  #handToOne(): boolean {
    for (const session of this.#subscribers) {
      this.#broadcast?.catchUp(session);
      if (session.listening) return true;
    }
    return false;
  }

  #subscribe(session: Session): void {
    session.broadcast = this.#broadcast;
    this.#broadcast?.subscribe(session);
  }
}
