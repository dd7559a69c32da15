import type { IncomingMessage } from 'node:http';
import { FramegateError } from '../../shared/errors.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { ClientInfo } from '../model/connections.js';
import type { RouteConfig } from '../model/route.js';
import type { Endpoint } from '../net/addresses.js';
import { ConnectionLimiter, type HttpRejection } from '../net/connection-limiter.js';
import { showHttpError } from '../net/http-errors.js';
import type { Joinable, RouteParams } from '../routes/base/route.js';
import type { RouteTable } from '../routes/route-table.js';
import type { RunningRoute } from '../routes/running-route.js';
import { asWatched } from '../routes/tap-feed.js';
import type { Downstream } from '../session/downstream.js';
import { Session } from '../session/session.js';
import type { ClientEvent } from '../telemetry/events.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Clock } from '../util/clock.js';
import { attempt, type CloseReason, toFramegateError, withRoute } from '../util/errors.js';
import { AccessPolicy } from './access-policy.js';
import { AuthUnavailableError, TokenError, tokenExpiredError } from './auth-errors.js';
import { GuessThrottle } from './guess-throttle.js';
import { localOf, type RequestOrigin, remoteOf, requestOriginOf } from './requests.js';
import type { Grant } from './tokens.js';

/** Where a connection comes from. */
interface ConnectionSource {
  readonly remote: Endpoint;
  readonly local: Endpoint;
  readonly requestOrigin: RequestOrigin;
}

/** A client that has passed the origin check, and is counted. */
export interface ConnectionSlot extends ConnectionSource {
  /** Higher for a client that came later. */
  readonly serial: number;
  readonly release: () => void;
}

export interface ConnectRequest {
  readonly request: IncomingMessage;
  readonly slot: ConnectionSlot;
  /** Below the mount point: `/ROUTE` or `/ROUTE/ID`, still percent-encoded. */
  readonly path: string;
  readonly target: string | undefined;
  readonly token: string | undefined;
  readonly plain: boolean;
  readonly oneCall?: boolean;
  /** It asks to watch the route. */
  readonly tap?: boolean;
  /** Set by a bridge of the cluster, which has already admitted this client. */
  readonly forwardedClient?: ClientInfo;
  readonly instance?: string;
  readonly hasLeft?: () => boolean;
  /**
   * A transport's own step, run after the access checks and before `Route.find`. It throws to refuse the client. A
   * reload during admission may make it run again.
   */
  readonly onAuthorized?: (route: RouteConfig, grant: Grant, params: RouteParams) => Promise<void>;
}

export interface Admission {
  readonly connectRequest: ConnectRequest;
  readonly running: RunningRoute;
  /** The route, as this client's session sees it. */
  readonly config: RouteConfig;
  readonly joinable: Joinable;
  readonly grant: Grant;
  /** Whether the client gets text. */
  readonly text: boolean;
}

/** What is needed to ask again, after a reload, whether a client may stay. */
interface Credentials {
  readonly token: string | undefined;
  readonly requestOrigin: RequestOrigin;
  /** Kept only for an `authorize` hook. */
  readonly request: IncomingMessage | undefined;
  cancelExpiry?: () => void;
}

const FINAL_CODES: readonly string[] = ['UNKNOWN_ROUTE', 'UNAUTHORIZED', 'FORBIDDEN'];

function decoded(part: string): string {
  return attempt(() => decodeURIComponent(part)) ?? part;
}

function eventOf({ client, context, downstream }: Session): ClientEvent {
  const { id, remote, subject } = client;
  return { route: context.config.name, id, address: remote.host, subject, transport: downstream.transport };
}

/** Admits the clients of every transport: origin, limits, token, route. It closes them when their access ends. */
export class AdmissionController {
  policy: AccessPolicy;
  readonly clock: Clock;
  readonly #routes: RouteTable;
  readonly #telemetry: Telemetry;
  readonly #limiter = new ConnectionLimiter();
  readonly #throttle: GuessThrottle;
  readonly #credentials = new Map<Session, Credentials>();
  readonly #watchers = new Set<Session>();
  /** For each client whose check is under way, the function that ends its `admit` with a refusal. */
  readonly #waiting = new Set<(reason: CloseReason) => void>();
  #closeReason: CloseReason | undefined;
  #lastSerial = 0;

  constructor(config: BridgeConfig, routes: RouteTable, telemetry: Telemetry, clock: Clock) {
    this.policy = new AccessPolicy(config, clock);
    this.clock = clock;
    this.#throttle = new GuessThrottle(clock);
    this.#routes = routes;
    this.#telemetry = telemetry;
  }

  get config(): BridgeConfig {
    return this.policy.config;
  }

  /** The largest payload of any route, for limits that must be set before the route is known. */
  get maxPayload(): number {
    return Math.max(0, ...[...this.config.routes.values()].map(({ maxPayload }) => maxPayload));
  }

  /** Counts and logs a rejection, and returns it. */
  reject(request: IncomingMessage, rejection: HttpRejection, level?: 'info' | 'warn'): HttpRejection {
    const { origin, host } = request.headers;
    const address = remoteOf(request, this.config.trustProxy).host;
    const fields = { address, origin: origin?.slice(0, 200), host: host?.slice(0, 200) };
    this.#telemetry.refusal(rejection.reason, fields, showHttpError(rejection), level);
    return rejection;
  }

