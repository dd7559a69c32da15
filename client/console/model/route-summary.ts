// What follows from a route's status.
import type { FramingObject, OneWaySpec } from '../../../shared/framing/spec.js';
import type { FramingDirection } from '../../../shared/framing/traits.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import type { PayloadFormat } from './payload.js';
import { showPeriod } from './units.js';

/** The framing of one direction: `custom` for a user's own, and undefined where a datagram is the payload. */
export function framingOf({ framing }: RouteStatus, direction: FramingDirection): OneWaySpec | 'custom' | undefined {
  return typeof framing === 'object' && 'send' in framing ? framing[direction] : framing;
}

function framingName(route: RouteStatus, direction: FramingDirection): string {
  const spec = framingOf(route, direction) ?? 'datagram';
  return (typeof spec === 'string' ? spec : (spec as FramingObject).type).toLowerCase();
}

export function usualFormat({ content }: RouteStatus): PayloadFormat {
  return content === 'binary' ? 'hex' : content;
}

export function protocolOf(route: RouteStatus): string {
  return route.preset ?? [...new Set([framingName(route, 'send'), framingName(route, 'receive')])].join(' / ');
}

export function tagsOf(route: RouteStatus): string[] {
  const tags = [
    route.mock && 'mock',
    protocolOf(route),
    route.checksum === 'custom' ? 'custom checksum' : route.checksum?.algorithm,
    route.charset,
    route.envelope && 'map-json',
    route.api && 'api',
    route.kind === 'accept' ? 'devices dial in' : route.connection,
    route.replies === 'none' ? 'no replies' : `replies by ${route.replies}`,
    route.echo && 'echo dropped',
    route.answers && 'the bridge answers',
    route.polling.length > 0 && `polled every ${[...new Set(route.polling)].map(showPeriod).join(', ')}`,
  ];
  return tags.filter((tag) => typeof tag === 'string');
}

export function healthOf(route: RouteStatus): 'up' | 'down' | 'idle' {
  if (route.reachable === false) return 'down';
  return route.sockets > 0 ? 'up' : 'idle';
}
