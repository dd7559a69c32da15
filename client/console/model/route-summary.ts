// What follows from a route's status.
import type { RouteStatus } from '../../../shared/http/route-status.js';
import type { PayloadFormat } from './payload.js';

export type FramingDirection = 'send' | 'receive';

/** The options of a built-in framing that the console reads. It hands the rest on unread. */
export interface FramingFields {
  readonly type: string;
  readonly verbatim?: boolean;
  readonly offset?: number;
  readonly start?: string;
  readonly escape?: string;
}

const BINARY_FRAMINGS = ['length', 'varint', 'fixed', 'mqtt', 'datagram'];

/** Its type is `custom` for a user's own, and `datagram` for none. */
export function framingOf({ framing }: RouteStatus, direction: FramingDirection): FramingFields {
  if (!framing) return { type: 'datagram' };
  const spec = typeof framing === 'object' && 'send' in framing ? framing[direction] : framing;
  const fields = typeof spec === 'string' ? { type: spec } : (spec as FramingFields);
  return { ...fields, type: fields.type.toLowerCase() };
}

export function usualFormat(route: RouteStatus): PayloadFormat {
  const { type } = framingOf(route, 'send');
  if (route.envelope || type === 'json' || route.preset === 'json-rpc' || route.preset === 'lsp') return 'json';
  return !route.text && BINARY_FRAMINGS.includes(type) ? 'hex' : 'text';
}

export function protocolOf(route: RouteStatus): string {
  return route.preset ?? [...new Set([framingOf(route, 'send').type, framingOf(route, 'receive').type])].join(' / ');
}

export function tagsOf(route: RouteStatus): string[] {
  const tags = [
    protocolOf(route),
    route.charset,
    route.envelope && 'map-json',
    route.kind === 'accept' ? 'devices dial in' : route.connection,
    route.replies === 'none' ? 'no replies' : `replies by ${route.replies}`,
  ];
  return tags.filter((tag) => typeof tag === 'string');
}

export function healthOf(route: RouteStatus): 'up' | 'down' | 'idle' {
  if (route.reachable === false) return 'down';
  return route.sockets > 0 ? 'up' : 'idle';
}
