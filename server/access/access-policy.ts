import type { IncomingMessage } from 'node:http';
import { FramegateError } from '../../shared/errors.js';
import type { Authorize, AuthorizeAnswer, AuthorizeQuestion, BridgeConfig } from '../model/bridge.js';
import type { HttpRejection } from '../net/connection-limiter.js';
import { type Clock, showDuration } from '../util/clock.js';
import { withDeadline } from '../util/deadline.js';
import { AuthUnavailableError, TokenError, tokenExpiredError } from './auth-errors.js';
import { hasLoopbackHost, isOwnOrigin, type RequestOrigin } from './requests.js';
import { type Grant, TokenVerifier } from './tokens.js';

/** As milliseconds this is in 1973, and as seconds in the year 5138, so the two cannot be confused. */
const SECONDS_OR_MILLISECONDS = 1e11;

function timeOf(expiresAt: Date | number | undefined): number {
  const time = Number(expiresAt ?? Infinity);
  return time < SECONDS_OR_MILLISECONDS && typeof expiresAt === 'number' ? time * 1000 : time;
}

/** Decides who is admitted under one configuration, for every transport. */
export class AccessPolicy {
  readonly config: BridgeConfig;
  readonly #tokens: TokenVerifier | undefined;
  readonly #clock: Clock;

  constructor(config: BridgeConfig, clock: Clock) {
    this.config = config;
    this.#clock = clock;
    this.#tokens = config.auth && new TokenVerifier(config.auth, clock);
  }

  get asksForToken(): boolean {
    return !!(this.#tokens || this.config.authorize);
  }

  checkHost({ local }: RequestOrigin): HttpRejection | undefined {
    if (this.config.exposed || local) return undefined;
    const message = 'this bridge serves only loopback, with no proxy, until its auth option is set';
    return { status: 403, reason: 'host', message };
  }

  checkOrigin(requestOrigin: RequestOrigin): HttpRejection | undefined {
    if (this.#allowsOrigin(requestOrigin)) return this.checkHost(requestOrigin);
    return { status: 403, reason: 'origin', message: "this page's origin is not in the bridge's origins" };
  }

  /** Throws `UNAUTHORIZED` or `FORBIDDEN`, and does not know which routes exist. `route` is empty for none. */
  async identify(request: IncomingMessage | undefined, route: string, token: string | undefined): Promise<Grant> {
    const grant = (await this.#tokens?.verify(token)) ?? {};
    if (route && grant.routes && !grant.routes.includes(route)) {
      throw new FramegateError('FORBIDDEN', 'the token does not open this route');
    }
    const { authorize } = this.config;
    if (!authorize) return grant;
    const answer = request && (await this.#ask(authorize, { request, route, token }));
    if (answer === true) return grant;
    if (!answer || typeof answer !== 'object') {
      const message = "the bridge's authorize hook refused";
      if (this.#tokens && request) throw new FramegateError('FORBIDDEN', message);
      throw new TokenError(message, { mayBeGuess: !!token });
    }
    const expiresAt = Math.min(timeOf(answer.expiresAt), grant.expiresAt ?? Infinity);
    if (!(expiresAt > Date.now())) throw tokenExpiredError();
    const tap = answer.tap === undefined ? grant.tap : answer.tap === true;
    return { ...grant, subject: answer.subject?.toString() ?? grant.subject, expiresAt, tap };
  }

  /** Throws `FORBIDDEN` unless the client may watch. `grant` is undefined if another bridge has checked the client. */
  checkTap(grant: Grant | undefined): void {
    const refusal = this.whyNoTap(grant);
    if (refusal) throw new FramegateError('FORBIDDEN', refusal);
  }

  whyNoTap(grant: Grant | undefined): string | undefined {
    if (!this.config.tap) return 'the tap is off; set tap: true, or start the bridge with --tap';
    if (!grant || grant.tap || !this.asksForToken) return undefined;
    return 'watching needs its own permission: tap: true in the token, or in the answer of authorize';
  }

  #allowsOrigin(requestOrigin: RequestOrigin): boolean {
    const { origin } = requestOrigin;
    const { origins } = this.config;
    if (origin === undefined || origins?.includes('*') || origins?.includes(origin)) return true;
    if (!/^https?:\/\/[^/@]+$/.test(origin)) return false;
    if (hasLoopbackHost(origin)) return !origins || isOwnOrigin(requestOrigin);
    // With DNS rebinding, any site can look like the bridge's own origin, so that is allowed only if a token is needed.
    // An `authorize` hook beside a list of origins does not count, since it may rely on the list and ask for no token.
    return (origins ? !!this.#tokens : this.asksForToken) && isOwnOrigin(requestOrigin);
  }

  async #ask(authorize: Authorize, question: AuthorizeQuestion): Promise<AuthorizeAnswer> {
    const limit = this.config.limits.admission;
    const late = (): Error => new Error(`it did not answer within limits.admission (${showDuration(limit)})`);
    try {
      // A hook that hangs must not keep the process alive once the bridge has closed.
      return await withDeadline({ clock: this.#clock, limit, unref: true, error: late }, () => authorize(question));
    } catch (error) {
      throw new AuthUnavailableError("the bridge's authorize hook failed", error, question.token);
    }
  }
}
