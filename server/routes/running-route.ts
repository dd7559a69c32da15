import { isDeepStrictEqual } from 'node:util';
import { FramegateError } from '../../shared/errors.js';
import type { RouteConfig } from '../model/route.js';
import type { Session } from '../session/session.js';
import { listenerKey } from '../upstream/connectors/connector-table.js';
import { pollUntil, settlesWithin } from '../util/deadline.js';
import type { CloseReason } from '../util/errors.js';
import { closeRoute, type Route, type RouteContext } from './base/route.js';

/** The parts of a config whose change restarts the route: all but those that only the console shows. */
function behaviourOf({ options, fileDigests }: RouteConfig): unknown {
  return [{ ...options, description: undefined, samples: undefined }, fileDigests];
}

/** A route in service, with its clients, and the way that it leaves service. */
export class RunningRoute {
  readonly context: RouteContext;
  readonly route: Route;
  readonly sessions = new Set<Session>();
  /** Set once it takes no more clients. */
  closeReason: CloseReason | undefined;
  readonly #byInstance = new Map<string, { session: Session; serial: number }>();
  #deadline = Infinity;
  #onExpedite: (() => void) | undefined;
  readonly #expedited = new Promise<void>((resolve) => {
    this.#onExpedite = resolve;
  });

  constructor(context: RouteContext, route: Route) {
    this.context = context;
    this.route = route;
  }

  /**
   * Closes the older of two sessions from one client. The older connection may have died unnoticed, and until pings
   * detect that, its session would hold a dedicated socket and could write calls after newer ones. `serial` gives the
   * order in which they connected, since a slow check can admit the earlier one last.
   */
  closeEarlier(session: Session, serial: number): void {
    const { instance, subject } = session.client;
    if (!instance) return;
    const other = this.#byInstance.get(instance);
    if (other?.session.listening && other.session.client.subject === subject) {
      const earlier = other.serial < serial ? other.session : session;
      earlier.close({ error: new FramegateError('CLOSED', 'the client has connected again') });
    }
    if (!session.closed) this.#byInstance.set(instance, { session, serial });
  }

  remove(session: Session): void {
    const { instance = '' } = session.client;
    this.sessions.delete(session);
    if (this.#byInstance.get(instance)?.session === session) this.#byInstance.delete(instance);
  }

  isUnchanged(next: RouteConfig): boolean {
    return isDeepStrictEqual(behaviourOf(this.context.config), behaviourOf(next));
  }

  /** Whether a new route must wait for this one's sockets to close, as a device may take only one. */
  blocks(next: RouteConfig): boolean {
    const { config } = this.context;
    if (config.accept || (config.connection !== 'shared' && next.connection !== 'shared')) return false;
    const devices = config.upstreams.map(listenerKey);
    return config.name === next.name || next.upstreams.some((address) => devices.includes(listenerKey(address)));
  }

  /** Lets calls finish for up to `timeout`, closing each client as it falls idle. Resolves once no socket is left. */
  async drain(reason: CloseReason, timeout: number): Promise<void> {
    this.closeReason = reason;
    this.#deadline = performance.now() + timeout;
    for (const session of this.sessions) session.drain();
    if (!this.#closeIdle(reason)) await pollUntil(() => this.#closeIdle(reason));
    const drained = closeRoute(this.route, this.context, reason.error);
    await Promise.race([drained, this.#expedited]);
    this.context.connections.shortenLinger();
    if (!(await settlesWithin(this.#deadline - performance.now(), drained))) this.context.connections.destroy(reason);
    await drained;
  }

  /** A new route is waiting for this one's sockets to close, so they may flush only until the deadline of `drain`. */
  expediteClose(): void {
    this.#onExpedite?.();
  }

  /** Ends a `drain` now, whatever is unfinished. */
  destroy(reason: CloseReason): void {
    this.#deadline = 0;
    this.#closeIdle(reason);
    this.route.close(reason.error);
    this.context.connections.destroy(reason);
  }

  #closeIdle(reason: CloseReason): boolean {
    const overdue = performance.now() >= this.#deadline;
    let allIdle = true;
    for (const session of this.sessions) {
      if (session.busy && !overdue) allIdle = false;
      else session.close(reason);
    }
    return allIdle;
  }
}
