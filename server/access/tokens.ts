import { createHash, timingSafeEqual } from 'node:crypto';
import { FramegateError } from '../../shared/errors.js';
import type { AuthConfig } from '../model/bridge.js';
import type { Clock } from '../util/clock.js';
import { TokenError } from './auth-errors.js';
import { JwtVerifier } from './jwt-verifier.js';

const NO_TOKEN = `a token is required; give it in the SDK's token option, "Authorization: Bearer TOKEN" or ?token=TOKEN`;

/** What a token entitles its holder to. */
export interface Grant {
  readonly subject?: string;
  /** Every route, unless set. */
  readonly routes?: readonly string[];
  /** In milliseconds since 1970. */
  readonly expiresAt?: number;
  /** It may watch the routes that it opens. */
  readonly tap?: boolean;
}

/** Digests are of one length, so comparing them shows nothing of a token, not even its length. */
function digest(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

function routesClaimed(claim: unknown): string[] | undefined {
  if (claim === undefined) return undefined;
  // A claim of any other form grants nothing.
  return typeof claim === 'string' ? claim.split(' ') : [claim].flat().filter((name) => typeof name === 'string');
}

export class TokenVerifier {
  readonly #static: readonly { readonly digest: Buffer; readonly grant: Grant }[];
  readonly #jwt: JwtVerifier | undefined;

  constructor({ tokens, jwt }: AuthConfig, clock: Clock) {
    this.#static = tokens.map(({ token, ...grant }) => ({ digest: digest(token), grant }));
    this.#jwt = jwt && new JwtVerifier(jwt, clock);
  }

  /** Throws `UNAUTHORIZED`. */
  async verify(token: string | undefined): Promise<Grant> {
    if (!token) throw new FramegateError('UNAUTHORIZED', NO_TOKEN);
    const given = digest(token);
    const [match] = this.#static.filter((known) => timingSafeEqual(known.digest, given));
    if (match) return match.grant;
    if (!this.#jwt) throw new TokenError('the token is not valid', { mayBeGuess: true });
    const { sub, routes, exp, tap } = await this.#jwt.verify(token);
    const subject = sub === undefined ? undefined : String(sub);
    return { subject, routes: routesClaimed(routes), expiresAt: exp && exp * 1000, tap: tap === true };
  }
}
