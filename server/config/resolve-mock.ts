// `upstream: mock:FILE`. The route stays as it is written, so that one file serves with the device and without it.
// Only what concerns a real line is left out: TLS, the handshake, the heartbeat and the echo.

import { basename } from 'node:path';
import { equalBytes } from '../../shared/bytes.js';
import { ChecksumFraming } from '../../shared/checksum/checksum-framing.js';
import { messageOf } from '../../shared/errors.js';
import { isCustomFraming } from '../../shared/framing/create.js';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import { isObject } from '../../shared/objects.js';
import { redact } from '../../shared/sensitive.js';
import { fieldEditor, type IdEditor, schemeEditor } from '../mock/id-editor.js';
import { type Mock, type MockMessage, MockSocket } from '../mock/mock-socket.js';
import { Playback, type Rotation } from '../mock/playback.js';
import type { Connector } from '../model/connector.js';
import type { ReplyPolicy } from '../model/replies.js';
import type { RouteConfig } from '../model/route.js';
import type { Api } from '../payloads/api/api.js';
import { withoutClientHeaders } from '../payloads/envelope.js';
import { mock as mockConnector } from '../upstream/connectors/mock.js';
import { toFramegateError } from '../util/errors.js';
import { reject, withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import { type Recording, readRecording } from './recording.js';
import { resolveFraming } from './resolve-framing.js';
import { resolveIds } from './resolve-replies.js';
import type { ParsedRoute } from './route-schema.js';

/** The bridge times the same silence, so the mock leaves a margin. */
const GAP_MARGIN = 2;

interface RouteParts {
  readonly route: ParsedRoute;
  readonly patterns: Patterns;
  readonly api: Api | undefined;
}

/** Undefined unless the route plays one. */
export function recordingOf({ upstream = [] }: ParsedRoute): Recording | undefined {
  const address = upstream.find(({ connector }) => connector === mockConnector);
  if (!address) return undefined;
  if (upstream.length > 1)
    reject([], 'a mock cannot stand in a list, where it could take over from a real backend unseen');
  return readRecording(address.host);
}

/** Frames a payload as the backend does. */
function backendEncoder({ route, patterns }: RouteParts, { framingSpec, datagrams }: RouteConfig): Framing['encode'] {
  const isPair = isObject(framingSpec) && 'receive' in framingSpec && !isCustomFraming(framingSpec);
  const spec = (isPair ? framingSpec.receive : framingSpec) as ParsedRoute['framing'];
  const { framing } = resolveFraming({ ...route, framing: spec }, patterns, datagrams);
  if (!traitsOf(framing, 'receive').verbatim) return (payload) => framing.encode(payload);
  // Its `encode` adds nothing, and may take requests alone.
  return (payload) => (framing instanceof ChecksumFraming ? framing.seal(payload) : payload);
}

function checkReadsBack(payload: Uint8Array, encode: Framing['encode'], framing: Framing): void {
  const frames: Uint8Array[] = [];
  const problem = "is not one frame under the route's framing";
  try {
    const decoder = framing.decoder((frame) => frames.push(frame));
    decoder.push(encode(payload));
    decoder.silence?.();
    decoder.end();
  } catch (thrown) {
    reject([], `${problem}: ${messageOf(redact(toFramegateError(thrown, 'BAD_FRAME', 'it threw')))}`);
  }
  if (!frames[0] || frames.length > 1 || !equalBytes(frames[0], payload)) reject([], problem);
}

function idEditor({ route, patterns, api }: RouteParts, { framing }: RouteConfig): IdEditor | undefined {
  if (api?.parts.idField !== undefined) return fieldEditor(api.parts.idField, api.parts);
  // Resolved afresh, since `replaceIds: false` takes away the means to write one.
  const ids = resolveIds(
    typeof route.replies === 'object' ? route.replies.id : undefined,
    route,
    patterns,
    framing,
    api,
  );
  return ids && schemeEditor(ids, route.charset);
}

function prepare(recording: Recording, parts: RouteParts, config: RouteConfig): Mock {
  const { framing, replies } = config;
  const encode = backendEncoder(parts, config);
  const playback = new Playback({
    file: basename(recording.file),
    ids: idEditor(parts, config),
    unsolicited: replies.unsolicited,
    anonymize: parts.route.envelope && withoutClientHeaders,
  });
  const messages: MockMessage[] = [];
  recording.forEach((entry) => {
    if ('message' in entry) {
      withPath(['message'], () => checkReadsBack(entry.message, encode, framing));
      const waitsForReplies = !replies.none && !replies.ids && !replies.unsolicited?.(entry.message);
      messages.push({ ...entry, waitsForReplies });
      return;
    }
    // One that the framing refuses could never be asked.
    withPath(['request'], () => framing.encode(entry.request));
    for (const payload of entry.reply) withPath(['reply'], () => checkReadsBack(payload, encode, framing));
    playback.add(entry);
  });
  return {
    playback,
    messages,
    datagrams: config.datagrams,
    inOrder: !replies.ids,
    gap: (framing.gapMs ?? 0) * GAP_MARGIN,
    endsStream: !!framing.receiveEndsStream,
    checkRequest: (payload) => void framing.encode(payload),
    encode,
  };
}

function withoutLine(policy: ReplyPolicy): ReplyPolicy {
  return { ...policy, heartbeat: undefined, echo: false };
}

/** The route, with the recording in place of its backend. */
export function withMock(config: RouteConfig, recording: Recording, parts: RouteParts): RouteConfig {
  const mock = prepare(recording, parts, config);
  const shared: Rotation = new Map();
  const connector: Connector = {
    ...mockConnector,
    datagrams: config.datagrams,
    async connect(_address, { client }) {
      // A client with a lasting socket of its own hears the recording from its start, whatever others have asked.
      const isOwn = config.connection === 'dedicated' && !client?.oneCall;
      return new MockSocket(mock, isOwn ? new Map() : shared);
    },
  };
  return {
    ...config,
    upstreams: config.upstreams.map((address) => ({ ...address, connector })),
    handshake: undefined,
    replies: withoutLine(config.replies),
    relay: withoutLine(config.relay),
  };
}
