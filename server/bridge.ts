import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { Router } from 'express';
import { FramegateError } from '../shared/errors.js';
import { AdmissionController } from './access/admission.js';
import { Cluster } from './cluster/cluster.js';
import type { BridgeOptions } from './config/bridge-schema.js';
import { reject, withPath } from './config/config-error.js';
import { requireAuthFor, resolveConfig } from './config/resolve.js';
import { mount, toPrefix } from './http/mount.js';
import { createRouter } from './http/router.js';
import { narrowsTrust, StandaloneServer } from './http/standalone-server.js';
import { underPath } from './http/under-path.js';
import type { BridgeConfig } from './model/bridge.js';
import { type Endpoint, isLoopback, parseListen, plainAddress } from './net/addresses.js';
import { RouteTable } from './routes/route-table.js';
import type { BridgeEvents } from './telemetry/events.js';
import { warnAtFileLimit } from './telemetry/file-limit-warning.js';
import { type Listener, Telemetry } from './telemetry/telemetry.js';
import { TransportRouter } from './transports/transport-router.js';
import { type Clock, systemClock } from './util/clock.js';
import { GOING_AWAY } from './util/errors.js';

/** The least time that close frames get to be written, even once `shutdownTimeout` has passed. */
const MIN_CLOSE_FLUSH_MS = 100;

/** The types of Express 4 refuse a `Router` of Express 5, but accept a function of this type. */
type Middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void) => void;

