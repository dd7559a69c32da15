import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { FramegateError } from '../../shared/errors.js';
import type { JwtConfig } from '../model/bridge.js';
import { type Clock, showDuration } from '../util/clock.js';
import { AuthUnavailableError, TokenError, tokenExpiredError } from './auth-errors.js';
import { REFETCH_INTERVAL_MS, RemoteKeySet } from './remote-key-set.js';

/** Loaded only by a bridge that takes JWTs. */
type Jose = typeof import('jose');

function keysUnavailable(cause: unknown): AuthUnavailableError {
  return new AuthUnavailableError('the keys of auth.jwt.jwks could not be read', cause);
}

/** Whether newer keys might verify the token. An issuer's new key may have a new id, the old id, or none. */
function fitsNoKey({ errors }: Jose, error: unknown): boolean {
  const kinds = [errors.JWKSNoMatchingKey, errors.JWKSMultipleMatchingKeys, errors.JWSSignatureVerificationFailed];
  return kinds.some((kind) => error instanceof kind);
}

function refusal({ errors }: Jose, error: unknown): FramegateError {
  if (error instanceof FramegateError) return error;
  // jose looks at claims only once the signature holds, so these tell an intruder nothing.
  if (error instanceof errors.JWTExpired) return tokenExpiredError();
  if (error instanceof errors.JWTClaimValidationFailed) {
    // A new token is early for a moment if its issuer's clock is ahead.
    const temporary = error.claim === 'nbf' && error.reason === 'check_failed';
    return new TokenError(`the token is not valid: check its "${error.claim}" claim`, { temporary });
  }
  return new TokenError('the token is not valid', { mayBeGuess: true });
}

export class JwtVerifier {
  readonly #config: JwtConfig;
  readonly #remote: RemoteKeySet | undefined;
  /** Loaded in advance, since the process may be out of file descriptors when the first token comes. */
  readonly #jose = import('jose');
  #localKeys: JWTVerifyGetKey | undefined;

  constructor(config: JwtConfig, clock: Clock) {
    this.#config = config;
    // A failure is reported with each token.
    this.#jose.catch(() => {});
    this.#remote = 'url' in config.key ? new RemoteKeySet(config.key.url, clock) : undefined;
  }

  /** Resolves with the claims. Throws `UNAUTHORIZED`. */
  async verify(token: string): Promise<JWTPayload> {
    const remote = this.#remote;
    const since = remote?.begun ?? 0;
    const jose = await this.#jose;
    try {
      return await (remote ? this.#verifyRemote(jose, token, remote, since) : this.#verifyOnce(jose, token));
    } catch (error) {
      throw refusal(jose, error);
    }
  }

  /**
   * A token is refused as final only under keys that were fetched after it came. `since` is the number of the last
   * fetch that began before it came.
   */
  async #verifyRemote(jose: Jose, token: string, remote: RemoteKeySet, since: number): Promise<JWTPayload> {
    for (;;) {
      const { loaded } = remote;
      try {
        return await this.#verifyOnce(jose, token);
      } catch (error) {
        if (!fitsNoKey(jose, error) || loaded > since) throw error;
      }
      await remote.refetch(since).catch((error) => Promise.reject(keysUnavailable(error)));
      if (remote.loaded !== loaded) continue;
      const wait = showDuration(REFETCH_INTERVAL_MS);
      const message = `the token is not valid under the keys that the bridge has; if its key is new, try again in ${wait}`;
      throw new TokenError(message, { mayBeGuess: true, temporary: true });
    }
  }

  async #verifyOnce(jose: Jose, token: string): Promise<JWTPayload> {
    const { jwtVerify, errors } = jose;
    const { algorithms, issuer, audience } = this.#config;
    const options = { algorithms, issuer, audience };
    const getKey: JWTVerifyGetKey = async (...question) => {
      try {
        return await this.#keys(jose)(...question);
      } catch (error) {
        throw fitsNoKey(jose, error) ? error : keysUnavailable(error);
      }
    };
    try {
      return (await jwtVerify(token, getKey, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
      // A token that names no key, while the set holds both an old one and a new one.
      for await (const key of error) {
        try {
          return (await jwtVerify(token, key, options)).payload;
        } catch (failure) {
          if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
        }
      }
      throw error;
    }
  }

  #keys(jose: Jose): JWTVerifyGetKey {
    const { key } = this.#config;
    if ('secret' in key) return () => Buffer.from(key.secret);
    if ('keys' in key) this.#localKeys ??= jose.createLocalJWKSet(key);
    return this.#localKeys ?? (this.#remote as RemoteKeySet).getKey;
  }
}
