import { FramegateError } from '../../../shared/errors.js';
import { Broadcast } from '../../session/broadcast.js';
import type { Message } from '../../session/message-batch.js';
import type { Session } from '../../session/session.js';
import { withRoute } from '../../util/errors.js';
import { UpstreamHandler } from './upstream-handler.js';

/** A socket that several clients use at once. It is never paused for any of them. */
export abstract class MultiplexedUpstream extends UpstreamHandler {
  readonly sessions = new Set<Session>();

  /** Made for the second client. */
  #broadcast: Broadcast | undefined;

  get saturated(): boolean {
    return this.#broadcast?.saturated ?? false;
  }

  join(session: Session): void {
    session.handler = this;
    this.sessions.add(session);
    if (this.#broadcast) this.#subscribe(session);
    else if (this.sessions.size > 1) {
      this.#broadcast = new Broadcast();
      for (const one of this.sessions) this.#subscribe(one);
    }
    if (this.connection) session.onReady();
  }

  onBackpressure(): void {
    this.dispatcher.retry();
  }

  leave(session: Session): void {
    this.sessions.delete(session);
    this.#broadcast?.unsubscribe(session);
    this.dispatcher.retry();
  }

  /** The frame was converted once, and every client gets the same bytes. */
  protected deliver(message: Message): void {
    const { stats, config } = this.context;
    if (!this.sessions.size) stats.countDrop('unheard');
    else if (this.#broadcast && this.sessions.size > 1)
      this.#broadcast.add(message instanceof FramegateError ? withRoute(message, config.name) : message);
    else for (const session of this.sessions) session.onMessage(message);
  }

  protected onConnect(): void {
    for (const session of this.sessions) session.onReady();
  }

  #subscribe(session: Session): void {
    session.broadcast = this.#broadcast;
    this.#broadcast?.subscribe(session);
  }
}
