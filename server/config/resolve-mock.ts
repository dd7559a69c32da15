// `upstream: mock:FILE`. The route's other options still apply, so one config works with and without the device.
// Only what concerns a real connection is left out: TLS, the handshake, the heartbeat and the echo.

import { basename } from 'node:path';
import { isPair } from '../../shared/framing/create.js';
import type { Framing } from '../../shared/framing/types.js';
import { backendEncoder, checkReadsBack } from '../mock/backend-encoder.js';
import { fieldEditor, type IdEditor, schemeEditor } from '../mock/id-editor.js';
import { type Mock, type MockMessage, MockSocket } from '../mock/mock-socket.js';
import { Playback } from '../mock/playback.js';
import { Rotations } from '../mock/rotations.js';
import type { Connector } from '../model/connector.js';
import type { ReplyPolicy } from '../model/replies.js';
import type { RouteConfig } from '../model/route.js';
import type { Api } from '../payloads/api/api.js';
import { withoutClientHeaders } from '../payloads/envelope.js';
import { mock as mockConnector } from '../upstream/connectors/mock.js';
import { attempt } from '../util/errors.js';
import { reject, withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import { type Recording, readRecording } from './recording.js';
import { resolveFraming } from './resolve-framing.js';
import { resolveIds } from './resolve-replies.js';
import type { ParsedRoute } from './route-schema.js';

/** Under `gap` framing the mock pauses longer than the gap, so that the bridge is sure to see the frame end. */
const GAP_MARGIN = 2;

interface RouteParts {
  readonly route: ParsedRoute;
  readonly patterns: Patterns;
  readonly api: Api | undefined;
}

/** Undefined unless the route's upstream is a mock. */
export function recordingOf({ upstream = [] }: ParsedRoute): Recording | undefined {
  const address = upstream.find(({ connector }) => connector === mockConnector);
  if (!address) return undefined;
  if (upstream.length > 1)
    reject([], 'a mock cannot be used with other upstreams, since it could replace a failed backend unnoticed');
  return readRecording(address.host);
}

/** Frames a payload as the backend does. */
function encoderFor({ route, patterns }: RouteParts, config: RouteConfig): Framing['encode'] {
  const framingSpec: unknown = config.framingSpec;
  const spec = (isPair(framingSpec) ? framingSpec.receive : framingSpec) as ParsedRoute['framing'];
  return backendEncoder(resolveFraming({ ...route, framing: spec }, patterns, config.datagrams).framing);
}

/** A person who types `°` gets the one byte B0, whatever the charset. */
function charsetWarning(payload: Uint8Array, { charset, api }: ParsedRoute): string | undefined {
  if (api || !charset || attempt(() => charset.toUtf8(payload))) return undefined;
  return `is not valid ${charset.name}; a payload is bytes, so write them as \\xNN, as in \\xc2\\xb0 for ° in UTF-8`;
}

function idEditor({ route, patterns, api }: RouteParts, { framing }: RouteConfig): IdEditor | undefined {
  if (api?.parts.idField !== undefined) return fieldEditor(api.parts.idField, api.parts);
  // Resolved afresh, since `replaceIds: false` removes the function that writes an id.
  const ids = resolveIds(
    typeof route.replies === 'object' ? route.replies.id : undefined,
    route,
    patterns,
    framing,
    api,
  );
  return ids && schemeEditor(ids, route.charset);
}

function prepare(recording: Recording, parts: RouteParts, config: RouteConfig): { mock: Mock; warnings: string[] } {
  const { framing, replies } = config;
  const encode = encoderFor(parts, config);
  const playback = new Playback({
    file: basename(recording.file),
    ids: idEditor(parts, config),
    unsolicited: replies.unsolicited,
    anonymize: parts.route.envelope && withoutClientHeaders,
  });
  const messages: MockMessage[] = [];
  const warnings = recording.check((entry) => {
    if ('message' in entry) {
      withPath(['message'], () => checkReadsBack(entry.message, encode, framing));
      const waitsForReplies = !replies.none && !replies.ids && !replies.unsolicited?.(entry.message);
      messages.push({ ...entry, waitsForReplies });
      return charsetWarning(entry.message, parts.route);
    }
    // No client could ever send a request that the framing refuses.
    withPath(['request'], () => framing.encode(entry.request));
    for (const payload of entry.reply) withPath(['reply'], () => checkReadsBack(payload, encode, framing));
    playback.add(entry);
    return entry.reply.map((payload) => charsetWarning(payload, parts.route)).find(Boolean);
  });
  const mock: Mock = {
    playback,
    messages,
    datagrams: config.datagrams,
    inOrder: !replies.ids,
    gap: (framing.gapMs ?? 0) * GAP_MARGIN,
    endsStream: !!framing.receiveEndsStream,
    checkRequest: (payload) => void framing.encode(payload),
    encode,
  };
  return { mock, warnings };
}

function withoutHeartbeatAndEcho(policy: ReplyPolicy): ReplyPolicy {
  return { ...policy, heartbeat: undefined, echo: false };
}

/** The route, with the recording in place of its backend. */
export function withMock(config: RouteConfig, recording: Recording, parts: RouteParts): RouteConfig {
  const { mock, warnings } = prepare(recording, parts, config);
  const rotations = new Rotations(config.connection === 'dedicated');
  const connector: Connector = {
    ...mockConnector,
    datagrams: config.datagrams,
    connect: async (_address, { client }) => new MockSocket(mock, rotations.of(client)),
  };
  return {
    ...config,
    recording: { file: recording.file, warnings },
    upstreams: config.upstreams.map((address) => ({ ...address, connector })),
    handshake: undefined,
    replies: withoutHeartbeatAndEcho(config.replies),
    relay: withoutHeartbeatAndEcho(config.relay),
    // The heartbeat is what kept the socket from being idle.
    timeouts: config.replies.heartbeat ? { ...config.timeouts, idle: Infinity } : config.timeouts,
  };
}
