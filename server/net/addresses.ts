import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { type Endpoint, showEndpoint } from '../../shared/endpoint.js';

export { type Endpoint, showEndpoint };

/** Node's own check takes 5 ms to compile its pattern, which a bridge with no IPv6 address can save at its start. */
function isIPv6(host: string): boolean {
  return host.includes(':') && isIP(host) === 6;
}

/**
 * Devices often display an IPv4 address with each part padded to three decimal digits. URLs and the resolver would
 * read `010` as octal, so the zeros are removed.
 * A longer part, as in `0177`, is still octal.
 */
function unpad(host: string): string {
  return host.replace(/(?<=^|:)(\d{1,3}\.){3}\d{1,3}(?=\.?$)/, (ip) => ip.split('.').map(Number).join('.'));
}

/** A URL whose host is read as `canonicalHost` would read it. */
export function unpadUrl(url: string): string {
  return url.replace(/^(\s*\w+:\/\/(?:[^/?#]*@)?)([\d.]+)(?=[:/?#]|\s*$)/, (_, start, host) => start + unpad(host));
}

/** One spelling for each host: `0x7f.1`, `2130706433` and `::ffff:127.0.0.1` are all `127.0.0.1`. */
export function canonicalHost(host: string): string | undefined {
  const bare = unpad(host.replace(/^\[(.*)\]$/, '$1'));
  if (isIPv6(bare) && bare.includes('%')) return bare;
  const url = `http://${isIPv6(bare) ? `[${bare}]` : bare}/`;
  if (!(isIPv6(bare) || /^[\w.-]+$/.test(bare)) || !URL.canParse(url)) return undefined;
  const name = new URL(url).hostname.replace(/^\[|\]$/g, '');
  // The URL's spelling of an IPv6 address is kept, unless an IPv4 address is mapped into it.
  const ip = isIPv6(name) ? ipaddr.process(name) : undefined;
  return ip?.kind() === 'ipv4' ? ip.toString() : name;
}

/** A socket's own report of an address, which needs only its IPv4 mapping undone. */
export function plainAddress(address = ''): string {
  return address.replace(/^::ffff:(?=\d+\.)/, '');
}

export function parseEndpoint(text: string, lowestPort = 1): Endpoint {
  const [, name = '', digits] = /^(\[[^\]]+\]|[^:]+):(\d{1,5})\/?$/.exec(text.trim()) ?? [];
  const host = canonicalHost(name);
  if (!host) throw new Error(`"${text}" is not HOST:PORT; write 127.0.0.1:4001, or [::1]:4001 for IPv6`);
  const port = Number(digits);
  if (port < lowestPort || port > 65535) throw new Error(`the port of "${text}" must be from ${lowestPort} to 65535`);
  return { host, port };
}

/** A port alone is on loopback. */
export function parseListen(value: string | number): Endpoint {
  return parseEndpoint(/^\s*\d+\s*$/.test(String(value)) ? `127.0.0.1:${Number(value)}` : String(value), 0);
}

/** Takes a canonical host. */
export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

/** Whether an IP address lies in any of a list of addresses and CIDR ranges. */
export type AddressTest = (address: string) => boolean;

/** Takes a valid IP address, and leaves out its zone. */
export function parseIp(address: string): ipaddr.IPv4 | ipaddr.IPv6 {
  const bare = address.replace(/%.*/, '');
  // The library throws on `::1.2.3.4`, which a URL spells in hex.
  return ipaddr.parse(isIPv6(bare) ? new URL(`http://[${bare}]`).hostname.slice(1, -1) : bare);
}

export function parseRanges(ranges: readonly string[]): AddressTest {
  const subnets = ranges.map((range) => {
    const [, name = '', prefix] = /^(.*?)(?:\/(\d{1,3}))?$/.exec(range.trim().replace(/[[\]]/g, '')) ?? [];
    const host = isIP(unpad(name)) ? canonicalHost(name) : undefined;
    const bits = isIPv6(host ?? '') ? 128 : 32;
    if (!host || Number(prefix) > bits) throw new Error(`"${range}" is not an IP address or a range like 192.0.2.0/24`);
    return { base: parseIp(host), bits: Number(prefix ?? bits) };
  });
  return (address) => {
    const ip = isIP(address) ? parseIp(address) : undefined;
    // The library's types cannot say that two addresses are of one family.
    return subnets.some(
      ({ base, bits }) => ip?.kind() === base.kind() && (ip as ipaddr.IPv4).match(base as ipaddr.IPv4, bits),
    );
  };
}
