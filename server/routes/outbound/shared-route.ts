// A shared route has a pool of sockets, and a client keeps to one of them. Each is dialled on first use. When it
// ends it is dialled again for as long as it has clients or waiting calls: at once, and then after a growing backoff.
//
//   idle -> connecting -> open -> idle -> backoff -> idle -> ...      `closed` can follow any of them

import type { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import type { HeldAnswer } from '../../model/replies.js';
import type { Endpoint } from '../../net/addresses.js';
import type { Session } from '../../session/session.js';
import type { UpstreamConnection } from '../../upstream/connection.js';
import type { UpstreamList } from '../../upstream/upstream-list.js';
import type { CloseReason } from '../../util/errors.js';
import { MultiplexedUpstream } from '../base/multiplexed-upstream.js';
import { poolKey } from '../base/owed-ledger.js';
import { Poller } from '../base/poller.js';
import { OutboundRoute, type RouteContext } from '../base/route.js';

const MIN_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/** A socket that lasted this long, or carried a client's call, was stable, so its loss starts the backoff afresh. */
const STABLE_AFTER_MS = 1000;

/** One place in the pool: a socket, and each that replaces it. */
class PooledUpstream extends MultiplexedUpstream {
  readonly #upstreams: UpstreamList;
  readonly #place: number;
  #failures = 0;
  #stableAt = Infinity;
  #cancelBackoff: (() => void) | undefined;
  #lastClosed: Promise<unknown> | undefined;

  constructor(context: RouteContext, upstreams: UpstreamList, place: number) {
    super(context);
    this.#place = place;
    this.#upstreams = upstreams;
  }

  override join(session: Session): void {
    super.join(session);
    this.#connectIfWanted();
  }

  override leave(session: Session): void {
    super.leave(session);
    if (this.state === 'backoff' && !this.#wanted) this.#endBackoff();
  }

  override onReply(call: Call, frame: Uint8Array, last: boolean, answer?: HeldAnswer): void {
    this.#noteCarried(call);
    super.onReply(call, frame, last, answer);
  }

  override onFailed(call: Call, error: FramegateError): void {
    if (call.written) this.#noteCarried(call);
    super.onFailed(call, error);
  }

  override close(cause: FramegateError): void {
    for (const session of this.sessions) session.close({ error: cause });
    this.#cancelBackoff?.();
    super.close(cause);
  }

  protected owedKey(backend: Endpoint): string {
    return poolKey(backend, this.#place);
  }

  protected override onConnect(): void {
    this.#stableAt = this.context.clock.now() + STABLE_AFTER_MS;
    super.onConnect();
  }

  protected onDisconnect(reason: CloseReason, connection: UpstreamConnection | undefined): void {
    const { clock } = this.context;
    if (connection) this.#lastClosed = connection.whenClosed();
    else this.dispatcher.failWaiting(reason.error);
    if (connection) this.context.onBackendLost?.();
    for (const session of this.sessions) {
      if (this.#staysThrough(session, reason, connection)) session.onDown(reason.error);
      else session.close(reason);
    }
    if (connection && this.#stableAt <= clock.now()) this.#failures = 0;
    const backoff = this.#failures ? Math.min(MIN_BACKOFF_MS * 2 ** (this.#failures - 1), MAX_BACKOFF_MS) : 0;
    this.#failures++;
    if (!backoff) this.#connectIfWanted();
    else if (this.state === 'idle' && this.#wanted) {
      this.moveTo('backoff');
      this.#cancelBackoff = clock.after((backoff * (1 + Math.random())) / 2, () => this.#endBackoff());
    }
  }

  /**
   * Marks the socket as stable, unless the call is a poll. Each new socket is polled at once, so a backend that hangs
   * up on a poll would otherwise be redialled with no backoff.
   */
  #noteCarried({ caller }: Call): void {
    if (!(caller instanceof Poller)) this.#stableAt = 0;
  }

  get #wanted(): boolean {
    return this.sessions.size > 0 || this.dispatcher.waiting > 0;
  }

  /**
   * Whether a client stays when the socket ends. A plain client can learn of that only by being closed, so it stays
   * only if it cannot have missed a message.
   */
  #staysThrough(session: Session, reason: CloseReason, connection: UpstreamConnection | undefined): boolean {
    if (!session.wasReady || reason.final) return false;
    if (!session.plain) return true;
    const { none, unsolicited, broadcastsUnmatched } = this.context.config.replies;
    return !!connection && !none && !unsolicited && !broadcastsUnmatched && (reason.abandoned || session.hasUnwritten);
  }

  #endBackoff(): void {
    this.#cancelBackoff?.();
    this.moveTo('idle');
    this.#connectIfWanted();
  }

  #connectIfWanted(): void {
    // The old socket is gone before the new one is dialled, so the pool is never exceeded.
    if (this.state === 'idle' && this.#wanted) this.connect(this.#upstreams, undefined, this.#lastClosed);
  }
}

export class SharedRoute extends OutboundRoute {
  readonly #pool: PooledUpstream[] = [];

  join(session: Session): void {
    let [upstream] = this.#pool.toSorted((a, b) => a.sessions.size - b.sessions.size);
    if (!upstream || (upstream.sessions.size && this.#pool.length < this.context.config.pool)) {
      upstream = new PooledUpstream(this.context, this.upstreams, this.#pool.length);
      this.#pool.push(upstream);
    }
    upstream.join(session);
  }

  close(cause: FramegateError): void {
    for (const upstream of this.#pool) upstream.close(cause);
  }
}
