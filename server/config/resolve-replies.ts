import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import { foundIds, jsonIds, offsetIds } from '../dispatch/ids.js';
import type { FramePredicate, IdScheme, ReplyPolicy, SocketRules } from '../model/replies.js';
import type { Api } from '../payloads/api/api.js';
import { fieldIds } from '../payloads/api/field-ids.js';
import type { Charset } from '../payloads/charset.js';
import { hidesAscii, withCharset } from '../payloads/payload-text.js';
import { PRESETS } from '../presets/preset-table.js';
import { reject, withPath } from './config-error.js';
import type { PatternOption, Patterns } from './patterns.js';
import { anyOf, entriesOf } from './patterns.js';
import { resolveAnswers, resolveHeartbeat, resolvePolls } from './resolve-own-frames.js';
import type { CompleteRoute, ParsedRoute } from './route-schema.js';

type Replies = Exclude<ParsedRoute['replies'], string | undefined>;

/** Under `gap` framing the bridge pauses longer than the gap, so that the backend is sure to see the frame end. */
const GAP_MARGIN = 1.5;
const MAX_DEFAULT_SETTLE_MS = 5000;
const MAX_DATAGRAM_DEVICE_SETTLE_MS = 60_000;

/** The pause after a reply that does not fit is short: it may be only an unknown frame, and all callers wait. */
const MAX_DEFAULT_MISFIT_PAUSE_MS = 1000;

function resolveSettle(settle: number | undefined, { accept, timeouts }: ParsedRoute): number {
  if (settle !== undefined) return settle === Infinity ? 0 : settle;
  // A UDP device that dials in cannot be given a new socket, so a late reply will arrive on this one.
  if (accept?.connector.datagrams) return Math.min(2 * timeouts.reply, MAX_DATAGRAM_DEVICE_SETTLE_MS);
  return Math.min(timeouts.reply, MAX_DEFAULT_SETTLE_MS);
}

export function resolveIds(
  id: Replies['id'],
  route: ParsedRoute,
  patterns: Patterns,
  framing: Framing,
  api: Api | undefined,
): IdScheme | undefined {
  if (id === undefined || id === 'order') return undefined;
  if (typeof id === 'function') {
    return foundIds('as replies.id finds it', (payload, direction) => patterns.answerOf(id, payload, direction));
  }
  if ('field' in id)
    return fieldIds(id.field, api?.parts ?? reject(['field'], 'needs api, whose layouts have the fields'));
  if ('json' in id) return jsonIds(id.json, route.charset);
  if ('offset' in id) {
    if (route.charset?.characters?.widen && (id.offset % 2 || id.size % 2)) {
      reject([], 'offset and size count bytes, and a UTF-16 character takes two: make both even');
    }
    const textual = route.charset !== undefined || !traitsOf(framing, 'send').binarySafe;
    // Functions are left out: they are written for frames, and may throw on a request.
    const special = [
      typeof route.replies === 'object' ? route.replies.unsolicited : undefined,
      route.ignore,
      route.closeOn,
      ...(route.answers ?? []).map(({ when }) => when),
    ]
      .flatMap(entriesOf)
      .filter((option) => option instanceof RegExp)
      .map((option) => patterns.test(option));
    return offsetIds(id.offset, id.size, textual, special, route.charset);
  }
  const request = withPath(['request'], () => patterns.capture(id.request));
  const reply = withPath(['reply'], () => patterns.capture(id.reply));
  return foundIds('as the patterns of replies.id find it', (payload, direction) =>
    direction === 'request' ? request(payload) : reply(payload),
  );
}

function resolveRules(create: Replies['rules'], charset: Charset | undefined): ReplyPolicy['rules'] {
  if (!create || !hidesAscii(charset)) return create;
  return (socket) => {
    const rules: SocketRules = create(socket) ?? {};
    return {
      refuse: (payload, ...rest) => rules.refuse?.(withCharset(payload, charset), ...rest),
      written: (payload, awaitsReply) => rules.written?.(withCharset(payload, charset), awaitsReply),
      received: (frame) => rules.received?.(withCharset(frame, charset)) ?? 'reply',
      isRejection: (frame) => rules.isRejection?.(withCharset(frame, charset)) ?? false,
    };
  };
}

type LastByRequest = readonly { readonly request: PatternOption; readonly last: PatternOption }[];

