import { BlockList, isIP, isIPv6 } from 'node:net';

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface NetworkAddress extends Endpoint {
  readonly protocol: 'tcp' | 'tls' | 'udp';
}

export type Address = NetworkAddress | { readonly protocol: 'unix'; readonly path: string };

/** One spelling for each host: `0x7f.1`, `2130706433` and `::ffff:127.0.0.1` are all `127.0.0.1`. */
export function canonicalHost(host: string): string | undefined {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  if (isIPv6(bare) && bare.includes('%')) return bare;
  const url = `http://${isIPv6(bare) ? `[${bare}]` : bare}/`;
  if (!(isIPv6(bare) || /^[\w.-]+$/.test(bare)) || !URL.canParse(url)) return undefined;
  const name = new URL(url).hostname.replace(/^\[|\]$/g, '');
  const [, high, low] = /^::ffff:([\da-f]{1,4}):([\da-f]{1,4})$/.exec(name) ?? [];
  if (!high || !low) return name;
  return Buffer.from(high.padStart(4, '0') + low.padStart(4, '0'), 'hex').join('.');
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

export function parseAddress(text: string, lowestPort = 1): Address {
  const path = /^unix:(?:\/\/)?(.+)$/i.exec(text.trim())?.[1];
  if (path) return { protocol: 'unix', path };
  const [, scheme = 'tcp', rest = text] = /^(\w+):\/\/(.*)$/.exec(text.trim()) ?? [];
  const protocol = scheme.toLowerCase();
  if (protocol !== 'tcp' && protocol !== 'tls' && protocol !== 'udp') {
    throw new Error(`${scheme}:// is not supported; write HOST:PORT, tcp://, tls://, udp:// or unix:PATH`);
  }
  return { protocol, ...parseEndpoint(rest, lowestPort) };
}

/** A port alone is on loopback. */
export function parseListen(value: string | number): Endpoint {
  return parseEndpoint(/^\s*\d+\s*$/.test(String(value)) ? `127.0.0.1:${Number(value)}` : String(value), 0);
}

export function showEndpoint({ host, port }: Endpoint): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

export function showAddress(address: Address): string {
  if (address.protocol === 'unix') return `unix:${address.path}`;
  return `${address.protocol === 'tcp' ? '' : `${address.protocol}://`}${showEndpoint(address)}`;
}

/** Takes a canonical host. */
export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

/** Whether an IP address lies in any of a list of addresses and CIDR ranges. */
export type AddressTest = (address: string) => boolean;

export function parseRanges(ranges: readonly string[]): AddressTest {
  // One list for each family, or BlockList would find every IPv4 address in `::/0`.
  const lists = { ipv4: new BlockList(), ipv6: new BlockList() };
  for (const range of ranges) {
    const [, name = '', prefix] = /^(.*?)(?:\/(\d{1,3}))?$/.exec(range.trim().replace(/[[\]]/g, '')) ?? [];
    const host = isIP(name) ? canonicalHost(name) : undefined;
    const [family, bits] = isIPv6(host ?? '') ? (['ipv6', 128] as const) : (['ipv4', 32] as const);
    if (!host || Number(prefix) > bits) throw new Error(`"${range}" is not an IP address or a range like 192.0.2.0/24`);
    lists[family].addSubnet(host, Number(prefix ?? bits), family);
  }
  return (address) => {
    const family = isIPv6(address) ? 'ipv6' : 'ipv4';
    return isIP(address) !== 0 && lists[family].check(address, family);
  };
}
