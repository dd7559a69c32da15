// Every setting goes into the route's own context, and none into Node's defaults, so it cannot weaken another route.
import { constants } from 'node:crypto';
import tls, { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { RouteTls } from '../model/connector.js';
import { attempt } from '../util/errors.js';
import { reject } from './config-error.js';
import type { ParsedRoute } from './route-schema.js';
import { readTlsFiles } from './tls-files.js';

type TlsOptions = NonNullable<ParsedRoute['tls']>;

/** OpenSSL refuses Diffie-Hellman under 1024 bits at any level, so those ciphers go last, behind others that old servers have. */
const OLD_CIPHERS = `${tls.DEFAULT_CIPHERS}:+kDHE`;

/** Node's own list lacks SHA-1 at any security level, and a list can only be replaced whole. */
const OLD_SIGNATURES = [
  'ed25519',
  'ed448',
  ...[256, 384, 512].flatMap((bits) => [`ECDSA+SHA${bits}`, `rsa_pss_rsae_sha${bits}`, `rsa_pss_pss_sha${bits}`]),
  ...[256, 384, 512].map((bits) => `RSA+SHA${bits}`),
  'DSA+SHA256',
  ...[224, 1].flatMap((bits) => ['ECDSA', 'RSA', 'DSA'].map((key) => `${key}+SHA${bits}`)),
].join(':');

/** OpenSSL's higher levels refuse the SHA-1 and MD5 that the old versions sign with, and the small keys of their time. */
function withLowestLevel(ciphers = OLD_CIPHERS): string {
  return ciphers.includes('@SECLEVEL') ? ciphers : `${ciphers}:@SECLEVEL=0`;
}

function checkCiphers({ ciphers, minVersion }: TlsOptions, isOld: boolean): void {
  if (ciphers === undefined) return;
  if (!attempt(() => createSecureContext({ ciphers, minVersion }))) {
    reject(['ciphers'], "names no cipher that this Node has; write OpenSSL's names, in upper case, as in AES128-SHA");
  }
  if (isOld && ciphers.split(':').every((name) => /^!?TLS_/.test(name)))
    reject(
      ['ciphers'],
      `names only ciphers of TLSv1.3, so minVersion: ${minVersion} has no cipher to use; add one such as AES128-SHA`,
    );
}

export function resolveTls(options: TlsOptions): RouteTls {
  const { fingerprint, minVersion, ciphers, servername } = options;
  const isOld = minVersion === 'TLSv1' || minVersion === 'TLSv1.1';
  checkCiphers(options, isOld);
  const protocol: SecureContextOptions = {
    minVersion,
    ciphers: isOld ? withLowestLevel(ciphers) : ciphers,
    sigalgs: isOld ? OLD_SIGNATURES : undefined,
    // A renegotiation could bring another certificate than the one that was matched.
    secureOptions:
      (isOld ? constants.SSL_OP_LEGACY_SERVER_CONNECT : 0) | (fingerprint ? constants.SSL_OP_NO_RENEGOTIATION : 0),
  };
  const files = readTlsFiles(options, protocol);
  const settings = { ...files, ...protocol };
  return {
    ...files,
    settings,
    context: createSecureContext(settings),
    servername,
    fingerprints: fingerprint,
  };
}
