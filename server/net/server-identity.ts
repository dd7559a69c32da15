import { X509Certificate } from 'node:crypto';
import { isIPv6 } from 'node:net';
import tls, { type PeerCertificate } from 'node:tls';

/** Node's own check, except for an IPv6 address, which some releases of Node take for a name that nothing matches. */
export function checkServerIdentity(host: string, certificate: PeerCertificate): Error | undefined {
  if (!isIPv6(host)) return tls.checkServerIdentity(host, certificate);
  const address = host.replace(/%.*/, '');
  if (new X509Certificate(certificate.raw).checkIP(address)) return undefined;
  const message = `the address ${address} is not among the certificate's names: ${certificate.subjectaltname ?? 'none'}`;
  return Object.assign(new Error(message), { code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
}
