// Options that are each valid, and wrong together.
import type { Framing } from '../../shared/framing/index.js';
import { isObject } from '../../shared/objects.js';
import { type Address, isLoopback } from '../net/addresses.js';
import { PRESETS } from '../presets/preset-table.js';
import { reject } from './config-error.js';
import type { ParsedRoute } from './route-schema.js';

/** The name of the framing in one direction; undefined for a user's own. */
export function framingName(spec: unknown, direction: 'send' | 'receive'): string | undefined {
  if (typeof spec === 'string') return spec.toLowerCase();
  if (!isObject(spec) || typeof spec.encode === 'function') return undefined;
  return framingName(spec[direction] ?? spec.type, direction);
}

function forbid(route: ParsedRoute, keys: readonly (keyof ParsedRoute)[], reason: string): void {
  for (const key of keys) if (route[key] !== undefined) reject([key], reason);
}

function checkAddresses(route: ParsedRoute, addresses: readonly Address[]): void {
  const sources = (['upstream', 'targets', 'accept'] as const).filter((key) => route[key] !== undefined);
  if (!sources.length) reject([], 'needs upstream (as in upstream: 127.0.0.1:4001), targets or accept');
  if (sources[1]) reject([sources[1]], `cannot stand beside ${sources[0]}; a route has one of them`);
  const protocols = new Set(addresses.map(({ protocol }) => protocol));
  if (protocols.has('udp') && protocols.size > 1) reject(sources, 'cannot mix udp:// with streams, which are framed');
  if (protocols.has('udp')) forbid(route, ['proxyProtocol'], 'is not available over udp://');
  if (!protocols.has('tls')) forbid(route, ['tls'], 'has no effect unless the address begins with tls://');
}

function checkAccept(route: ParsedRoute): void {
  const { accept, tls } = route;
  if (!accept) {
    forbid(route, ['from', 'identify', 'replace'], 'belongs to a route with accept');
    return;
  }
  if (accept.protocol === 'unix') reject(['accept'], 'must be tcp://, tls:// or udp://');
  if (route.connection !== 'shared') reject(['connection'], 'a device that dials in is always shared');
  forbid(route, ['pool'], 'does not apply to a device that dials in, which has one socket');
  if (accept.protocol === 'tls' && !tls?.cert) reject(['tls'], 'tls:// needs tls.cert and tls.key');
  if (tls?.servername) reject(['tls', 'servername'], 'belongs to a route with upstream');
  if (!isLoopback(accept.host) && !route.from && !tls?.ca) {
    reject(['from'], 'is required beyond loopback, unless tls.ca is set: list the ranges that devices dial in from');
  }
}

function checkConnection(route: ParsedRoute, framing: Framing): void {
  const { connection } = route;
  if (connection === 'dedicated') forbid(route, ['pool'], 'needs connection: shared or per-request');
  if (connection === 'per-request') forbid(route, ['heartbeat'], 'does not apply to connection: per-request');
  if (connection === 'shared') forbid(route, ['proxyProtocol'], 'cannot name one client on a shared socket');
  if (connection === 'shared' && !route.accept && (framing.sendEndsStream || framing.receiveEndsStream)) {
    reject(['connection'], 'framing close ends the socket with each frame; use connection: per-request');
  }
  const answers = (route.replies ?? (route.accept ? 'none' : 'order')) !== 'none';
  if (connection !== 'dedicated' && answers && framingName(route.framing, 'receive') === 'raw') {
    reject(['connection'], 'framing raw cannot tell where a reply ends; use dedicated, a framing, or replies: none');
  }
  const sending = framingName(route.framing, 'send');
  if (sending === 'raw' || sending === 'gap') {
    forbid(route, ['allowRequests'], `cannot guard framing ${sending}, where one payload may hold several commands`);
  }
}

function checkPreset({ preset, connection, allowRequests, replies, accept }: ParsedRoute): void {
  if (!preset) return;
  const { sharing, needsId } = PRESETS[preset];
  if (connection === 'shared' && !accept && (sharing === 'never' || (sharing === 'narrowed' && !allowRequests))) {
    const remedy = sharing === 'never' ? '' : ', or narrow what may be sent with allowRequests';
    reject(
      ['connection'],
      `a ${preset} socket holds one client's state, so it cannot be shared; use dedicated${remedy}`,
    );
  }
  if (needsId && typeof replies !== 'string' && !replies?.id) {
    reject(['replies', 'id'], `is required with preset ${preset}: ${needsId}`);
  }
}

/** `route` has its connection and framing filled in. */
export function checkRoute(route: ParsedRoute, addresses: readonly Address[], framing: Framing): void {
  checkAddresses(route, addresses);
  checkAccept(route);
  checkConnection(route, framing);
  checkPreset(route);
}
