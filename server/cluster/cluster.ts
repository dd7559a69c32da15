import { randomBytes } from 'node:crypto';
import type { TapEvent } from '../../shared/tap.js';
import type { ClusterConfig } from '../model/bridge.js';
import type { ClientInfo } from '../model/connections.js';
import type { TlsMaterial } from '../model/connector.js';
import type { DeviceRegistry } from '../routes/accept/device-registry.js';
import type { Joinable, Route, RouteContext, RouteParams } from '../routes/base/route.js';
import type { ClusterRoutes } from '../routes/route-table.js';
import type { RemoteTap } from '../routes/tap-feed.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { ClusterConnection } from './cluster-connection.js';
import { Forwarder } from './forwarder.js';
import { type ClusterNodes, LeasedRoute } from './leased-route.js';
import { Leases } from './leases.js';
import { NodeAuthenticator } from './node-authenticator.js';
import { NodeSubscriber, type SubscriberCallbacks } from './node-subscriber.js';
import { presenceListener } from './presence-listener.js';
import { TapListener } from './tap-listener.js';

/** This bridge's part in a cluster. Redis records who owns each shared socket. Frames go from bridge to bridge. */
export class Cluster implements ClusterNodes, ClusterRoutes {
  readonly self: string;
  readonly leases: Leases;
  readonly authenticator: NodeAuthenticator;
  readonly #tls: () => TlsMaterial | undefined;
  readonly #connections = new Set<ClusterConnection>();
  readonly #subscribers = new Set<NodeSubscriber>();
  #others: readonly string[] = [];
  #closed = false;

  constructor({ redis, advertise, secret }: ClusterConfig, telemetry: Telemetry, tls: () => TlsMaterial | undefined) {
    // New with each start, so that a restarted bridge is not taken for the owner of its old leases.
    this.self = `${randomBytes(8).toString('hex')} ${advertise}`;
    this.authenticator = new NodeAuthenticator(secret, this.self);
    this.#tls = tls;
    this.leases = new Leases(redis, this.self, () => telemetry.logger, this.#onNodes.bind(this));
  }

  lease(context: RouteContext, target: string, build: (context: RouteContext) => Route): Route {
    return new LeasedRoute(context, target, build, this);
  }

  async findOn(node: string, route: string, params: RouteParams): Promise<Joinable> {
    const connection = await this.#open(node, route, params);
    // The client may have left meanwhile.
    setImmediate(() => connection.started || connection.close());
    return { join: (session) => new Forwarder(connection, session) };
  }

  follow(route: string, registry: DeviceRegistry): () => void {
    const nowhere = { host: '', port: 0 };
    const client = { id: this.self, remote: nowhere, local: nowhere, subject: 'cluster', plain: false };
    return this.#subscribe(route, {}, client, presenceListener(registry));
  }

  watch(route: string, device: string | undefined, client: ClientInfo, onEvent: (event: TapEvent) => void): RemoteTap {
    const listener = new TapListener(this.#others, onEvent);
    const close = this.#subscribe(route, { device, tap: true }, { ...client, plain: false }, listener);
    return { started: listener.started, close };
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const connection of this.#connections) connection.destroy();
    await this.leases.close();
  }

  /** Returns a function that ends the subscription. */
  #subscribe(route: string, params: RouteParams, client: ClientInfo, callbacks: SubscriberCallbacks): () => void {
    const subscriber = new NodeSubscriber(client, (node) => this.#open(node, route, params), callbacks);
    this.#subscribers.add(subscriber);
    subscriber.follow(this.#others);
    return () => {
      this.#subscribers.delete(subscriber);
      subscriber.close();
    };
  }

  async #open(node: string, route: string, params: RouteParams): Promise<ClusterConnection> {
    const connection = await ClusterConnection.open(node, route, params, this.authenticator, this.#tls());
    this.#connections.add(connection);
    connection.onceClosed(() => this.#connections.delete(connection));
    if (this.#closed) connection.destroy();
    return connection;
  }

  #onNodes(nodes: readonly string[], complete: boolean): void {
    this.#others = nodes.filter((node) => node !== this.self);
    for (const subscriber of this.#subscribers) subscriber.follow(this.#others);
    // A bridge that is frozen or has lost power closes nothing. The only sign is that it drops out of the list.
    if (!complete) return;
    for (const connection of this.#connections) if (!nodes.includes(connection.node)) connection.destroy();
  }
}
