import { ChecksumFraming } from '../../shared/checksum/checksum-framing.js';
import { isCustomFraming } from '../../shared/framing/create.js';
import type { FramingSpec } from '../../shared/framing/spec.js';
import { holdsCode, toJsonOptions } from '../../shared/http/json-options.js';
import type { ChecksumStatus, RouteStatus } from '../../shared/http/route-status.js';
import { isObject } from '../../shared/objects.js';
import type { RouteConfig } from '../model/route.js';
import type { RouteContext } from '../routes/base/route.js';

/** A framing of the user's own may have its methods on a prototype. */
function isCustom(spec: unknown): boolean {
  return isObject(spec) && ([spec, spec.send, spec.receive].some(isCustomFraming) || holdsCode(spec));
}

function checksumStatus({ framing, options: { checksum, ignore } }: RouteConfig): RouteStatus['checksum'] {
  if (!(framing instanceof ChecksumFraming)) return undefined;
  if (holdsCode(checksum)) return 'custom';
  const { field, hasKeepalives } = framing.settings;
  const only = isObject(checksum) && checksum.only !== undefined ? [checksum.only].flat() : undefined;
  // An `ignore` function expects real frames, so it is not called just to build a status.
  const keepalives = holdsCode(ignore) ? undefined : hasKeepalives?.();
  return toJsonOptions({ algorithm: field.algorithm.name, ...field.layout, only, keepalives }) as ChecksumStatus;
}

/** Holds no address and no secret: whoever may use a route may see this. */
export function routeStatus({ config, stats }: RouteContext, whyNoTap?: string): RouteStatus {
  const { name, connection, replies, framingSpec, options } = config;
  return {
    name,
    description: options.description,
    samples: options.samples,
    kind: config.accept ? 'accept' : config.targets ? 'targets' : 'upstream',
    connection,
    preset: options.preset,
    // A user's own framing has no description that a page could build it from.
    framing: isCustom(framingSpec) ? 'custom' : (toJsonOptions(framingSpec) as FramingSpec | undefined),
    checksum: checksumStatus(config),
    charset: options.charset?.toLowerCase() === 'none' ? undefined : options.charset,
    envelope: options.envelope !== undefined,
    api: config.api,
    text: config.text,
    content: config.content,
    replies: replies.none ? 'none' : replies.ids ? 'id' : 'order',
    replacesIds: replies.shared && replies.ids?.replacer !== undefined,
    streams: !!(replies.last || replies.lastByRequest),
    echo: !!replies.echo,
    answers: !!replies.answers,
    polling: replies.polls?.map(({ every }) => every) ?? [],
    mock: config.recording && true,
    whyNoTap,
    reachable: stats.reachable,
    clients: stats.clients,
    sockets: stats.sockets,
    waiting: stats.waiting,
  };
}
