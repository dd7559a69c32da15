import { createHash, timingSafeEqual } from 'node:crypto';
import type { JWTVerifyGetKey } from 'jose';
import { FramegateError, messageOf } from '../../shared/errors.js';
import type { AuthConfig, JwtConfig } from '../model/bridge.js';

/** What a token entitles its holder to. */
export interface Grant {
  readonly subject?: string;
  /** Every route, unless set. */
  readonly routes?: readonly string[];
  /** As `Date.now()`. */
  readonly expiresAt?: number;
}

/** The client may well be entitled, and the check itself failed, so a later try may succeed. */
export class AuthUnavailableError extends FramegateError {
  /** For the log alone. */
  readonly fault: string;

  constructor(what: string, thrown: unknown, token?: string) {
    super('UNAUTHORIZED', `${what}; the bridge's log has the cause`);
    // `fetch` says only that it failed, and keeps the reason in its cause.
    const cause = thrown instanceof Error && thrown.cause ? `: ${messageOf(thrown.cause)}` : '';
    const fault = messageOf(thrown) + cause;
    this.fault = token ? fault.replaceAll(token, '[token]') : fault;
  }
}

/** Digests are of one length, so comparing them shows nothing of a token, not even its length. */
function digest(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

async function keysOf({ key }: JwtConfig): Promise<JWTVerifyGetKey> {
  const jose = await import('jose');
  if ('secret' in key) return () => Buffer.from(key.secret);
  return 'url' in key ? jose.createRemoteJWKSet(new URL(key.url)) : jose.createLocalJWKSet(key);
}

function routesClaimed(claim: unknown): string[] | undefined {
  if (claim === undefined) return undefined;
  // A claim of any other form grants nothing.
  return typeof claim === 'string' ? claim.split(' ') : [claim].flat().filter((name) => typeof name === 'string');
}

export class TokenVerifier {
  readonly #static: readonly { readonly digest: Buffer; readonly grant: Grant }[];
  readonly #jwt: JwtConfig | undefined;
  #keys: Promise<JWTVerifyGetKey> | undefined;

  constructor({ tokens, jwt }: AuthConfig) {
    this.#static = tokens.map(({ token, routes, subject }) => ({ digest: digest(token), grant: { routes, subject } }));
    this.#jwt = jwt;
  }

  /** Throws `UNAUTHORIZED`. */
  async verify(token: string | undefined): Promise<Grant> {
    if (!token) throw new FramegateError('UNAUTHORIZED', 'a token is required');
    const given = digest(token);
    const [match] = this.#static.filter((known) => timingSafeEqual(known.digest, given));
    if (match) return match.grant;
    if (this.#jwt) return this.#verifyJwt(token, this.#jwt);
    throw new FramegateError('UNAUTHORIZED', 'the token is not valid');
  }

  async #verifyJwt(token: string, jwt: JwtConfig): Promise<Grant> {
    const { jwtVerify, errors } = await import('jose');
    const { algorithms, issuer, audience } = jwt;
    this.#keys ??= keysOf(jwt);
    const keys = await this.#keys;
    const fetchKey: JWTVerifyGetKey = async (...question) => {
      try {
        return await keys(...question);
      } catch (error) {
        const tokenAtFault =
          error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys;
        throw tokenAtFault ? error : new AuthUnavailableError('the keys of auth.jwt.jwks could not be read', error);
      }
    };
    try {
      const options = { algorithms, issuer, audience };
      const { payload } = await jwtVerify(token, fetchKey, options).catch(async (error) => {
        if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
        // A token that names no key, while the set holds both an old one and a new one.
        for await (const key of error) {
          try {
            return await jwtVerify(token, key, options);
          } catch (failure) {
            if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
          }
        }
        throw error;
      });
      const subject = payload.sub === undefined ? undefined : String(payload.sub);
      return { subject, routes: routesClaimed(payload.routes), expiresAt: payload.exp && payload.exp * 1000 };
    } catch (error) {
      if (error instanceof AuthUnavailableError) throw error;
      // jose looks at claims only once the signature holds, so these tell an intruder nothing.
      if (error instanceof errors.JWTExpired) throw new FramegateError('UNAUTHORIZED', 'the token has expired');
      const claim = error instanceof errors.JWTClaimValidationFailed ? `: check its "${error.claim}" claim` : '';
      throw new FramegateError('UNAUTHORIZED', `the token is not valid${claim}`);
    }
  }
}
