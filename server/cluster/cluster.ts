import { randomBytes } from 'node:crypto';
import type { ClusterConfig } from '../model/bridge.js';
import type { TlsMaterial } from '../model/connector.js';
import type { DeviceRegistry } from '../routes/accept/device-registry.js';
import type { Joinable, Route, RouteContext, RouteParams } from '../routes/base/route.js';
import type { ClusterRoutes } from '../routes/route-table.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { ClusterConnection } from './cluster-connection.js';
import { Forwarder } from './forwarder.js';
import { type ClusterNodes, LeasedRoute } from './leased-route.js';
import { Leases } from './leases.js';
import { NodeAuthenticator } from './node-authenticator.js';
import { PresenceSubscriber } from './presence-subscriber.js';

/** This bridge's part in a cluster. Redis says who holds what; frames go from bridge to bridge. */
export class Cluster implements ClusterNodes, ClusterRoutes {
  readonly self: string;
  readonly leases: Leases;
  readonly authenticator: NodeAuthenticator;
  readonly #tls: () => TlsMaterial | undefined;
  readonly #sockets = new Set<ClusterConnection>();
  readonly #subscribers = new Set<PresenceSubscriber>();
  #others: readonly string[] = [];
  #closed = false;

  constructor({ redis, advertise, secret }: ClusterConfig, telemetry: Telemetry, tls: () => TlsMaterial | undefined) {
    // New with each start, so that a restarted bridge is not taken for the holder of its old leases.
    this.self = `${randomBytes(8).toString('hex')} ${advertise}`;
    this.authenticator = new NodeAuthenticator(secret, this.self);
    this.#tls = tls;
    this.leases = new Leases(redis, this.self, () => telemetry.logger, this.#onNodes.bind(this));
  }

  lease(context: RouteContext, target: string, build: (context: RouteContext) => Route): Route {
    return new LeasedRoute(context, target, build, this);
  }

  async findOn(node: string, route: string, params: RouteParams): Promise<Joinable> {
    const socket = await this.#open(node, route, params);
    // The client may have left meanwhile.
    setImmediate(() => socket.started || socket.close());
    return { join: (session) => new Forwarder(socket, session) };
  }

  follow(route: string, registry: DeviceRegistry): () => void {
    const subscriber = new PresenceSubscriber(registry, this.self, (node) => this.#open(node, route, {}));
    this.#subscribers.add(subscriber);
    subscriber.follow(this.#others);
    return () => {
      this.#subscribers.delete(subscriber);
      subscriber.close();
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy();
    await this.leases.close();
  }

  async #open(node: string, route: string, params: RouteParams): Promise<ClusterConnection> {
    const socket = await ClusterConnection.open(node, route, params, this.authenticator, this.#tls());
    this.#sockets.add(socket);
    socket.whenClosed(() => this.#sockets.delete(socket));
    if (this.#closed) socket.destroy();
    return socket;
  }

  #onNodes(nodes: readonly string[], complete: boolean): void {
    this.#others = nodes.filter((node) => node !== this.self);
    for (const subscriber of this.#subscribers) subscriber.follow(this.#others);
    // A frozen or powerless bridge closes nothing, so its lease running out is the only sign.
    if (complete) for (const socket of this.#sockets) if (!nodes.includes(socket.node)) socket.destroy();
  }
}
