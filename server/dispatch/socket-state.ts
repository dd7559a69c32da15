// One socket as a dispatcher sees it, and what follows from that alone.

import type { FramegateError } from '../../shared/errors.js';
import type { Interceptor, Verdict } from '../interceptors/interceptor.js';
import type { HeldAnswer, OwedReplies, ReplyPolicy } from '../model/replies.js';
import type { AnswerQueue } from './answer-queue.js';
import type { Call } from './call.js';
import type { FrameSink } from './frame-sink.js';
import { IdMatcher } from './id-matcher.js';
import type { Matcher } from './matcher.js';
import { OrderMatcher } from './matcher.js';

/** What a dispatcher knows about its present socket. */
export interface SocketState {
  readonly sink: FrameSink;
  readonly matcher: Matcher;
  readonly interceptors: readonly Interceptor[];
  answers: AnswerQueue | undefined;
  /** The answer to the frame that is being matched, if that must first reach a client. */
  heldAnswer: HeldAnswer | undefined;
  /** Unset where no late reply can reach the next socket. */
  readonly owed: OwedReplies | undefined;
  frames: number;
  /** How many frames matched no id. */
  unmatched: number;
  /** Why the last such frame matched none, if that is known. */
  whyUnmatched: string | undefined;
  writesSinceReply: number;
  quietUntil: number;
  /** Timeouts are put off until this time at most, while undecoded bytes may hold replies. */
  decodeUntil: number | undefined;
  /** It takes no more requests, and is abandoned once those in flight are answered. */
  draining: boolean;
  /** Part of a read is not matched yet. No call is written, or a frame in that part could be taken for its reply. */
  reading: boolean;
  pausedAt: number | undefined;
}

export function newSocketState(
  sink: FrameSink,
  { ids, shared }: ReplyPolicy,
  owed: OwedReplies | undefined,
): SocketState {
  return {
    sink,
    matcher: ids ? new IdMatcher(ids, shared, owed) : new OrderMatcher(),
    interceptors: sink.interceptors,
    answers: undefined,
    heldAnswer: undefined,
    owed,
    frames: 0,
    unmatched: 0,
    whyUnmatched: undefined,
    writesSinceReply: 0,
    quietUntil: 0,
    decodeUntil: undefined,
    draining: false,
    reading: true,
    pausedAt: undefined,
  };
}

/** The socket has ended: notes what it leaves unanswered, for the next. */
export function noteOwed(
  { matcher, interceptors, sink, owed }: SocketState,
  cause: FramegateError,
  now: number,
  settle: number,
): void {
  if (!owed) return;
  const probes = interceptors.reduce((sum, { unanswered = 0 }) => sum + unanswered, 0);
  matcher.noteOwed(owed, probes, now, settle);
  // A decoder that has failed holds nothing, though it stopped inside a frame.
  const cutFrame = sink.inFrame || ['TRUNCATED_FRAME', 'FRAME_TOO_LARGE', 'BAD_FRAME'].includes(cause.code);
  owed.cutFrame = owed.until > now && (owed.cutFrame || cutFrame);
}

/**
 * Makes `act` the present frame's held answer. Releasing it clears `heldAnswer`, which shows that a client has the
 * frame.
 */
export function holdAnswer(socket: SocketState, size: number, act: () => void): void {
  const held: HeldAnswer = {
    size,
    release() {
      if (socket.heldAnswer === held) socket.heldAnswer = undefined;
      act();
    },
  };
  socket.heldAnswer = held;
}

/** Whether a frame refuses a payload whose id the backend could not read. */
export function isRejection({ interceptors }: SocketState, frame: Uint8Array, { ids }: ReplyPolicy): boolean {
  return !!ids?.isRejection?.(frame) || interceptors.some((one) => one.isRejection?.(frame));
}

/** A rejection has no id, so it is matched with a call only if no other payload can have caused it. */
export function rejectedCall(socket: SocketState, frame: Uint8Array, policy: ReplyPolicy): Call | undefined {
  const { matcher, writesSinceReply, sink, owed } = socket;
  const call = matcher.inFlight.first;
  if (writesSinceReply !== 1 || matcher.inFlight.size !== 1 || call?.end !== sink.written) return undefined;
  // It could be the late answer to a payload on the socket before.
  if (owed?.until) return undefined;
  return isRejection(socket, frame, policy) ? call : undefined;
}

export function whyBlocked({ owed, sink }: SocketState): string | undefined {
  if (owed?.until) return 'an earlier request went unanswered, so the socket is kept quiet for replies.settle';
  return sink.congested ? 'the backend is slow to read what was written before it' : undefined;
}

export function isBlocked({ interceptors }: SocketState, awaitsReply: boolean): boolean {
  for (const interceptor of interceptors) if (interceptor.blocksWrite?.(awaitsReply)) return true;
  return false;
}

export function verdictOn({ interceptors }: SocketState, frame: Uint8Array): Verdict | undefined {
  let verdict: Verdict | undefined;
  for (const interceptor of interceptors) verdict ??= interceptor.onFrame?.(frame);
  return verdict;
}

export function watchesWrites({ onBeforeWrite, onWritten }: Interceptor): boolean {
  return !!(onBeforeWrite || onWritten);
}
