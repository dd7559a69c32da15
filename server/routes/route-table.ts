import { FramegateError } from '../../shared/errors.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { Address, DeviceListener } from '../model/connector.js';
import type { RouteConfig } from '../model/route.js';
import { showEndpoint } from '../net/addresses.js';
import { describeSocketError } from '../net/sockets.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { ConnectionSet } from '../upstream/connection-set.js';
import { showAddress } from '../upstream/connectors/connector-table.js';
import type { Clock } from '../util/clock.js';
import { settlesWithin } from '../util/deadline.js';
import type { CloseReason } from '../util/errors.js';
import { AcceptRoute, type ClusterDevices } from './accept/accept-route.js';
import { OwedLedger } from './base/owed-ledger.js';
import type { Joinable, Route, RouteContext, RouteParams } from './base/route.js';
import { DedicatedRoute } from './outbound/dedicated.js';
import { DynamicRoute } from './outbound/dynamic-route.js';
import { PerRequestRoute } from './outbound/per-request.js';
import { SharedRoute } from './outbound/shared-route.js';
import { RunningRoute } from './running-route.js';
import { type ClusterTaps, TapFeed } from './tap-feed.js';

const SERVICE_RESTART = 1012;
const CLOSE_POLL_MS = 50;

/** The cluster, as routes need it. */
export interface ClusterRoutes extends ClusterDevices, ClusterTaps {
  /** Makes a shared route exist once in the cluster. `build` is called while this bridge holds its lease. */
  lease(context: RouteContext, target: string, build: (context: RouteContext) => Route): Route;
}

/** A change of routes that can no longer fail. */
export interface RouteChange {
  commit(): void;
  discard(): void;
}

/** Equal for two routes that can use one listening socket, one after the other. */
function portKey({ name, accept }: RouteConfig): string {
  if (!accept) return '';
  const { connector, port } = accept.address;
  return `${!!connector.datagrams} ${showEndpoint(accept.address)} ${port ? '' : name}`;
}

/** The routes in service, and those that are on their way out. */
export class RouteTable {
  readonly #telemetry: Telemetry;
  readonly #clock: Clock;
  readonly #cluster: ClusterRoutes | undefined;
  #config: BridgeConfig;
  #running = new Map<string, RunningRoute>();
  #listeners = new Map<string, DeviceListener>();
  /** By route name. Kept across a reload, since a backend may still send replies to the old route's requests. */
  readonly #owed = new Map<string, OwedLedger>();
  readonly #draining = new Map<RunningRoute, Promise<void>>();

  constructor(config: BridgeConfig, telemetry: Telemetry, clock: Clock, cluster: ClusterRoutes | undefined) {
    this.#clock = clock;
    this.#config = config;
    this.#telemetry = telemetry;
    this.#cluster = cluster;
  }

  get(name: string): RunningRoute | undefined {
    return this.#running.get(name);
  }

