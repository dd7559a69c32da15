import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { isText } from '../../shared/framing/ascii.js';
import { createFraming } from '../../shared/framing/create.js';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing, PayloadContent } from '../../shared/framing/types.js';
import { isObject } from '../../shared/objects.js';
import type { RouteTls } from '../model/connector.js';
import type { AcceptConfig, Handshake, PayloadStage, RouteConfig, TargetRule, WrittenRoute } from '../model/route.js';
import { parseRanges } from '../net/addresses.js';
import { createStages } from '../payloads/stage-table.js';
import { PRESETS } from '../presets/preset-table.js';
import { parseAddress } from '../upstream/connectors/connector-table.js';
import { datagramFraming } from '../upstream/datagram-framing.js';
import { handshakeFromSteps } from '../upstream/handshake.js';
import { withPath } from './config-error.js';
import { Patterns } from './patterns.js';
import { relayPolicy, resolveReplies } from './resolve-replies.js';
import { checkRoute } from './route-checks.js';
import type { CompleteRoute, ParsedRoute } from './route-schema.js';
import { readTlsFiles } from './tls-files.js';

/** A device that sends datagrams never says that it has left. */
const DATAGRAM_DEVICE_IDLE_MS = 600_000;

function parseTarget(text: string): TargetRule {
  const prefix = /\/\d+(?=\]?:\d+$)/.exec(text)?.[0] ?? '';
  // The prefix already sets the port apart, so an IPv6 range needs no brackets.
  const bracketed = text.replace(/^(\w+:\/\/)?([\da-f]*:[\da-f:.]*)(?=\/\d+:\d+$)/i, '$1[$2]');
  const address = parseAddress(bracketed.replace(/\/\d+(?=\]?:\d+$)/, ''));
  const { takesPath, scheme } = address.connector;
  if (takesPath) throw new Error(`a target is host:port or CIDR:port, not a ${scheme} socket`);
  return { ...address, range: prefix || isIP(address.host) ? parseRanges([address.host + prefix]) : undefined };
}

function resolveHandshake(route: ParsedRoute, patterns: Patterns, framing: Framing): Handshake | undefined {
  const { handshake } = route;
  if (typeof handshake === 'function') return { waits: 0, run: (socket) => handshake(socket) };
  if (!handshake?.length) return undefined;
  const steps = handshake.map((step, index) => {
    if ('send' in step) withPath([index, 'send'], () => checkSent(route, framing, step.send));
    return 'expect' in step ? { expect: patterns.test(step.expect) } : step;
  });
  return handshakeFromSteps(steps);
}

function resolveAccept({ accept, from, identify, replace }: ParsedRoute, patterns: Patterns): AcceptConfig | undefined {
  if (!accept?.connector.listen) return undefined;
  const capture = identify && withPath(['identify'], () => patterns.capture(identify));
  return { address: accept, listen: accept.connector.listen, from, identify: capture, replaceAny: replace === 'any' };
}

function resolveTls({ tls }: ParsedRoute): RouteTls | undefined {
  if (!tls) return undefined;
  const files = withPath(['tls'], () => readTlsFiles(tls));
  return { ...files, context: createSecureContext(files), servername: tls.servername };
}

function isJson({ preset, replies }: ParsedRoute, framing: Framing): boolean {
  if (isObject(replies) && isObject(replies.id) && 'json' in replies.id) return true;
  return [preset && PRESETS[preset].content, traitsOf(framing, 'send').content].includes('json');
}

/** BYTES ignore the charset, so in UTF-16 a plain word would reach the backend as other characters. */
function checkSent({ charset }: ParsedRoute, framing: Framing, payload: Uint8Array): void {
  if (charset?.characters?.widen && payload.length && payload.every(isText)) {
    throw new Error('is sent as bytes, whatever the charset; write it in UTF-16 with hex:, two bytes for a character');
  }
  framing.encode(payload);
}

function contentOf({ preset }: ParsedRoute, stages: readonly PayloadStage[], framing: Framing): PayloadContent {
  const { content } = traitsOf(framing, 'send');
  const named = [preset && PRESETS[preset].content, stages[0]?.content, content];
  return named.includes('json') ? 'json' : (stages[0]?.content ?? content);
}

export function resolveRoute(name: string, parsed: ParsedRoute, options: WrittenRoute): RouteConfig {
  const { maxFrameSize, accept, heartbeat } = parsed;
  const connection = parsed.connection ?? (accept ? 'shared' : 'dedicated');
  const hasReplies = parsed.replies === undefined ? !accept : parsed.replies !== 'none';
  const route: CompleteRoute = { ...parsed, connection, hasReplies };
  const targets = route.targets?.map((target, index) => withPath(['targets', index], () => parseTarget(target)));
  const addresses = route.upstream ?? targets ?? (accept ? [accept] : []);
  const datagrams = addresses.some(({ connector }) => connector.datagrams);
  const framingSpec = route.framing ?? (datagrams ? undefined : route.envelope ? 'lf' : 'crlf');
  const streamFraming = withPath(['framing'], () => {
    const { characters } = route.charset ?? {};
    const settings = { maxFrameSize, borrowChunks: true, allocate: Buffer.allocUnsafe, characters };
    return framingSpec === undefined ? undefined : createFraming(framingSpec, settings);
  });
  const framing = datagrams || !streamFraming ? datagramFraming(streamFraming, maxFrameSize) : streamFraming;
  checkRoute(route, addresses, framing);
  if (heartbeat) withPath(['heartbeat', 'send'], () => checkSent(route, framing, heartbeat.send));

  const patterns = new Patterns(route.charset);
  const replies = withPath(['replies'], () => resolveReplies(route, patterns, framing));
  const stages = createStages({ ...route, json: isJson(route, framing) });
  const idleIsUnset = !isObject(options.timeouts) || options.timeouts.idle === undefined;
  return {
    name,
    options,
    tls: resolveTls(route),
    upstreams: route.upstream ?? [],
    targets,
    accept: resolveAccept(route, patterns),
    datagrams,
    connection,
    pool: route.pool ?? (connection === 'per-request' ? 64 : 1),
    framingSpec,
    framing,
    maxFrameSize,
    maxPayload: maxFrameSize * Math.max(1, ...stages.map(({ growth }) => growth)),
    stages,
    text: stages.some(({ content }) => content !== 'binary'),
    content: contentOf(route, stages, framing),
    replies,
    relay: relayPolicy(replies, route.allowRequests !== undefined),
    timeouts:
      datagrams && accept && idleIsUnset ? { ...route.timeouts, idle: DATAGRAM_DEVICE_IDLE_MS } : route.timeouts,
    nak: route.nak,
    closeOn: patterns.test(route.closeOn),
    handshake: withPath(['handshake'], () => resolveHandshake(route, patterns, framing)),
    allowRequests: patterns.fromStart(route.allowRequests),
    proxyProtocol: route.proxyProtocol,
  };
}
