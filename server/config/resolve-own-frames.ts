// Compiles the options under which the bridge writes frames of its own.

import { isBytes } from '../../shared/bytes.js';
import type { Framing } from '../../shared/framing/types.js';
import type { Answer, Heartbeat, Poll, ReplyPolicy } from '../model/replies.js';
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

function checkPoll(payload: Uint8Array, { oneWay, ids }: ReplyPolicy): void {
  if (oneWay?.(payload)) throw new Error('matches replies.oneWay, and a poll needs a reply');
  if (ids && ids.read(payload, 'request') === undefined) throw new Error(`has no id (${ids.place}); give it one`);
}

export function resolvePolls(route: CompleteRoute, policy: ReplyPolicy, framing: Framing): Poll[] | undefined {
  if (!route.polling?.length) return undefined;
  if (route.connection !== 'shared') reject(['polling'], 'needs connection: shared, or a route with accept');
  if (route.replies === 'none') reject(['polling'], 'makes requests, which replies: none rules out');
  for (const [index, { send }] of route.polling.entries()) {
    withPath(['polling', index, 'send'], () => {
      checkSent(route, framing, send);
      checkPoll(send, policy);
    });
  }
  const polls = route.polling.filter(({ every }) => every !== Infinity);
  return polls.length ? polls : undefined;
}