  all(): RunningRoute[] {
    return [...this.#running.values()];
  }

  /** What a watcher of the route joins. */
  tap({ context }: RunningRoute, params: RouteParams): Joinable {
    return new TapFeed(context, params, this.#cluster);
  }

  get addresses(): Record<string, string> {
    const entries = this.all().flatMap(({ context: { config } }) => {
      const listener = this.#listeners.get(portKey(config));
      return listener ? [[config.name, showEndpoint(listener.bound)]] : [];
    });
    return Object.fromEntries(entries);
  }

  /** Binds the ports that `config` adds, which is all that can go wrong. */
  async prepare(config: BridgeConfig): Promise<RouteChange> {
    const listeners = new Map<string, DeviceListener>();
    const discard = (): void => {
      for (const [key, listener] of listeners) if (!this.#listeners.has(key)) listener.close();
    };
    for (const route of config.routes.values()) {
      if (!route.accept) continue;
      const key = portKey(route);
      try {
        listeners.set(key, this.#listeners.get(key) ?? (await route.accept.listen(route.accept.address)));
      } catch (error) {
        discard();
        throw new Error(
          `route "${route.name}" cannot accept on ${showAddress(route.accept.address)}: ${describeSocketError(error)}`,
        );
      }
    }
    return { discard, commit: () => this.#commit(config, listeners) };
  }

  /** Lets calls finish and sockets flush until `timeout`, then cuts them off. */
  async close(reason: CloseReason, timeout: number): Promise<void> {
    const deadline = performance.now() + timeout;
    for (const listener of this.#listeners.values()) listener.callbacks = undefined;
    for (const running of this.all()) this.#drainRoute(running, reason, timeout);
    const drained = Promise.all(this.#draining.values());
    while (!(await settlesWithin(Math.min(CLOSE_POLL_MS, deadline - performance.now()), drained))) {
      const overdue = performance.now() >= deadline;
      for (const running of this.#draining.keys()) {
        if (overdue) running.destroy(reason);
        else running.context.connections.shortenLinger();
      }
      if (overdue) await drained;
    }
    for (const listener of this.#listeners.values()) listener.close();
    this.#listeners.clear();
    this.#running.clear();
  }

  #commit(config: BridgeConfig, listeners: Map<string, DeviceListener>): void {
    this.#config = config;
    const error = new FramegateError('CLOSED', 'the route was changed by a reload');
    for (const [name, running] of this.#running) {
      const next = config.routes.get(name);
      if (next && running.isUnchanged(next)) continue;
      this.#running.delete(name);
      if (!next) this.#owed.delete(name);
      const drained = this.#drainRoute(running, { error, closeCode: SERVICE_RESTART }, config.shutdownTimeout);
      const key = portKey(running.context.config);
      const unused = listeners.has(key) ? undefined : this.#listeners.get(key);
      if (!unused) continue;
      unused.callbacks = undefined;
      // Replies to UDP devices leave through the listener.
      if (running.context.config.datagrams) drained.then(() => unused.close());
      else unused.close();
    }
    this.#listeners = listeners;
    this.#running = new Map(
      [...config.routes].map(([name, route]) => [name, this.#running.get(name) ?? this.#start(route)]),
    );
  }

  #drainRoute(running: RunningRoute, reason: CloseReason, timeout: number): Promise<void> {
    const drained = running.drain(reason, timeout).then(() => {
      this.#draining.delete(running);
    });
    this.#draining.set(running, drained);
    return drained;
  }

  #start(config: RouteConfig): RunningRoute {
    // An unset environment variable can select a recording. In production, that must not go unnoticed.
    if (config.recording) {
      const fields = { route: config.name, file: config.recording.file };
      this.#telemetry.logger.warn(fields, 'the route plays a recording, and reaches no backend');
    }
    const blockers = [...this.#draining].filter(([old]) => old.blocks(config));
    for (const [old] of blockers) old.expediteClose();
    const owed = this.#owed.get(config.name) ?? new OwedLedger();
    this.#owed.set(config.name, owed);
    const context: RouteContext = {
      config,
      owed,
      stats: this.#telemetry.stats(config.name),
      connections: new ConnectionSet(),
      clock: this.#clock,
      predecessor: blockers.length ? Promise.all(blockers.map(([, drained]) => drained)) : undefined,
    };
    return new RunningRoute(context, this.#build(context));
  }

  #build(context: RouteContext): Route {
    const { config } = context;
    if (config.targets) return new DynamicRoute(context, config.targets, (...target) => this.#buildOutbound(...target));
    if (!config.accept) return this.#buildOutbound(context, config.upstreams, '');
    const route = new AcceptRoute(context, config.accept, () => this.#config.limits, this.#cluster);
    const listener = this.#listeners.get(portKey(config));
    if (listener) listener.callbacks = route.acceptor;
    return route;
  }

  #buildOutbound(context: RouteContext, upstreams: readonly Address[], target: string): Route {
    const { connection } = context.config;
    if (connection === 'dedicated') return new DedicatedRoute(context, upstreams);
    if (connection === 'per-request') return new PerRequestRoute(context, upstreams);
    const build = (owned: RouteContext): Route => new SharedRoute(owned, upstreams);
    return this.#cluster?.lease(context, target, build) ?? build(context);
  }
}
