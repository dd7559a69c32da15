import { isBytes } from '../../shared/bytes.js';
import { isCustomFraming } from '../../shared/framing/create.js';
import type { FramingSpec } from '../../shared/framing/spec.js';
import type { RouteStatus } from '../../shared/http/route-status.js';
import { isObject } from '../../shared/objects.js';
import type { RouteContext } from '../routes/base/route.js';

function isCustom(spec: unknown): boolean {
  return isObject(spec) && [spec, spec.send, spec.receive].some(isCustomFraming);
}

/** Bytes do not survive JSON, and their `hex:` spelling does. */
function spelled(spec: unknown): unknown {
  if (isBytes(spec)) return `hex:${Buffer.from(spec).toString('hex')}`;
  if (Array.isArray(spec)) return spec.map(spelled);
  if (typeof spec !== 'object' || spec === null) return spec;
  return Object.fromEntries(Object.entries(spec).map(([key, value]) => [key, spelled(value)]));
}

/** Holds no address and no secret: whoever may use a route may see this. */
export function routeStatus({ config, stats }: RouteContext): RouteStatus {
  const { name, connection, replies, framingSpec, options } = config;
  return {
    name,
    description: options.description,
    samples: options.samples,
    kind: config.accept ? 'accept' : config.targets ? 'targets' : 'upstream',
    connection,
    preset: options.preset,
    // A user's own framing has no description that a page could build it from.
    framing: isCustom(framingSpec) ? 'custom' : (spelled(framingSpec) as FramingSpec | undefined),
    charset: options.charset?.toLowerCase() === 'none' ? undefined : options.charset,
    envelope: options.envelope !== undefined,
    text: config.text,
    content: config.content,
    replies: replies.none ? 'none' : replies.ids ? 'id' : 'order',
    replacesIds: replies.shared && replies.ids?.replacer !== undefined,
    streams: replies.last !== undefined,
    reachable: stats.reachable,
    clients: stats.clients,
    sockets: stats.sockets,
    waiting: stats.waiting,
  };
}
