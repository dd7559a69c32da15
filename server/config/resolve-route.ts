import { isIP } from 'node:net';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing, PayloadContent } from '../../shared/framing/types.js';
import { isObject } from '../../shared/objects.js';
import type { Handshake, RouteConfig, TargetRule, WrittenRoute } from '../model/route.js';
import { parseRanges } from '../net/addresses.js';
import { apiStage } from '../payloads/api/api-stage.js';
import { createStages } from '../payloads/stage-table.js';
import { PRESETS } from '../presets/preset-table.js';
import { parseAddress } from '../upstream/connectors/connector-table.js';
import { handshakeFromSteps } from '../upstream/handshake.js';
import { withPath } from './config-error.js';
import { handshakeStartsTls } from './dial-checks.js';
import { Patterns } from './patterns.js';
import { resolveAccept } from './resolve-accept.js';
import { describeApi, hasAnsweredOperation, resolveApi } from './resolve-api.js';
import { checkSent, resolveFraming } from './resolve-framing.js';
import { recordingOf, withMock } from './resolve-mock.js';
import { relayPolicy, resolveReplies } from './resolve-replies.js';
import { resolveTls } from './resolve-tls.js';
import { checkRoute } from './route-checks.js';
import type { CompleteRoute, ParsedRoute } from './route-schema.js';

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

/** A certificate is checked against a name, so two names at one address may not share a socket. */
function asSecure(target: TargetRule): TargetRule {
  return { ...target, connector: { ...target.connector, secure: true } };
}

function resolveHandshake(
  route: ParsedRoute,
  patterns: Patterns,
  framing: Framing,
  startsTls: boolean,
): Handshake | undefined {
  const { handshake } = route;
  if (typeof handshake === 'function') return { waits: 0, startsTls, run: (socket) => handshake(socket) };
  if (!handshake?.length) return undefined;
  const steps = handshake.map((step, index) => {
    if ('send' in step) withPath([index, 'send'], () => checkSent(route, framing, step.send));
    return 'expect' in step ? { expect: patterns.test(step.expect) } : step;
  });
  return handshakeFromSteps(steps);
}

function hasJsonIds({ replies }: ParsedRoute): boolean {
  return isObject(replies) && isObject(replies.id) && 'json' in replies.id;
}

/** What the backend's payloads hold, according to the preset or the framing. */
function backendContent({ preset }: ParsedRoute, framing: Framing): PayloadContent {
  return (preset && PRESETS[preset].content) ?? traitsOf(framing, 'send').content;
}

export function resolveRoute(name: string, parsed: ParsedRoute, options: WrittenRoute): RouteConfig {
  const recording = withPath(['upstream'], () => recordingOf(parsed));
  // A mock opens no socket, and the certificates may not even be on this machine.
  const mockOverrides = recording && { tls: undefined, localAddress: undefined, proxyProtocol: undefined };
  const { maxFrameSize, accept } = parsed;
  const connection = parsed.connection ?? (accept ? 'shared' : 'dedicated');
  const answersByDefault = parsed.api ? hasAnsweredOperation(parsed.api) : !accept;
  const hasReplies = parsed.replies === undefined ? answersByDefault : parsed.replies !== 'none';
  const route: CompleteRoute = { ...parsed, ...mockOverrides, connection, hasReplies };
  const { tls } = route;
  const targets = route.targets?.map((target, index) => withPath(['targets', index], () => parseTarget(target)));
  const addresses = route.upstream ?? targets ?? (accept ? [accept] : []);
  const datagrams = recording?.datagrams ?? addresses.some(({ connector }) => connector.datagrams);
  const patterns = new Patterns(route.charset);
  const { framingSpec, framing } = resolveFraming(route, patterns, datagrams);
  checkRoute(route, addresses, framing);

  const startsTls = handshakeStartsTls(route, addresses);
  const api = withPath(['api'], () => route.api && resolveApi(route, route.api, framing));
  const replies = resolveReplies(route, patterns, framing, api);
  const content = backendContent(route, framing);
  const json = content === 'json' || hasJsonIds(route);
  const stages = createStages({ ...route, api: api && apiStage(api, maxFrameSize), json });
  const idleIsUnset = !isObject(options.timeouts) || options.timeouts.idle === undefined;
  const config: RouteConfig = {
    name,
    options,
    tls: tls && withPath(['tls'], () => resolveTls(tls)),
    localAddress: route.localAddress,
    upstreams: route.upstream ?? [],
    targets: startsTls ? targets?.map(asSecure) : targets,
    accept: resolveAccept(route, patterns),
    datagrams,
    connection,
    pool: route.pool ?? (connection === 'per-request' ? 64 : 1),
    framingSpec,
    framing,
    maxFrameSize,
    maxPayload: Math.round(maxFrameSize * Math.max(1, ...stages.map(({ growth }) => growth))),
    stages,
    api: api && describeApi(api, route.api, replies.polls),
    operationRanges: new Map([...(api?.parts.operations ?? [])].map(([operation, { range }]) => [operation, range])),
    silenceAdvice: route.preset && PRESETS[route.preset].silenceAdvice,
    text: stages.some((stage) => stage.content !== 'binary'),
    content: content === 'json' ? content : (stages[0]?.content ?? content),
    replies,
    // A reply is read by its operation's layout, so even a plain client's are matched.
    relay: api ? replies : relayPolicy(replies, route.allowRequests !== undefined),
    timeouts:
      datagrams && accept && idleIsUnset ? { ...route.timeouts, idle: DATAGRAM_DEVICE_IDLE_MS } : route.timeouts,
    nak: route.nak,
    closeOn: patterns.test(route.closeOn),
    handshake: withPath(['handshake'], () => resolveHandshake(route, patterns, framing, startsTls)),
    allowRequests: patterns.fromStart(route.allowRequests),
    proxyProtocol: route.proxyProtocol,
  };
  return recording ? withPath(['upstream'], () => withMock(config, recording, { route, patterns, api })) : config;
}
