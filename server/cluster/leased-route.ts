import { setTimeout as delay } from 'node:timers/promises';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { closeRoute, type Joinable, type Route, type RouteContext, type RouteParams } from '../routes/base/route.js';
import { systemClock } from '../util/clock.js';
import type { Leases } from './leases.js';

const RETRY_DELAY_MS = 200;

export interface ClusterNodes {
  readonly self: string;
  readonly leases: Leases;
  findOn(node: string, route: string, params: RouteParams): Promise<Joinable>;
}

/** A shared route that runs only on the bridge that owns its lease. The other bridges forward their clients there. */
export class LeasedRoute implements Route {
  readonly #context: RouteContext;
  readonly #lease: string;
  readonly #build: (context: RouteContext) => Route;
  readonly #cluster: ClusterNodes;
  #local: { readonly route: Route; readonly context: RouteContext } | undefined;
  #claiming: Promise<string | undefined> | undefined;
  #claimed = false;
  #closed = false;

  constructor(context: RouteContext, target: string, build: (context: RouteContext) => Route, cluster: ClusterNodes) {
    this.#context = context;
    this.#lease = target ? `${context.config.name}@${target}` : context.config.name;
    this.#build = build;
    this.#cluster = cluster;
  }

  /** Waits out a dead owner's lease, for up to `timeouts.connect`. */
  async find(params: RouteParams): Promise<Joinable> {
    const { config, predecessor } = this.#context;
    const { self, leases } = this.#cluster;
    await predecessor;
    const deadline = systemClock.now() + config.timeouts.connect;
    // A client may be forwarded here just as the lease moves to another bridge. It is forwarded again only after a
    // pause, so that two bridges cannot pass it back and forth at full speed.
    for (let mayForward = !params.forwarded; !this.#closed; mayForward = true) {
      const owner = this.#local ? self : await this.#claim();
      if (this.#local) return this.#local.route.find(params);
      let blockedBy = owner ? 'its lease is passing to another bridge' : leases.blockedBy;
      if (owner && owner !== self && mayForward) {
        try {
          return await this.#cluster.findOn(owner, config.name, params);
        } catch (error) {
          blockedBy = messageOf(error);
        }
      }
      if (systemClock.now() + RETRY_DELAY_MS > deadline) {
        throw new FramegateError('UPSTREAM_UNREACHABLE', `no bridge serves the shared socket: ${blockedBy}`);
      }
      await delay(RETRY_DELAY_MS);
    }
    throw new FramegateError('CLOSED', 'the route was closed');
  }

  async close(cause: FramegateError): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    const drained = this.#local && closeRoute(this.#local.route, this.#local.context, cause);
    await Promise.all([drained, this.#claiming]);
    // A lease that this route did not claim may belong to an earlier route of this name, which is still draining.
    if (this.#claimed) await this.#cluster.leases.release(this.#lease);
  }

  /** Resolves with the owner. All the clients that are waiting share one command to Redis. */
  #claim(): Promise<string | undefined> {
    this.#claiming ??= this.#cluster.leases
      .claim(this.#lease, () => this.#onLeaseLost())
      .then((owner) => {
        this.#claiming = undefined;
        this.#claimed = owner === this.#cluster.self;
        if (!this.#claimed || this.#closed) return owner;
        const context = { ...this.#context, connections: this.#context.connections.createChild() };
        this.#local = { route: this.#build(context), context };
        return owner;
      });
    return this.#claiming;
  }

  #onLeaseLost(): void {
    const local = this.#local;
    this.#local = undefined;
    const message = 'the bridge could not renew its lease in Redis, and closed the socket';
    const error = new FramegateError('UPSTREAM_CLOSED', message);
    local?.route.close(error);
    local?.context.connections.destroy({ error });
  }
}
