import { isObject } from '../../shared/objects.js';
import type { AuthConfig, JwtConfig } from '../model/bridge.js';
import { canonicalHost, isLoopback, unpadUrl } from '../net/addresses.js';
import type { ParsedBridge } from './bridge-schema.js';
import { reject, withPath } from './config-error.js';
import { readNamedFile } from './named-files.js';

type Auth = Exclude<ParsedBridge['auth'], string | undefined>;

const SECRET_ALGORITHMS = ['HS256', 'HS384', 'HS512'];
const KEY_ALGORITHMS = ['RS', 'PS', 'ES']
  .flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`))
  .concat('EdDSA', 'Ed25519');

function readJson(file: string): unknown {
  const text = readNamedFile(file).toString();
  try {
    return JSON.parse(text.trim());
  } catch {
    // The parser's own message quotes the file, which may be a private key that was named by mistake.
    throw new Error(`${file} is not JSON; a JSON Web Key Set is expected`);
  }
}

function resolveKeySet(jwks: string | object): JwtConfig['key'] {
  if (typeof jwks === 'string' && /^https?:\/\//i.test(jwks)) {
    const url = unpadUrl(jwks);
    const { protocol, hostname } = new URL(url);
    if (protocol === 'https:' || isLoopback(canonicalHost(hostname) ?? '')) return { url };
    throw new Error('keys fetched over http:// could be replaced by an attacker; use https://');
  }
  const set: unknown = typeof jwks === 'string' ? readJson(jwks) : jwks;
  if (isObject(set) && Array.isArray(set.keys) && set.keys.every(isObject)) return { keys: set.keys };
  throw new Error('is not a JSON Web Key Set: it needs "keys", a list of objects');
}

function resolveJwt({ secret, jwks, issuer, audience, algorithm }: NonNullable<Auth['jwt']>): JwtConfig {
  if (!secret === !jwks) reject([], 'needs either secret or jwks');
  const allowed = secret ? SECRET_ALGORITHMS : KEY_ALGORITHMS;
  if (algorithm?.some((name) => !allowed.includes(name))) reject(['algorithm'], `must be among ${allowed.join(', ')}`);
  const key = secret ? { secret } : withPath(['jwks'], () => resolveKeySet(jwks ?? ''));
  return { key, algorithms: algorithm ?? (secret ? ['HS256'] : KEY_ALGORITHMS), issuer, audience };
}

/** Undefined where no token is asked for. */
export function resolveAuth({ auth }: ParsedBridge): AuthConfig | undefined {
  if (typeof auth !== 'object') return undefined;
  const { tokens, jwt } = auth;
  if (!tokens && !jwt) reject([], 'needs tokens or jwt; write auth: none to allow clients without a token');
  return { tokens: tokens ?? [], jwt: jwt && withPath(['jwt'], () => resolveJwt(jwt)) };
}
