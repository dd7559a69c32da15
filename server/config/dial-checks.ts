// Options for opening a socket that do not fit the route's addresses, or one another.
import { isIP } from 'node:net';
import type { Address } from '../model/connector.js';
import { listSchemes, showAddress } from '../upstream/connectors/connector-table.js';
import { reject } from './config-error.js';
import type { ParsedRoute } from './route-schema.js';

function starttlsSteps({ handshake }: ParsedRoute): number[] {
  return typeof handshake === 'function' ? [] : (handshake ?? []).flatMap((step, at) => ('starttls' in step ? at : []));
}

/** A handshake function cannot be inspected. It is assumed to start TLS if nothing else would use the route's `tls`. */
export function handshakeStartsTls(route: ParsedRoute, addresses: readonly Address[]): boolean {
  if (typeof route.handshake !== 'function') return starttlsSteps(route).length > 0;
  return !!route.tls && addresses.every(({ connector }) => !connector.secure && !connector.datagrams);
}

function checkStarttls(route: ParsedRoute, addresses: readonly Address[]): void {
  const [first, second] = starttlsSteps(route);
  if (first === undefined) return;
  if (second !== undefined) reject(['handshake', second], 'the socket is TLS already, from the starttls above');
  for (const { connector } of addresses) {
    const scheme = `${connector.scheme}://`;
    if (connector.datagrams) reject(['handshake', first], `starttls needs a stream, and ${scheme} has datagrams`);
    if (connector.secure)
      reject(['handshake', first], `${scheme} is TLS from its first byte; for starttls, write the address with tcp://`);
  }
}

function checkTls(route: ParsedRoute, addresses: readonly Address[]): void {
  const { tls, accept } = route;
  const startsTls = handshakeStartsTls(route, addresses);
  if (!startsTls && !addresses.some(({ connector }) => connector.secure)) {
    const uses = `the address begins with ${listSchemes('secure')}, or the handshake has { starttls: true }`;
    if (tls) reject(['tls'], `has no effect unless ${uses}`);
  } else if (accept && !tls?.cert) {
    reject(
      ['tls'],
      `${startsTls ? 'starttls on a route with accept' : `${accept.connector.scheme}://`} needs tls.cert and tls.key`,
    );
  }
}

function checkLocalAddress({ localAddress, accept }: ParsedRoute, addresses: readonly Address[]): void {
  if (!localAddress) return;
  if (accept) reject(['localAddress'], 'cannot be used with accept, which already names the address to listen on');
  if (addresses.every(({ connector }) => connector.takesPath))
    reject(['localAddress'], 'has no effect on a socket that has a path in place of an IP address');
  const family = isIP(localAddress);
  const other = addresses.find(({ host }) => isIP(host) && isIP(host) !== family);
  if (other)
    reject(
      ['localAddress'],
      `is IPv${family}, so it cannot reach ${showAddress(other)}; use IPv4 for both, or IPv6 for both`,
    );
}

export function checkDialling(route: ParsedRoute, addresses: readonly Address[]): void {
  checkStarttls(route, addresses);
  checkTls(route, addresses);
  checkLocalAddress(route, addresses);
}