function isByRequest(last: Replies['last']): last is LastByRequest {
  return Array.isArray(last) && 'request' in last[0];
}

function resolveLast(
  last: Replies['last'],
  patterns: Patterns,
  api: Api | undefined,
): Pick<ReplyPolicy, 'last' | 'lastByRequest'> {
  // An error ends a reply, however many frames were due.
  const endsReply = (option: PatternOption): FramePredicate => {
    const matches = patterns.test(option);
    return api ? (frame) => matches(frame) || !!api.parts.errors.find(frame) : matches;
  };
  if (!isByRequest(last)) return { last: last && endsReply(last), lastByRequest: undefined };
  const entries = last.map((entry) => ({ request: patterns.test(entry.request), last: endsReply(entry.last) }));
  return { last: undefined, lastByRequest: (payload) => entries.find(({ request }) => request(payload))?.last };
}

function resolveMisfitPause(replies: Replies, route: ParsedRoute): number {
  if (route.preset && PRESETS[route.preset].checksReplies) return 0;
  // A backend that takes several sockets at once answers on the one that asked.
  if (route.connection === 'per-request' && route.pool !== 1) return 0;
  const settle = resolveSettle(replies.settle, route);
  return replies.settle === undefined ? Math.min(settle, MAX_DEFAULT_MISFIT_PAUSE_MS) : settle;
}

export function resolveReplies(
  route: CompleteRoute,
  patterns: Patterns,
  framing: Framing,
  api: Api | undefined,
): ReplyPolicy {
  const replies: Replies = typeof route.replies === 'object' ? route.replies : {};
  const ids = withPath(['replies', 'id'], () => resolveIds(replies.id, route, patterns, framing, api));
  const { timeouts } = route;
  if (replies.unmatched === 'message' && !ids) {
    reject(['replies', 'unmatched'], 'needs replies.id; by order, describe such frames with replies.unsolicited');
  }
  if (replies.unmatched === 'message' && api) {
    reject(['replies', 'unmatched'], 'cannot be used with api; list such frames under api.events');
  }
  if (replies.oneWayPause && !replies.oneWay)
    reject(['replies', 'oneWayPause'], 'has no effect without replies.oneWay');
  const isEvent: FramePredicate | undefined = api && ((frame) => !!api.parts.events.find(frame));
  const unsolicited = [api?.parts.events.shapes.length ? isEvent : undefined, patterns.test(replies.unsolicited)];
  const policy: ReplyPolicy = {
    none: !route.hasReplies,
    ids: ids && replies.replaceIds === false ? { ...ids, replacer: undefined } : ids,
    inFlight: replies.inFlight ?? (ids ? 64 : 1),
    ...resolveLast(replies.last, patterns, api),
    broadcastsUnmatched: replies.unmatched === 'message',
    unsolicited: anyOf(unsolicited.filter((test) => test !== undefined)),
    isEvent,
    misfitPause: api && resolveMisfitPause(replies, route),
    oneWay: patterns.test(replies.oneWay),
    ignore: patterns.test(route.ignore),
    rules: resolveRules(replies.rules, route.charset),
    heartbeat: resolveHeartbeat(route, patterns, framing),
    answers: resolveAnswers(route, patterns, framing),
    echo: route.echo ?? false,
    pause: replies.pause ?? 0,
    oneWayPause: replies.oneWayPause,
    settle: resolveSettle(replies.settle, route),
    writeGap: (framing.sendGapMs ?? 0) * GAP_MARGIN,
    exclusive: replies.exclusive ?? false,
    replyTimeout: timeouts.reply,
    streamTimeout: timeouts.stream,
    shared: route.connection === 'shared',
    dedicated: route.connection === 'dedicated',
  };
  return { ...policy, polls: resolvePolls(route, policy, framing, api) };
}

/**
 * The policy for plain clients, whose replies are not matched. A route with `allowRequests` is `guarded`, and keeps the
 * `refuse` rule, which can stop an allowed payload from carrying a second command.
 */
export function relayPolicy(policy: ReplyPolicy, guarded: boolean): ReplyPolicy {
  const { rules } = policy;
  const refusals: ReplyPolicy['rules'] = (socket) => {
    const own = rules?.(socket);
    return { refuse: (payload) => own?.refuse?.(payload, false) };
  };
  return { ...policy, none: true, ids: undefined, rules: guarded && rules ? refusals : undefined, exclusive: false };
}
