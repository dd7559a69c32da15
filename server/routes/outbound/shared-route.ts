import type { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import type { Address } from '../../model/connector.js';
import type { Session } from '../../session/session.js';
import type { UpstreamConnection } from '../../upstream/connection.js';
import { systemClock } from '../../util/clock.js';
import type { CloseReason } from '../../util/errors.js';
import { MultiplexedUpstream } from '../base/multiplexed-upstream.js';
import type { RouteContext } from '../base/route.js';
import { OutboundRoute } from './outbound-route.js';

const MIN_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/** A socket that lasted this long, or carried a call, was sound, so its loss starts the backoff afresh. */
const STABLE_AFTER_MS = 1000;

/** One place in a shared route's pool: a socket, and each that replaces it. */
class PooledUpstream extends MultiplexedUpstream {
  readonly #destinations: readonly Address[];
  #failures = 0;
  #stableAt = Infinity;
  #stopBackoff: (() => void) | undefined;
  #lastClosed: Promise<unknown> | undefined;
  #retiring = false;
  #shut = false;

  constructor(context: RouteContext, destinations: readonly Address[]) {
    super(context);
    this.#destinations = destinations;
  }

  override join(session: Session): void {
    super.join(session);
    if (!this.#stopBackoff) this.#dialIfWanted();
  }

  override leave(session: Session): void {
    super.leave(session);
    if (this.sessions.size || this.dispatcher.waiting) return;
    this.#stopBackoff?.();
    this.#stopBackoff = undefined;
  }

  override reply(call: Call<Session>, frame: Uint8Array, last: boolean): void {
    this.#stableAt = 0;
    super.reply(call, frame, last);
  }

  override failed(call: Call<Session>, error: FramegateError): void {
    if (call.written) this.#stableAt = 0;
    super.failed(call, error);
  }

  override retire(error: FramegateError): void {
    this.#retiring = true;
    super.retire(error);
    this.#retiring = false;
  }

  override shut(cause: FramegateError): void {
    this.#shut = true;
    this.#stopBackoff?.();
    for (const session of this.sessions) session.close({ error: cause });
    super.shut(cause);
  }

  protected override opened(): void {
    this.#stableAt = systemClock.now() + STABLE_AFTER_MS;
    super.opened();
  }

  protected lost(reason: CloseReason, connection: UpstreamConnection | undefined): void {
    if (connection) this.#lastClosed = connection.whenClosed();
    else this.dispatcher.failWaiting(reason.error);
    for (const session of this.sessions) {
      if (this.#staysThrough(session, reason, connection)) session.down(reason.error);
      else session.close(reason);
    }
    if (connection && this.#stableAt <= systemClock.now()) this.#failures = 0;
    const backoff = this.#failures ? Math.min(MIN_BACKOFF_MS * 2 ** (this.#failures - 1), MAX_BACKOFF_MS) : 0;
    this.#failures++;
    if (!backoff) this.#dialIfWanted();
    else if (this.#wanted) {
      this.#stopBackoff = systemClock.after((backoff * (1 + Math.random())) / 2, () => {
        this.#stopBackoff = undefined;
        this.#dialIfWanted();
      });
    }
  }

  get #wanted(): boolean {
    return !this.#shut && (this.sessions.size > 0 || this.dispatcher.waiting > 0);
  }

  /** Only a close can tell a plain client of a drop, so it stays only where it has missed nothing. */
  #staysThrough(session: Session, reason: CloseReason, connection: UpstreamConnection | undefined): boolean {
    if (!session.served || reason.final) return false;
    if (!session.plain) return true;
    const { none, unsolicited } = this.context.config.replies;
    return !!connection && !none && !unsolicited && (this.#retiring || session.hasUnwritten);
  }

  #dialIfWanted(): void {
    // The old socket is gone before the new one is dialled, so the pool is never exceeded.
    if (this.#wanted && !this.connection && !this.dialling)
      this.connect(this.#destinations, undefined, this.#lastClosed);
  }
}

export class SharedRoute extends OutboundRoute {
  readonly #sockets: PooledUpstream[] = [];

  join(session: Session): void {
    let [socket] = this.#sockets.toSorted((a, b) => a.sessions.size - b.sessions.size);
    if (!socket || (socket.sessions.size && this.#sockets.length < this.context.config.pool)) {
      socket = new PooledUpstream(this.context, this.destinations);
      this.#sockets.push(socket);
    }
    socket.join(session);
  }

  close(cause: FramegateError): void {
    for (const socket of this.#sockets) socket.shut(cause);
  }
}
