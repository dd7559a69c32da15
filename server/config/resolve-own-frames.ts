// Compiles the options under which the bridge writes frames of its own.

import { isBytes } from '../../shared/bytes.js';
import type { Framing } from '../../shared/framing/types.js';
import type { Answer, Heartbeat, Poll, ReplyPolicy } from '../model/replies.js';
import type { Api } from '../payloads/api/api.js';
import { toPayload } from '../util/buffers.js';
import { reject, withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import { checkSent } from './resolve-framing.js';
import type { CompleteRoute, ParsedRoute } from './route-schema.js';

type AnswerOption = NonNullable<ParsedRoute['answers']>[number];

export function resolveHeartbeat(route: ParsedRoute, patterns: Patterns, framing: Framing): Heartbeat | undefined {
  if (!route.heartbeat) return undefined;
  const { every, send, expect } = route.heartbeat;
  if (typeof send !== 'function') withPath(['heartbeat', 'send'], () => checkSent(route, framing, send));
  return {
    every,
    send: typeof send === 'function' ? () => toPayload(send()) : () => send,
    expect: patterns.test(expect),
  };
}

function resolvePayload(
  { when, send }: AnswerOption,
  route: ParsedRoute,
  patterns: Patterns,
  framing: Framing,
): Answer['payloadFor'] {
  if (typeof send === 'function') {
    return (frame) => {
      const given = patterns.answerOf(send, frame);
      return given === undefined || given === null ? undefined : toPayload(given);
    };
  }
  const literal = Buffer.concat(send.filter(isBytes));
  const groups = send.filter((part) => typeof part === 'number');
  if (!groups.length) {
    checkSent(route, framing, literal);
    return () => literal;
  }
  const findGroups = patterns.groups(when, Math.max(...groups));
  return (frame) => {
    const group = findGroups(frame);
    return group && Buffer.concat(send.map((part) => (typeof part === 'number' ? group(part) : part)));
  };
}

export function resolveAnswers(route: ParsedRoute, patterns: Patterns, framing: Framing): Answer[] | undefined {
  if (!route.answers?.length) return undefined;
  if (framing.sendEndsStream) reject(['answers'], 'cannot work where each frame that is written ends the stream');
  return route.answers.map((answer, index) => ({
    when: patterns.test(answer.when),
    payloadFor: withPath(['answers', index, 'send'], () => resolvePayload(answer, route, patterns, framing)),
    deliver: answer.deliver ?? false,
  }));
}

type PollOption = NonNullable<ParsedRoute['polling']>[number];

function resolvePoll({ every, send }: PollOption, index: number, policy: ReplyPolicy, api: Api | undefined): Poll {
  if (isBytes(send)) {
    if (api && !policy.none) throw new Error('must name an operation on a route with api, as in { op: weigh }');
    if (policy.oneWay?.(send)) throw new Error('matches replies.oneWay, and a poll needs a reply');
    return { name: `polling[${index}]`, every, send };
  }
  if (!api) throw new Error('names an operation, which needs api; otherwise write the payload itself, in quotes');
  const { payload, operation } = api.prepare({ ...send }, true);
  if (!operation.replyToJson) throw new Error(`the operation "${operation.name}" has no reply, and a poll needs one`);
  return { name: operation.name, every, send: payload, operation };
}

export function resolvePolls(
  route: CompleteRoute,
  policy: ReplyPolicy,
  framing: Framing,
  api: Api | undefined,
): Poll[] | undefined {
  if (!route.polling?.length) return undefined;
  if (route.connection !== 'shared') reject(['polling'], 'needs connection: shared, or a route with accept');
  if (route.replies === 'none') reject(['polling'], 'cannot be used with replies: none, since a poll needs a reply');
  const { ids } = policy;
  const polls = route.polling
    .map((option, index) =>
      withPath(['polling', index, 'send'], () => {
        const poll = resolvePoll(option, index, policy, api);
        checkSent(route, framing, poll.send);
        const id = poll.operation?.id ?? ids?.read(poll.send, 'request');
        if (ids && id === undefined) throw new Error(`has no id (${ids.place}); give it one`);
        return poll;
      }),
    )
    .filter(({ every }) => every !== Infinity);
  return polls.length ? polls : undefined;
}
