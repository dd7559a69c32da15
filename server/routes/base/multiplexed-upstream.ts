import type { FramegateError } from '../../../shared/errors.js';
import type { Session } from '../../session/session.js';
import { UpstreamHandler } from './upstream-handler.js';

/** A socket that several clients use at once. It is never paused for any of them. */
export abstract class MultiplexedUpstream extends UpstreamHandler {
  readonly sessions = new Set<Session>();

  join(session: Session): void {
    session.handler = this;
    this.sessions.add(session);
    if (this.connection) session.onReady();
  }

  onBackpressure(): void {
    this.dispatcher.retry();
  }

  leave(session: Session): void {
    this.sessions.delete(session);
    this.dispatcher.retry();
  }

  /** The frame was converted once, and every client gets the same bytes. */
  protected deliver(message: Uint8Array | FramegateError): void {
    if (!this.sessions.size) this.context.stats.countDrop('unheard');
    for (const session of this.sessions) session.onMessage(message);
  }

  protected onConnect(): void {
    for (const session of this.sessions) session.onReady();
  }
}
