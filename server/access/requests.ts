// What an HTTP request says about where it comes from and what it wants.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import proxyAddr from 'proxy-addr';
import { type AddressTest, canonicalHost, type Endpoint, isLoopback, plainAddress } from '../net/addresses.js';

const FORWARDING_HEADERS = [
  'forwarded',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
  'via',
];

/** Read as a URL, so that Engine.IO, which does the same, cannot find other parameters in it. */
export function queryOf({ url = '' }: IncomingMessage): URLSearchParams {
  const mark = url.indexOf('?');
  return mark < 0 ? new URLSearchParams() : new URL(`http://localhost/${url.slice(mark)}`).searchParams;
}

export function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?', 1)[0] ?? '';
}

/** The rest of `path`, which is empty or begins with a slash. Undefined unless it lies under `base`. */
export function pathBelow(base: string, path: string): string | undefined {
  return `${path}/`.startsWith(`${base}/`) ? path.slice(base.length) : undefined;
}

export function tokenOf(request: IncomingMessage): string | undefined {
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
  return bearer ?? queryOf(request).get('token') ?? undefined;
}

export function hasLoopbackHost(url: string): boolean {
  return URL.canParse(url) && isLoopback(canonicalHost(new URL(url).hostname) ?? '');
}

/** False for a request from another machine, through a proxy, or under a name that was rebound to this machine. */
export function isDirectAndLocal({ headers, socket }: IncomingMessage): boolean {
  const { host = '' } = headers;
  return (
    isLoopback(plainAddress(socket.remoteAddress)) &&
    !host.includes('@') &&
    hasLoopbackHost(`http://${host}`) &&
    !FORWARDING_HEADERS.some((name) => name in headers)
  );
}

/** All that the origin check looks at. It is kept, so that a reload can check a client again. */
export interface RequestOrigin {
  readonly origin: string | undefined;
  readonly host: string | undefined;
  readonly secure: boolean;
  readonly local: boolean;
}

export function requestOriginOf(request: IncomingMessage): RequestOrigin {
  const { headers, socket } = request;
  // Version 8 of the WebSocket handshake gave the header another name.
  const origin = (headers.origin ?? headers['sec-websocket-origin'])?.toString();
  return { origin, host: headers.host?.toLowerCase(), secure: 'encrypted' in socket, local: isDirectAndLocal(request) };
}

/** Whether `Origin` names the host and port that the request was sent to. */
export function isOwnOrigin({ origin = '', host = '', secure }: RequestOrigin): boolean {
  if (!URL.canParse(origin) || /[/\\@?#]/.test(host)) return false;
  const { protocol, origin: page } = new URL(origin);
  // A proxy may have ended TLS, so a plain socket does not tell which scheme is the bridge's own.
  if (secure && protocol !== 'https:') return false;
  const own = `${protocol}//${host}`;
  return URL.canParse(own) && new URL(own).origin === page;
}

/** Undefined if the entry of `X-Forwarded-For` is no IP address. Some proxies add the port. */
function hostOfHop(hop = ''): string | undefined {
  const host = hop.trim().replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3');
  return isIP(host) ? (canonicalHost(host) ?? host) : undefined;
}

/** The nearest address that is not a trusted proxy. Those before it in the header are the client's own claims. */
export function remoteOf({ socket, headers }: IncomingMessage, isProxy: AddressTest | undefined): Endpoint {
  const direct = { host: plainAddress(socket.remoteAddress), port: socket.remotePort ?? 0 };
  if (!isProxy) return direct;
  // Drops everything up to the last empty entry. `proxy-addr` would skip that entry, and trust the one before it.
  const entries = String(headers['x-forwarded-for'] ?? '').replace(/^.*,\s*(,|$)/, '');
  const request = { socket, headers: { 'x-forwarded-for': entries } as IncomingHttpHeaders } as IncomingMessage;
  const hops = proxyAddr.all(request, (hop) => isProxy(hostOfHop(hop) ?? '')).slice(1);
  const host = hops.map(hostOfHop).findLast(Boolean);
  return host ? { host, port: 0 } : direct;
}

export function localOf({ socket }: IncomingMessage): Endpoint {
  return { host: plainAddress(socket.localAddress), port: socket.localPort ?? 0 };
}
