import { isIP } from 'node:net';
import { FramegateError } from '../../../shared/errors.js';
import type { Address } from '../../model/connector.js';
import type { TargetRule } from '../../model/route.js';
import { canonicalHost, parseEndpoint, showEndpoint } from '../../net/addresses.js';
import { describeSocketError } from '../../net/sockets.js';
import type { Session } from '../../session/session.js';
import { lookUp } from '../../upstream/dial.js';
import type { Resolver } from '../../upstream/lookups.js';
import { resolveUnlistedName } from '../../upstream/lookups.js';
import { attempt } from '../../util/errors.js';
import { closeRoute, type Joinable, type Route, type RouteContext, type RouteParams } from '../base/route.js';

/** A target's sockets are closed once it has had no client for this long. */
const UNUSED_AFTER_MS = 1000;

export type BuildRoute = (context: RouteContext, upstreams: readonly Address[], target: string) => Route;

interface TargetEntry {
  readonly route: Route;
  readonly context: RouteContext;
  /** `resolved` is updated by each lookup whose result still belongs to this entry. */
  readonly upstream: { -readonly [Key in keyof Address]: Address[Key] };
  /** The clients whose target has a host name and not an IP address, by that target. */
  readonly named: Map<string, Set<Session>>;
  rechecking?: boolean;
  users: number;
  timer?: NodeJS.Timeout;
}

function keyOf({ connector, host, port, resolved }: Address): string {
  return showEndpoint({ host: connector.secure ? host : (resolved?.[0] ?? ''), port });
}

function forbidden(reason: string): FramegateError {
  return new FramegateError('FORBIDDEN', reason);
}

/** A route with `targets`, whose clients choose the backend. Each address gets an inner route of its own. */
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
    const upstream = await this.#resolve(params.target, params.hasLeft);
    if (this.#closed) throw new FramegateError('CLOSED', 'the route was closed');
    const key = keyOf(upstream);
    const entry = this.#entry(key, upstream);
    const release = this.#use(key, entry);
    try {
      const joinable = await entry.route.find(params);
      return {
        join: (session) => {
          session.whenReleased(this.#use(key, entry));
          this.#noteName(entry, params.target ?? '', session);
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

  #noteName({ named }: TargetEntry, target: string, session: Session): void {
    if (isIP(parseEndpoint(target).host)) return;
    const sessions = named.get(target) ?? new Set();
    named.set(target, sessions.add(session));
    session.whenReleased(() => sessions.delete(session) && !sessions.size && named.delete(target));
  }

  /** Closes the clients whose target now resolves to another address. They reconnect, and are checked as new clients. */
  async #recheck(key: string, entry: TargetEntry): Promise<void> {
    if (entry.rechecking) return;
    entry.rechecking = true;
    for (const [target, sessions] of [...entry.named]) {
      // A failed lookup is no evidence that the name has moved, so its clients stay.
      const upstream = await this.#resolve(target, () => !sessions.size).catch(() => undefined);
      if (upstream && keyOf(upstream) === key) entry.upstream.resolved = upstream.resolved;
      else if (upstream) {
        const error = new FramegateError('UPSTREAM_CLOSED', "the target's name has moved to another address");
        for (const session of sessions) session.close({ error });
      }
    }
    entry.rechecking = false;
  }

  /** The addresses that are checked here are the ones that are dialled. */
  async #resolve(target: string | undefined, hasLeft?: () => boolean): Promise<Address> {
    if (!target) throw forbidden('this route needs ?target=HOST:PORT');
    const unlisted = forbidden("the target is not among the route's targets");
    const asked = attempt(() => parseEndpoint(target));
    if (!asked) throw unlisted;
    const rules = this.#rules.filter(({ port }) => port === asked.port);
    if (!rules.length) throw unlisted;
    const named = rules.find(({ host, range }) => !range && host === asked.host);
    let hasBegun = false;
    const isWanted = (): boolean => {
      hasBegun = true;
      return !hasLeft?.();
    };
    const resolve: Resolver | undefined = named
      ? undefined
      : (host, signal) => resolveUnlistedName(host, signal, isWanted);
    const ips = await this.#lookUp(asked.host, resolve).catch((error) => {
      if (named)
        throw new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach ${target}: ${describeSocketError(error)}`);
      const busy = "other clients' names are slow to resolve; try again, or give an address or a listed name";
      throw hasBegun ? unlisted : new FramegateError('OVERLOADED', busy);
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

  /** Sorts the addresses, so that every way of naming one backend leads to the same entry. */
  async #lookUp(host: string, resolve?: Resolver): Promise<string[]> {
    const ips = await lookUp(this.#context, host, undefined, resolve);
    return ips.map((ip) => canonicalHost(ip) ?? ip).sort((a, b) => isIP(a) - isIP(b) || a.localeCompare(b));
  }

  #entry(key: string, upstream: Address): TargetEntry {
    const known = this.#entries.get(key);
    if (known) {
      known.upstream.resolved = upstream.resolved;
      return known;
    }
    const context = {
      ...this.#context,
      connections: this.#context.connections.createChild(),
      predecessor: this.#draining.get(key) ?? this.#context.predecessor,
      onBackendLost: () => void this.#recheck(key, entry),
    };
    const entry: TargetEntry = {
      route: this.#build(context, [upstream], key),
      context,
      upstream,
      named: new Map(),
      users: 0,
    };
    this.#entries.set(key, entry);
    return entry;
  }

  #use(key: string, entry: TargetEntry): () => void {
    entry.users++;
    clearTimeout(entry.timer);
    return () => {
      if (--entry.users || this.#closed) return;
      const cause = new FramegateError('CLOSED', 'its last client left');
      entry.timer = setTimeout(() => this.#drainRoute(key, entry, cause), UNUSED_AFTER_MS);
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
