import { isIP } from 'node:net';
import { FramegateError } from '../../../shared/errors.js';
import type { Address } from '../../model/connector.js';
import type { TargetRule } from '../../model/route.js';
import { canonicalHost, type Endpoint, parseEndpoint, showEndpoint } from '../../net/addresses.js';
import { describeSocketError } from '../../net/sockets.js';
import { lookUp } from '../../upstream/dial.js';
import { closeRoute, type Joinable, type Route, type RouteContext, type RouteParams } from '../base/route.js';

/** A target's sockets are closed once it has had no client for this long. */
const UNUSED_AFTER = 1000;

export type BuildRoute = (context: RouteContext, upstreams: readonly Address[], target: string) => Route;

interface TargetEntry {
  readonly route: Route;
  readonly context: RouteContext;
  users: number;
  timer?: NodeJS.Timeout;
}

function forbidden(reason: string): FramegateError {
  return new FramegateError('FORBIDDEN', reason);
}

/** A fleet of like devices, of which the client names one. Each address gets a route of its own. */
export class DynamicRoute implements Route {
  readonly #context: RouteContext;
  readonly #rules: readonly TargetRule[];
  readonly #build: BuildRoute;
  readonly #entries = new Map<string, TargetEntry>();
  readonly #draining = new Map<string, Promise<void>>();
  #closed = false;

  constructor(context: RouteContext, rules: readonly TargetRule[], build: BuildRoute) {
    this.#context = context;
    this.#rules = rules;
    this.#build = build;
  }

  async find(params: RouteParams): Promise<Joinable> {
    const upstream = await this.#resolve(params.target);
    if (this.#closed) throw new FramegateError('CLOSED', 'the route was closed');
    const host = upstream.connector.secure ? upstream.host : (upstream.resolved?.[0] ?? '');
    const key = showEndpoint({ host, port: upstream.port });
    const entry = this.#entry(key, upstream);
    const release = this.#use(key, entry);
    try {
      const joinable = await entry.route.find(params);
      return {
        join: (session) => {
          session.whenReleased(this.#use(key, entry));
          joinable.join(session);
        },
      };
    } finally {
      release();
    }
  }

  async close(cause: FramegateError): Promise<void> {
    this.#closed = true;
    for (const [key, entry] of this.#entries) this.#drainRoute(key, entry, cause);
    await Promise.all(this.#draining.values());
  }

  /** The name is looked up once, and the addresses that were checked are the ones that are dialled. */
  async #resolve(target: string | undefined): Promise<Address> {
    if (!target) throw forbidden('this route needs ?target=HOST:PORT');
    const unlisted = forbidden("the target is not among the route's targets");
    let asked: Endpoint;
    try {
      asked = parseEndpoint(target);
    } catch {
      throw unlisted;
    }
    const rules = this.#rules.filter(({ port }) => port === asked.port);
    if (!rules.length) throw unlisted;
    const named = rules.find(({ host, range }) => !range && host === asked.host);
    const ips = await this.#lookUp(asked.host).catch((error) => {
      throw named
        ? new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach ${target}: ${describeSocketError(error)}`)
        : unlisted;
    });
    for (const rule of named ? [named] : rules) {
      const listed = named || rule.range ? ips : await this.#lookUp(rule.host).catch((): string[] => []);
      const resolved = ips.filter((ip) => rule.range?.(ip) ?? listed.includes(ip));
      // A certificate must name what the operator wrote, or else the address, never what a client wrote.
      const host = rule.range ? resolved[0] : rule.host;
      if (host && resolved.length) return { connector: rule.connector, host, port: rule.port, resolved };
    }
    throw unlisted;
  }

  /** In a fixed order, so that every spelling of a device comes to the same socket. */
  async #lookUp(host: string): Promise<string[]> {
    const ips = await lookUp(this.#context, host);
    return ips.map((ip) => canonicalHost(ip) ?? ip).sort((a, b) => isIP(a) - isIP(b) || a.localeCompare(b));
  }

  #entry(key: string, upstream: Address): TargetEntry {
    let entry = this.#entries.get(key);
    if (!entry) {
      const predecessor = this.#draining.get(key) ?? this.#context.predecessor;
      const context = { ...this.#context, connections: this.#context.connections.createChild(), predecessor };
      entry = { route: this.#build(context, [upstream], key), context, users: 0 };
      this.#entries.set(key, entry);
    }
    return entry;
  }

  #use(key: string, entry: TargetEntry): () => void {
    entry.users++;
    clearTimeout(entry.timer);
    return () => {
      if (--entry.users || this.#closed) return;
      const cause = new FramegateError('CLOSED', 'its last client left');
      entry.timer = setTimeout(() => this.#drainRoute(key, entry, cause), UNUSED_AFTER);
    };
  }

  #drainRoute(key: string, { route, context, timer }: TargetEntry, cause: FramegateError): void {
    clearTimeout(timer);
    this.#entries.delete(key);
    const drained: Promise<void> = Promise.all([context.predecessor, closeRoute(route, context, cause)]).then(() => {
      if (this.#draining.get(key) === drained) this.#draining.delete(key);
    });
    this.#draining.set(key, drained);
  }
}
