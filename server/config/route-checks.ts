// Options that are each valid, and wrong together.
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import type { Address } from '../model/connector.js';
import { isLoopback } from '../net/addresses.js';
import { PRESETS } from '../presets/preset-table.js';
import { listSchemes } from '../upstream/connectors/connector-table.js';
import { reject } from './config-error.js';
import { checkDialling } from './dial-checks.js';
import type { CompleteRoute, ParsedRoute } from './route-schema.js';

function forbid(route: ParsedRoute, keys: readonly (keyof ParsedRoute)[], reason: string): void {
  for (const key of keys) if (route[key] !== undefined) reject([key], reason);
}

function checkAddresses(route: ParsedRoute, addresses: readonly Address[]): void {
  const sources = (['upstream', 'targets', 'accept'] as const).filter((key) => route[key] !== undefined);
  if (!sources.length) reject([], 'needs upstream (as in upstream: 127.0.0.1:4001), targets or accept');
  if (sources[1]) reject([sources[1]], `cannot be used with ${sources[0]}; keep only one of them`);
  const connectors = addresses.map(({ connector }) => connector);
  const datagram = connectors.find(({ datagrams }) => datagrams);
  if (datagram && connectors.some(({ datagrams }) => !datagrams)) {
    reject(
      sources,
      `cannot mix ${datagram.scheme}:// with stream addresses such as tcp://, which are framed differently`,
    );
  }
  if (datagram) forbid(route, ['proxyProtocol'], `is not available over ${datagram.scheme}://`);
}

function checkAccept(route: ParsedRoute): void {
  const { accept, tls } = route;
  if (!accept) {
    forbid(route, ['from', 'identify', 'replace'], 'belongs to a route with accept');
    return;
  }
  if (!accept.connector.listen) reject(['accept'], `must be ${listSchemes('listen')}`);
  if (route.connection !== 'shared') reject(['connection'], 'a device that dials in is always shared');
  forbid(route, ['pool'], 'does not apply to a device that dials in, which has one socket');
  if (tls?.servername) reject(['tls', 'servername'], 'belongs to a route with upstream');
  if (!isLoopback(accept.host) && !route.from && !tls?.ca && !tls?.fingerprint) {
    const remedy = 'list the ranges that devices dial in from';
    reject(['from'], `is required beyond loopback, unless tls.ca or tls.fingerprint is set: ${remedy}`);
  }
}

function checkConnection(route: CompleteRoute, framing: Framing): void {
  const { connection } = route;
  if (connection === 'dedicated') forbid(route, ['pool'], 'needs connection: shared or per-request');
  if (connection === 'per-request') forbid(route, ['heartbeat'], 'does not apply to connection: per-request');
  if (connection === 'shared')
    forbid(route, ['proxyProtocol'], 'cannot be used with connection: shared, since its header names a single client');
  const [send, receive] = [traitsOf(framing, 'send'), traitsOf(framing, 'receive')];
  if (connection === 'shared' && !route.accept && (framing.sendEndsStream || framing.receiveEndsStream)) {
    const { name } = framing.sendEndsStream ? send : receive;
    reject(['connection'], `framing ${name} ends the socket with each frame; use connection: per-request`);
  }
  if (connection !== 'dedicated' && route.hasReplies && !receive.delimitsFrames) {
    const remedy = 'use dedicated, a framing, or replies: none';
    reject(['connection'], `framing ${receive.name} cannot tell where a reply ends; ${remedy}`);
  }
  if (send.delimitsFrames) return;
  forbid(
    route,
    ['allowRequests'],
    `cannot be used with framing ${send.name}, where one payload may hold several commands`,
  );
}

function checkPreset({ preset, connection, allowRequests, api, replies, accept }: ParsedRoute): void {
  if (!preset) return;
  const { sharing, needsId } = PRESETS[preset];
  if (
    connection === 'shared' &&
    !accept &&
    (sharing === 'never' || (sharing === 'narrowed' && !allowRequests && !api))
  ) {
    const remedy = sharing === 'never' ? '' : ', or narrow what may be sent with allowRequests or api';
    const cause = `a ${preset} socket holds one client's state, so it cannot be shared`;
    reject(['connection'], `${cause}; use dedicated${remedy}`);
  }
  if (needsId && typeof replies !== 'string' && !replies?.id) {
    reject(['replies', 'id'], `is required with preset ${preset}: ${needsId}`);
  }
}

export function checkRoute(route: CompleteRoute, addresses: readonly Address[], framing: Framing): void {
  checkAddresses(route, addresses);
  checkDialling(route, addresses);
  checkAccept(route);
  checkConnection(route, framing);
  checkPreset(route);
}
