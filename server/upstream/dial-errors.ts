// Why a socket could not be opened or secured, with the option that would help.
import type { RouteConfig } from '../model/route.js';
import { describeSocketError } from '../net/sockets.js';
import { HUNG_UP } from './connectors/secure-sockets.js';

type Advice = (config: RouteConfig) => string;

const PIN = 'pin its certificate with tls.fingerprint';
const OLD = 'if it has only old TLS, set tls.minVersion: TLSv1';

function onVersion({ tls }: RouteConfig): string {
  const minVersion = tls?.settings.minVersion;
  if (minVersion === 'TLSv1') return 'it may have only SSL, which Node cannot speak, or no cipher of tls.ciphers';
  return minVersion ? `it may have only versions older than tls.minVersion (${minVersion}); lower that` : OLD;
}

function onCiphers({ tls, accept }: RouteConfig): string {
  const causes = [
    tls?.settings.minVersion !== 'TLSv1' && OLD,
    'if it needs other ciphers, set tls.ciphers',
    !accept && !tls?.cert && 'if it wants a certificate, set tls.cert and tls.key',
  ];
  return causes.filter(Boolean).join('; ');
}

function onSmallGroup({ tls }: RouteConfig): string {
  const remedy = "set tls.ciphers: 'HIGH:!aNULL:!kDHE' to exclude such ciphers";
  return `its Diffie-Hellman group is too small; ${tls?.settings.minVersion === 'TLSv1' ? remedy : `${OLD}, or ${remedy}`}`;
}

function onPlainText({ handshake }: RouteConfig): string {
  const remedy = handshake?.startsTls
    ? 'the steps before starttls must take all the plain text, and it must send none after the go-ahead'
    : 'if it begins in plain text, use tcp:// and the handshake step { starttls: true }';
  return `it sent plain text where TLS was due; ${remedy}`;
}

/**
 * The first that matches an error's code and message applies. OpenSSL's codes differ among releases; its words less so.
 */
const TLS_ADVICE: readonly (readonly [RegExp, Advice])[] = [
  [/ERR_TLS_CERT_ALTNAME/, () => `set tls.servername to a name in its certificate, or ${PIN}`],
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/, () => `renew the certificate, check the clock, or ${PIN}`],
  [/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_UNTRUSTED/, () => `name its authority in tls.ca, or ${PIN}`],
  [/INVALID_(CA|PURPOSE)|CERT_SIGNATURE_FAILURE/, () => `replace the certificate, or ${PIN}`],
  [/unsupported protocol|protocol version|version too low/, onVersion],
  [/dh key too small|unknown security bits|DH_PARAM_SIZE/, onSmallGroup],
  [/too (small|weak)|legacy (renegotiation|sigalg)|wrong signature type/, () => OLD],
  [/wrong version number|packet length too long|record layer failure|http request/, onPlainText],
  [/handshake failure|no shared cipher|insufficient security/, onCiphers],
];

function adviceOn(error: unknown, config: RouteConfig): string | undefined {
  const { code, message, syscall } = error as NodeJS.ErrnoException;
  const { localAddress } = config;
  if (localAddress && syscall === 'bind' && code !== 'EADDRINUSE')
    return `localAddress ${localAddress} must be an address of this machine`;
  if (localAddress && (code === 'EINVAL' || code === 'ENETUNREACH'))
    return `it may be out of reach from localAddress ${localAddress}`;
  if (message === HUNG_UP) return onCiphers(config);
  return TLS_ADVICE.find(([pattern]) => pattern.test(`${code} ${message}`))?.[1](config);
}

export function describeDialError(error: unknown, config: RouteConfig): string {
  const advice = adviceOn(error, config);
  return `${describeSocketError(error)}${advice ? `; ${advice}` : ''}`;
}