export class Bridge {
  readonly #telemetry: Telemetry;
  readonly #cluster: Cluster | undefined;
  readonly #routes: RouteTable;
  readonly #admissions: AdmissionController;
  readonly #transports: TransportRouter;
  readonly #attached = new Map<() => void, { readonly server: Server; readonly prefix: string | undefined }>();
  /** Servers that a reload has moved away from, and whose clients stay. */
  #former: StandaloneServer[] = [];
  #standalone: StandaloneServer | undefined;
  /** The `listen` option as it was last given. Only a change in it moves the bridge. */
  #listenOption: Endpoint | undefined;
  #router: Router | undefined;
  #started = false;
  #stopFileLimitWarning: (() => void) | undefined;
  /** `listen`, `attach`, `reload` and `close` take turns. */
  #lastOperation: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(options: BridgeOptions, clock: Clock = systemClock) {
    const config = resolveConfig(options);
    const telemetry = new Telemetry(config);
    this.#telemetry = telemetry;
    this.#listenOption = options.listen === undefined ? undefined : config.listen;
    this.#cluster = config.cluster && new Cluster(config.cluster, telemetry, () => this.#admissions.config.tls);
    this.#routes = new RouteTable(config, telemetry, clock, this.#cluster);
    this.#admissions = new AdmissionController(config, this.#routes, telemetry, clock);
    this.#transports = new TransportRouter(this.#admissions, this.#cluster?.authenticator);
  }

  /** For Express: health, metrics, `client.js` and the console. */
  get router(): Router & Middleware {
    this.#router ??= underPath(
      () => this.#admissions.config.path,
      createRouter({
        admissions: this.#admissions,
        routes: this.#routes,
        telemetry: this.#telemetry,
        isReady: () => this.#started && !this.#closing,
        isLocal: () => this.#isLocal(),
      }),
    );
    return this.#router as Router & Middleware;
  }

  /** Where each `accept` route is bound, as `host:port`. */
  get addresses(): Record<string, string> {
    return this.#routes.addresses;
  }

  /** Where it listens by itself, with its `path`. A reload may change it. */
  get url(): string | undefined {
    return this.#standalone && this.#standalone.url + this.#admissions.config.path;
  }

  on<Name extends keyof BridgeEvents>(name: Name, listener: Listener<Name>): this {
    this.#telemetry.on(name, listener);
    return this;
  }

  off<Name extends keyof BridgeEvents>(name: Name, listener: Listener<Name>): this {
    this.#telemetry.off(name, listener);
    return this;
  }

  /** Listens on `address`, or else on the `listen` option. Resolves once every port is bound. */
  listen(address?: string | number): Promise<{ url: string }> {
    return this.#serialize(async () => {
      const { config } = this.#admissions;
      if (this.#standalone) reject([], `the bridge already listens on ${this.#standalone.url}`);
      const endpoint = address === undefined ? config.listen : withPath(['listen'], () => parseListen(address));
      requireAuthFor(config, endpoint);
      const standalone = this.#serverOn(endpoint, config);
      await this.#apply(config, () => standalone.listen());
      this.#standalone = standalone;
      return { url: standalone.url + config.path };
    });
  }

  /** Serves `PATH/ROUTE` on an app's own server. `path` is the option of that name, unless it is given here. */
  attach(server: Server, { path }: { path?: string } = {}): Promise<void> {
    return this.#serialize(async () => {
      const { config } = this.#admissions;
      const prefix = path === undefined ? undefined : toPrefix(path);
      this.#checkAttachable(config, prefix);
      await this.#apply(config);
      const detach = mount(server, { prefix, transports: this.#transports, admissions: this.#admissions });
      this.#attached.set(detach, { server, prefix });
    });
  }

  /** Invalid options change nothing. Unchanged routes keep their sockets, and changed ones drain in the background. */
  reload(options: BridgeOptions): Promise<void> {
    return this.#serialize(async () => {
      const config = resolveConfig(options);
      const before = this.#admissions.config;
      if (config.cluster && config.path !== before.path)
        reject(['path'], 'cannot change in a reload of a bridge in a cluster; restart the bridge');
      if (!isDeepStrictEqual(config.cluster, before.cluster))
        reject(['cluster'], 'cannot change in a reload; restart the bridge');
      for (const { prefix } of this.#attached.values()) this.#checkAttachable(config, prefix);
      const listen = options.listen === undefined ? this.#listenOption : config.listen;
      if (this.#standalone)
        await this.#reloadOn(this.#standalone, config, isDeepStrictEqual(listen, this.#listenOption));
      else await (this.#started ? this.#apply(config) : this.#configure(config));
      this.#listenOption = listen;
    });
  }

  /** Lets calls in flight finish, for up to `shutdownTimeout`, and closes everything. */
  close(): Promise<void> {
    this.#closing ??= this.#lastOperation.then(() => this.#shutDown());
    return this.#closing;
  }

  get #standaloneServers(): StandaloneServer[] {
    return this.#standalone ? [...this.#former, this.#standalone] : [];
  }

  #serialize<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#closing) return Promise.reject(new FramegateError('CLOSED', 'the bridge is closed'));
    const result = this.#lastOperation.then(work);
    this.#lastOperation = result.catch(() => {});
    return result;
  }

  /** Every step that can fail runs before anything is changed, and `bind` is the last of those steps. */
  async #apply(config: BridgeConfig, bind?: () => Promise<void>): Promise<void> {
    await this.#transports.prepare(config);
    const change = await this.#routes.prepare(config);
    try {
      await bind?.();
    } catch (error) {
      change.discard();
      throw error;
    }
    change.commit();
    if (narrowsTrust(this.#admissions.config.tls, config.tls))
      for (const standalone of this.#standaloneServers) standalone.dropSockets();
    const starting = !this.#started;
    this.#started = true;
    this.#stopFileLimitWarning ??= warnAtFileLimit(this.#telemetry, this.#admissions.clock);
    if (starting || config !== this.#admissions.config) await this.#configure(config);
    if (starting) await this.#cluster?.leases.start();
  }

  async #configure(config: BridgeConfig): Promise<void> {
    this.#telemetry.configure(config);
    const rechecked = this.#admissions.configure(config);
    this.#transports.onReload();
    for (const message of config.warnings) this.#telemetry.emit('warning', { message });
    await rechecked;
  }

  async #reloadOn(standalone: StandaloneServer, config: BridgeConfig, sameListen: boolean): Promise<void> {
    // Port 0 asks for any free port, and the one in use is such a port.
    const anyPort = config.listen.port === 0 && config.listen.host === standalone.bound.host;
    const endpoint = sameListen || anyPort ? standalone.bound : config.listen;
    requireAuthFor(config, endpoint);
    const stays = isDeepStrictEqual(endpoint, standalone.bound) && standalone.canServe(config);
    await this.#apply(config, async () =>
      stays ? standalone.configure(config) : this.#move(standalone, endpoint, config),
    );
  }

  async #move(from: StandaloneServer, endpoint: Endpoint, config: BridgeConfig): Promise<void> {
    const to = this.#serverOn(endpoint, config);
    const samePort = endpoint.port === from.bound.port;
    if (samePort) from.stopListening();
    try {
      await to.listen();
    } catch (error) {
      if (samePort) await from.listen();
      throw error;
    }
    from.stopListening();
    this.#transports.afterHttpCalls(() => from.closeUnlessUpgraded());
    this.#former = [...this.#former.filter(({ idle }) => !idle), from];
    this.#standalone = to;
  }

  #serverOn(endpoint: Endpoint, config: BridgeConfig): StandaloneServer {
    const standalone = new StandaloneServer(endpoint, config, () => this.router, this.#telemetry);
    mount(standalone.server, { standalone: true, transports: this.#transports, admissions: this.#admissions });
    return standalone;
  }

  #checkAttachable({ exposed, tls, path }: BridgeConfig, prefix: string | undefined): void {
    if (!exposed) reject(['auth'], "is required to attach to an app's server; set auth or authorize, or auth: none");
    if (tls && !this.#standalone) reject(['tls'], "has no effect on an app's server; set up TLS there");
    if (path && prefix !== undefined && prefix !== path)
      reject(['path'], `is ${path}, but attach was given ${prefix || '/'}; give the path in one place`);
  }

  #isLocal(): boolean {
    const servers = [...this.#attached.values(), ...(this.#standalone ? [this.#standalone] : [])];
    const addresses = servers.map(({ server }) => server.address());
    return addresses.every((bound) => typeof bound === 'object' && isLoopback(plainAddress(bound?.address)));
  }

  async #shutDown(): Promise<void> {
    const { shutdownTimeout } = this.#admissions.config;
    const deadline = performance.now() + shutdownTimeout;
    const reason = { error: new FramegateError('CLOSED', 'the bridge is shutting down'), closeCode: GOING_AWAY };
    // The port stays open while routes drain, so that `/readyz` can answer 503 and a polling client can fetch its
    // reply.
    this.#admissions.close(reason);
    await this.#routes.close(reason, shutdownTimeout);
    await this.#transports.close(reason, Math.max(deadline, performance.now() + MIN_CLOSE_FLUSH_MS));
    for (const detach of this.#attached.keys()) detach();
    for (const standalone of this.#standaloneServers) standalone.destroy();
    this.#stopFileLimitWarning?.();
    await this.#cluster?.close();
  }
}

/** Checks `options`, and opens nothing until `listen` or `attach`. Throws `BAD_CONFIG`. */
export function createBridge(options: BridgeOptions): Bridge {
  return new Bridge(options);
}