  /** `fromNode`: all of another bridge's clients come from its one address, and it has checked their origins. */
  acquireSlot(request: IncomingMessage, fromNode = false): ConnectionSlot | HttpRejection {
    const remote = remoteOf(request, this.config.trustProxy);
    const requestOrigin = requestOriginOf(request);
    const rejection = fromNode ? undefined : this.policy.checkOrigin(requestOrigin);
    if (rejection) return this.reject(request, rejection);
    return this.acquireExtraSlot(request, { remote, local: localOf(request), requestOrigin }, fromNode);
  }

  /** For a further client on a checked connection, whose first socket may be gone and its addresses with it. */
  acquireExtraSlot(
    request: IncomingMessage,
    source: ConnectionSource,
    fromNode = false,
  ): ConnectionSlot | HttpRejection {
    if (this.#closeReason) {
      return this.reject(
        request,
        { status: 503, reason: 'stopping', message: this.#closeReason.error.message },
        'info',
      );
    }
    const { clients, clientsPerAddress } = this.config.limits;
    const release = this.#limiter.acquire(source.remote.host, clients, fromNode ? Infinity : clientsPerAddress);
    if (typeof release !== 'function') return this.reject(request, release);
    return { ...source, serial: ++this.#lastSerial, release };
  }

  /**
   * Never rejects. Nothing is dialled until `createSession`, which must follow at once. `onHold` is called if the
   * refusal is delayed by the `GuessThrottle`, and must release the client's slot for that wait.
   */
  admit(connectRequest: ConnectRequest, onHold = connectRequest.slot.release): Promise<Admission | CloseReason> {
    return new Promise((resolve) => {
      this.#waiting.add(resolve);
      this.#authorize(connectRequest, onHold)
        .then(resolve)
        .finally(() => this.#waiting.delete(resolve));
    });
  }

  /** The bridge is stopping: no more clients are admitted, and those being checked are refused at once. */
  close(reason: CloseReason): void {
    this.#closeReason = reason;
    for (const answer of this.#waiting) answer(reason);
    this.#throttle.close();
  }

  createSession({ connectRequest, running, config, joinable, grant }: Admission, downstream: Downstream): Session {
    const { request, slot, token, plain, oneCall, tap, forwardedClient, instance } = connectRequest;
    const { stats, clock } = running.context;
    const { subject, expiresAt } = grant;
    const { remote, local, requestOrigin } = slot;
    const client = forwardedClient ?? {
      id: this.#telemetry.newId('client'),
      remote,
      local,
      subject,
      plain,
      oneCall,
      instance,
    };
    const session = new Session(client, downstream, { config, stats, clock, limits: this.config.limits });
    if (!forwardedClient) {
      this.#credentials.set(session, { token, requestOrigin, request: this.config.authorize && request });
      this.#expire(session, expiresAt);
    }
    this.#register(session, running, slot.release);
    if (tap) this.#announceWatcher(session);
    else this.#announceClient(session);
    downstream.session = session;
    if (!forwardedClient) running.closeEarlier(session, slot.serial);
    if (running.closeReason) session.close(running.closeReason);
    else if (!session.closed) joinable.join(session);
    return session;
  }

  /** Puts a new configuration in force, and closes the clients that it would not have admitted. */
  configure(config: BridgeConfig): Promise<unknown> {
    const policy = new AccessPolicy(config, this.clock);
    this.policy = policy;
    const tapIsOff = policy.whyNoTap(undefined);
    if (tapIsOff)
      for (const session of this.#watchers) session.close({ error: new FramegateError('FORBIDDEN', tapIsOff) });
    const checks = [...this.#credentials].map(async ([session, { token, requestOrigin, request }]) => {
      try {
        const rejection = policy.checkOrigin(requestOrigin);
        if (rejection) throw new FramegateError('FORBIDDEN', rejection.message);
        const grant = await policy.identify(request, session.context.config.name, token);
        if (this.#watchers.has(session)) policy.checkTap(grant);
        this.#expire(session, grant.expiresAt);
      } catch (thrown) {
        const error = toFramegateError(thrown, 'UNAUTHORIZED', 'the check failed');
        // If the check itself failed, the client keeps its access.
        if (error instanceof AuthUnavailableError) {
          const fields = { id: session.client.id, fault: error.fault };
          this.#telemetry.logger.error(fields, 'a client could not be checked again, and stays');
          return;
        }
        const message = `a reload withdrew this client's access: ${error.message}`;
        session.close({ error: new FramegateError(error.code, message) });
      }
    });
    return Promise.all(checks);
  }

  /** Counts and logs a failed check of who is asking. It resolves late for an address that keeps guessing tokens. */
  async refuseClient(address: string, thrown: unknown, onHold?: () => void): Promise<CloseReason> {
    const error = toFramegateError(thrown, 'UNAUTHORIZED', 'the check failed');
    const fault = error instanceof AuthUnavailableError ? error.fault : undefined;
    const traits = error instanceof TokenError ? error.traits : {};
    // Half of the limit, so that the refusal is sent before the transport times the client out.
    const hold = traits.mayBeGuess ? this.#throttle.hold(address, this.config.limits.admission / 2) : undefined;
    const fields = { address, ...this.#telemetry.describe(error), fault, delay: hold?.delay };
    this.#telemetry.refusal(error.code, fields, 'client refused', fault === undefined ? 'info' : 'error');
    if (hold) onHold?.();
    await hold?.over;
    return { error, final: FINAL_CODES.includes(error.code) && fault === undefined && !traits.temporary };
  }

  async #authorize(connectRequest: ConnectRequest, onHold: () => void): Promise<Admission | CloseReason> {
    while (!this.#closeReason) {
      const { policy } = this;
      const [checked] = await Promise.allSettled([this.#check(policy, connectRequest)]);
      // A reload came in between, so the answer may be out of date.
      if (policy !== this.policy || this.#closeReason) continue;
      if (checked.status === 'fulfilled') return checked.value;
      return this.refuseClient(connectRequest.slot.remote.host, checked.reason, onHold);
    }
    return this.#closeReason;
  }

  async #check(policy: AccessPolicy, connectRequest: ConnectRequest): Promise<Admission> {
    const { request, path, target, token, forwardedClient } = connectRequest;
    // A socket can be opened before a reload, and send its token after it.
    const rejection = forwardedClient ? undefined : policy.checkOrigin(connectRequest.slot.requestOrigin);
    if (rejection) throw new FramegateError('FORBIDDEN', rejection.message);
    const [, first = '', rest = ''] = /^\/?([^/]*)\/?(.*?)\/?$/s.exec(path) ?? [];
    const { routes, defaultRoute } = policy.config;
    const byDefault = defaultRoute !== undefined && !routes.has(first);
    const name = byDefault ? defaultRoute : first;
    const grant = forwardedClient ? {} : await policy.identify(request, name || '/', token);
    const running = this.#routes.get(name);
    const config = running?.context.config;
    const device = rest && !byDefault && config?.accept ? decoded(rest) : undefined;
    if (!running || !config || (rest && device === undefined && name !== defaultRoute)) {
      const shown = JSON.stringify(path.slice(0, 64));
      const advice = "framegate check lists the bridge's routes";
      throw new FramegateError('UNKNOWN_ROUTE', `there is no route at ${shown}; ${advice}`);
    }
    if (connectRequest.tap) {
      policy.checkTap(forwardedClient ? undefined : grant);
      if (target) throw new FramegateError('FORBIDDEN', 'a tap shows every target of a route; leave ?target= out');
      const joinable = this.#routes.tap(running, { device, forwarded: !!forwardedClient });
      return { connectRequest, running, config: asWatched(config), joinable, grant, text: true };
    }
    if (target !== undefined && !config.targets) {
      throw new FramegateError('FORBIDDEN', `the route "${name}" has no targets, so it takes no ?target=`);
    }
    const params: RouteParams = { device, target, forwarded: !!forwardedClient, hasLeft: connectRequest.hasLeft };
    if (connectRequest.onAuthorized) await connectRequest.onAuthorized(config, grant, params);
    const joinable = await running.route.find(params).catch((thrown) => {
      throw withRoute(toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'the route failed'), name);
    });
    const text = config.text || (!!config.accept && device === undefined);
    return { connectRequest, running, config, joinable, grant, text };
  }

  #register(session: Session, running: RunningRoute, release: () => void): void {
    running.sessions.add(session);
    session.whenReleased(() => {
      running.remove(session);
      this.#credentials.get(session)?.cancelExpiry?.();
      this.#credentials.delete(session);
      release();
    });
  }

  #announceClient(session: Session): void {
    const { stats } = session.context;
    const event = eventOf(session);
    stats.clients++;
    this.#telemetry.emit('client:open', event);
    session.whenReleased((cause) => {
      stats.clients--;
      this.#telemetry.emit('client:close', { ...event, cause });
    });
  }

  /** Logs at the level `warn`, so that the default log shows watchers. They are not counted as the route's clients. */
  #announceWatcher(session: Session): void {
    const event = eventOf(session);
    this.#watchers.add(session);
    this.#telemetry.logger.warn(event, 'tap opened: this client is watching every frame of the route');
    session.whenReleased((cause) => {
      this.#watchers.delete(session);
      this.#telemetry.logger.warn({ ...event, ...this.#telemetry.describe(cause) }, 'tap closed');
    });
  }

  /** Closes the session when its token expires. It replaces any expiry that was set before. */
  #expire(session: Session, expiresAt = Infinity): void {
    const credentials = this.#credentials.get(session);
    credentials?.cancelExpiry?.();
    if (!credentials || expiresAt === Infinity) return;
    credentials.cancelExpiry = this.clock.after(expiresAt - Date.now(), () => {
      // A timer holds only 24 days.
      if (Date.now() < expiresAt) this.#expire(session, expiresAt);
      else session.close({ error: tokenExpiredError() });
    });
  }
}
