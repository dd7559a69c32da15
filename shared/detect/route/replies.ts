// Why more frames came than requests went. Each explanation must account for every exchange.

import { countOf } from '../../show.js';
import { asPattern } from '../describe.js';
import type { Draft } from './draft.js';
import { kindOf } from './opening.js';

const MAX_KINDS = 8;
const ACK = '\x06';
/** As in SMTP and FTP: a dash after the code says that more lines follow. */
const LAST_CODED_LINE = '^\\d{3}(?: |$)';

/** The payloads of one exchange. */
export interface Round {
  readonly requests: readonly string[];
  readonly frames: readonly string[];
}

export interface Traffic {
  readonly rounds: readonly Round[];
  /** Frames that came before any request. */
  readonly early: readonly string[];
  /** Frames that came after a reply and a silence. */
  readonly late: readonly string[];
}

export function matcherOf(patterns: unknown): (payload: string) => boolean {
  const expressions = [patterns ?? []].flat().map((pattern) => new RegExp(String(pattern), 's'));
  return (payload) => expressions.some((expression) => expression.test(payload));
}

const kindsOf = (payloads: readonly string[]): string[] => [...new Set(payloads.map(kindOf))];
const oneOrList = (patterns: readonly string[]): unknown => (patterns.length === 1 ? patterns[0] : patterns);
const hasOneFrameEach = ({ requests, frames }: Round): boolean => requests.length === frames.length;

function without(rounds: readonly Round[], patterns: unknown): Round[] {
  const matches = matcherOf(patterns);
  return rounds.map(({ requests, frames }) => ({ requests, frames: frames.filter((frame) => !matches(frame)) }));
}

function endsEachReply(rounds: readonly Round[], patterns: unknown): boolean {
  const isLast = matcherOf(patterns);
  return rounds.every(
    ({ requests, frames }) => frames.filter(isLast).length === requests.length && isLast(frames.at(-1) ?? ''),
  );
}

function findUnsolicited(rounds: readonly Round[], suspects: readonly string[]): unknown {
  const kinds = kindsOf(suspects);
  if (kinds.length > MAX_KINDS) return undefined;
  return [...kinds, oneOrList(kinds)].find((patterns) => without(rounds, patterns).every(hasOneFrameEach));
}

/** Where only some commands have long replies, each gets its own entry. */
function findLastByRequest(rounds: readonly Round[]): object[] | undefined {
  const commandOf = ({ requests: [request = ''] }: Round): string =>
    `^${asPattern(/^[^ ]{0,24}/.exec(request)?.[0] ?? '')}`;
  const commands = [...new Set(rounds.filter((round) => !hasOneFrameEach(round)).map(commandOf))];
  const entries = commands.map((request) => {
    const isAsked = matcherOf(request);
    const own = rounds.filter(({ requests }) => requests.some(isAsked));
    const last = oneOrList(kindsOf(own.map(({ frames }) => frames.at(-1) ?? '')));
    return endsEachReply(own, last) ? { request, last } : undefined;
  });
  return commands.length <= MAX_KINDS && entries.every((entry) => entry !== undefined) ? entries : undefined;
}

/** Sets `ignore` and `replies`. Returns false if some frames are left with no explanation. */
export function explainReplies({ rounds: given, early, late }: Traffic, draft: Draft): boolean {
  const acknowledges = given.some(({ requests }) => requests.length > 1 && requests.includes(ACK));
  if (acknowledges)
    draft.merge('replies', { oneWay: `^${asPattern(ACK)}$` }, 'the client acknowledges replies, and a page must too');
  const all = given.map(({ requests, frames }) => ({
    requests: requests.filter((each) => !acknowledges || each !== ACK),
    frames,
  }));
  const fillers = ['', ACK].filter((filler) =>
    all.some(({ requests, frames }) => frames.length > requests.length && frames.includes(filler)),
  );
  const ignore = oneOrList(fillers.map((filler) => `^${asPattern(filler)}$`));
  const isIgnorable =
    fillers.length > 0 &&
    without(all, ignore).every(({ frames }, at) => frames.length > 0 || all[at]?.frames.length === 0);
  if (isIgnorable) draft.set('ignore', ignore, 'such frames come beside the replies');
  const rounds = (isIgnorable ? without(all, ignore) : all).filter(
    ({ requests, frames }) => frames.length >= requests.length,
  );
  if (rounds.every(hasOneFrameEach)) return true;

  const setUnsolicited = (suspects: readonly string[]): boolean => {
    const unsolicited = findUnsolicited(rounds, suspects);
    if (!unsolicited) return false;
    draft.merge('replies', { unsolicited }, 'such frames come unasked');
    draft.doubt('The backend sends frames unasked. Check that replies.unsolicited matches all of them, and no reply.');
    return true;
  };
  const setLast = (last: unknown, isClear: boolean): boolean => {
    draft.merge('replies', { last }, 'a reply has several frames, and ends with this one');
    if (!isClear)
      draft.doubt(
        'Replies have several frames. Check in the manual that replies.last matches the end of every reply, errors included.',
      );
    return true;
  };
  const frames = rounds.flatMap((round) => round.frames);
  if (frames.some((frame) => /^\d{3}-/.test(frame)) && endsEachReply(rounds, LAST_CODED_LINE))
    return setLast(LAST_CODED_LINE, true);
  if (setUnsolicited(early)) return true;
  const finals = kindsOf(rounds.map((round) => round.frames.at(-1) ?? ''));
  // This stays a guess although every reply ends alike, since an error reply probably ends differently.
  if (finals.length === 1 && endsEachReply(rounds, finals)) return setLast(finals[0], false);
  if (setUnsolicited(late)) return true;
  const byRequest = rounds.some(hasOneFrameEach) && findLastByRequest(rounds);
  if (byRequest) return setLast(byRequest, false);
  if (finals.length < rounds.length && finals.length <= MAX_KINDS && endsEachReply(rounds, finals))
    return setLast(finals, false);
  return false;
}

export function describeSurplus(rounds: readonly Round[]): string {
  const [frames, requests] = [rounds.flatMap((round) => round.frames), rounds.flatMap((round) => round.requests)];
  return `${countOf(frames.length, 'frame')} came for ${countOf(requests.length, 'request')}`;
}
