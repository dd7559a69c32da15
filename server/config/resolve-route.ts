import type { SecureContext } from 'node:tls';
import { createSecureContext } from 'node:tls';
import { createFraming, type Framing, type FramingSpec } from '../../shared/framing/index.js';
import type { FramePredicate, ReplyPolicy } from '../model/replies.js';
import type { Address, AddressTest, NetworkAddress } from '../net/addresses.js';
import { type Converter, createConverter } from '../payloads/converter.js';
import { datagramFraming } from '../upstream/datagram-framing.js';
import { type Handshake, handshakeFromFunction, handshakeFromSteps } from '../upstream/handshake.js';
import { withPath } from './config-error.js';
import { Patterns } from './patterns.js';
import { relayPolicy, resolveReplies } from './resolve-replies.js';
import { checkRoute, framingName } from './route-checks.js';
import type { ParsedRoute, RouteOptions } from './route-schema.js';
import { parseTarget, type TargetRule } from './targets.js';
import { readTlsFiles, type TlsMaterial } from './tls-files.js';

/** UTF-8 takes at most this many bytes for one byte of any supported charset. */
const TEXT_GROWTH = 3;
/** A UDP device never says that it has left. */
const UDP_DEVICE_IDLE = 600_000;

export type ConnectionMode = 'dedicated' | 'shared' | 'per-request';

export interface AcceptConfig {
  readonly address: NetworkAddress;
  readonly from: AddressTest | undefined;
  readonly identify: ((frame: Uint8Array) => unknown) | undefined;
  readonly replaceAny: boolean;
}

/** A route with every option resolved, so that one that is off costs nothing for each frame. */
export interface RouteConfig {
  readonly name: string;
  /** As written, with the preset expanded. Together with `tls`, it tells whether a reload changed the route. */
  readonly options: RouteOptions;
  readonly tls: TlsMaterial | undefined;
  readonly secureContext: SecureContext | undefined;
  readonly servername: string | undefined;
  readonly upstreams: readonly Address[];
  readonly targets: readonly TargetRule[] | undefined;
  readonly accept: AcceptConfig | undefined;
  readonly datagrams: boolean;
  readonly connection: ConnectionMode;
  readonly pool: number;
  /** Undefined where a datagram is the payload. */
  readonly framingSpec: FramingSpec | undefined;
  readonly framing: Framing;
  /** The name of the framing that is read, if it has one. */
  readonly receiveFraming: string | undefined;
  readonly maxFrameSize: number;
  /** The largest payload from a client that could still convert to one of `maxFrameSize`. */
  readonly maxPayload: number;
  readonly converter: Converter | undefined;
  readonly replies: ReplyPolicy;
  /** For a plain client with a socket of its own. */
  readonly relay: ReplyPolicy;
  readonly timeouts: ParsedRoute['timeouts'];
  readonly nak: Uint8Array | undefined;
  readonly closeOn: FramePredicate | undefined;
  readonly handshake: Handshake | undefined;
  readonly allowRequests: FramePredicate | undefined;
  readonly proxyProtocol: 'v1' | 'v2' | undefined;
}

function resolveHandshake({ handshake }: ParsedRoute, patterns: Patterns, framing: Framing): Handshake | undefined {
  if (typeof handshake === 'function') return handshakeFromFunction(handshake);
  if (!handshake?.length) return undefined;
  const steps = handshake.map((step, index) => {
    if ('send' in step) withPath([index, 'send'], () => framing.encode(step.send));
    return 'expect' in step ? { expect: patterns.test(step.expect) } : step;
  });
  return handshakeFromSteps(steps);
}

function resolveAccept({ accept, from, identify, replace }: ParsedRoute, patterns: Patterns): AcceptConfig | undefined {
  if (!accept || accept.protocol === 'unix') return undefined;
  const capture = identify && withPath(['identify'], () => patterns.capture(identify));
  return { address: accept, from, identify: capture, replaceAny: replace === 'any' };
}

export function resolveRoute(name: string, route: ParsedRoute, options: RouteOptions): RouteConfig {
  const { maxFrameSize, charset, envelope, heartbeat } = route;
  const targets = route.targets?.map((target, index) => withPath(['targets', index], () => parseTarget(target)));
  const addresses = route.upstream ?? targets ?? (route.accept ? [route.accept] : []);
  const datagrams = addresses.some(({ protocol }) => protocol === 'udp');
  const connection = route.connection ?? (route.accept ? 'shared' : 'dedicated');
  const framingSpec = route.framing ?? (datagrams ? undefined : envelope ? 'lf' : 'crlf');
  const streamFraming = withPath(['framing'], () => {
    const settings = { maxFrameSize, borrowChunks: true, allocate: Buffer.allocUnsafe };
    return framingSpec === undefined ? undefined : createFraming(framingSpec, settings);
  });
  const framing = datagrams || !streamFraming ? datagramFraming(streamFraming, maxFrameSize) : streamFraming;
  checkRoute({ ...route, connection, framing: framingSpec }, addresses, framing);
  if (heartbeat) withPath(['heartbeat', 'send'], () => framing.encode(heartbeat.send));

  const patterns = new Patterns(charset);
  const replies = withPath(['replies'], () =>
    resolveReplies({ ...route, connection, framing: framingSpec }, patterns, framing),
  );
  const tls = route.tls && withPath(['tls'], () => readTlsFiles(route.tls ?? {}));
  const converter = createConverter(charset, envelope);
  return {
    name,
    options,
    tls,
    secureContext: tls && createSecureContext(tls),
    servername: route.tls?.servername,
    upstreams: route.upstream ?? [],
    targets,
    accept: resolveAccept(route, patterns),
    datagrams,
    connection,
    pool: route.pool ?? (connection === 'per-request' ? 64 : 1),
    framingSpec,
    framing,
    receiveFraming: framingName(framingSpec, 'receive'),
    maxFrameSize,
    maxPayload: envelope || (charset && !charset.isUtf8) ? maxFrameSize * TEXT_GROWTH : maxFrameSize,
    converter,
    replies,
    relay: relayPolicy(replies, route.allowRequests !== undefined),
    timeouts:
      datagrams && route.accept && options.timeouts?.idle === undefined
        ? { ...route.timeouts, idle: UDP_DEVICE_IDLE }
        : route.timeouts,
    nak: route.nak,
    closeOn: patterns.test(route.closeOn),
    handshake: withPath(['handshake'], () => resolveHandshake(route, patterns, framing)),
    allowRequests: patterns.fromStart(route.allowRequests),
    proxyProtocol: route.proxyProtocol,
  };
}
