// The interceptors that a route's options can turn on, in the order of the chain.

import { FramegateError } from '../../shared/errors.js';
import { errorShowing } from '../../shared/framing/framing-errors.js';
import type { FramePredicate, OwedReplies, ReplyPolicy, RulesContext } from '../model/replies.js';
import type { RouteConfig } from '../model/route.js';
import { asBuffer, toPayload } from '../util/buffers.js';
import type { CloseReason } from '../util/errors.js';
import { toFramegateError } from '../util/errors.js';
import { answersInterceptor } from './answers.js';
import { HeartbeatInterceptor } from './heartbeat.js';
import type { InterceptedSocket, Interceptor } from './interceptor.js';
import { SettleInterceptor } from './settle.js';

interface NewSocket {
  close(reason: CloseReason): void;
}

/** These begin with the socket. */
const FROM_CONNECT: readonly ((route: RouteConfig, socket: NewSocket) => Interceptor | undefined)[] = [
  ({ closeOn }, socket) => closeOn && closeOnInterceptor(closeOn, socket),
];

type OpenFactory = (
  policy: ReplyPolicy,
  socket: () => InterceptedSocket,
  owed: OwedReplies | undefined,
) => Interceptor | undefined;

/** These join once the handshake is over. `socket` is a function, so that nothing is built for one that is off. */
const FROM_OPEN: readonly OpenFactory[] = [
  (policy, socket, owed) => (owed?.until ? new SettleInterceptor(owed, policy, socket()) : undefined),
  (policy, socket) => policy.heartbeat && new HeartbeatInterceptor(policy.heartbeat, policy, socket()),
  ({ answers }, socket) => answers && answersInterceptor(answers, socket()),
  ({ ignore }, socket) => ignore && ignoreInterceptor(ignore, socket()),
  ({ isEvent }, socket) => isEvent && firstFrameInterceptor(isEvent, socket()),
  ({ unsolicited, none }) =>
    unsolicited && !none ? { onFrame: (frame) => (unsolicited(frame) ? 'message' : undefined) } : undefined,
  (policy, socket) => policy.rules && rulesInterceptor(policy, socket()),
];

export function interceptorsFromConnect(route: RouteConfig, socket: NewSocket): Interceptor[] {
  return FROM_CONNECT.flatMap((create) => create(route, socket) ?? []);
}

export function interceptorsFromOpen(
  policy: ReplyPolicy,
  socket: () => InterceptedSocket,
  owed: OwedReplies | undefined,
): Interceptor[] {
  return FROM_OPEN.flatMap((create) => create(policy, socket, owed) ?? []);
}

function closeOnInterceptor(matches: FramePredicate, socket: NewSocket): Interceptor {
  return {
    onDecoded(frame) {
      if (!matches(frame)) return undefined;
      const error = new FramegateError('UPSTREAM_CLOSED', 'the backend sent its closeOn frame');
      socket.close({ error, clean: true, final: true });
      return 'taken';
    },
  };
}

function ignoreInterceptor(matches: FramePredicate, socket: InterceptedSocket): Interceptor {
  return {
    onFrame(frame) {
      if (!matches(frame)) return undefined;
      socket.countDrop('ignored');
      return 'taken';
    },
  };
}

/**
 * On an `api` route, drops the frame that identified a device unless it is an event. A client would get it as an error.
 */
function firstFrameInterceptor(isEvent: FramePredicate, socket: InterceptedSocket): Interceptor {
  return {
    onFirstFrame(frame) {
      if (isEvent(frame)) return undefined;
      socket.countDrop('ignored');
      return 'taken';
    },
  };
}

function rulesInterceptor(policy: ReplyPolicy, socket: InterceptedSocket): Interceptor {
  const context: RulesContext = {
    shared: policy.shared,
    multiFrame: !!policy.last,
    send(payload) {
      // It may be called from a timer, where an error would end the process.
      try {
        // A copy, since it is written later, and its maker may use the memory again.
        socket.answer(Buffer.from(toPayload(payload)));
      } catch (thrown) {
        socket.reportUnanswered(toFramegateError(thrown, 'BAD_PAYLOAD', 'replies.rules could not send'));
      }
    },
  };
  const rules = policy.rules?.(context) ?? {};
  return {
    onBeforeWrite(payload, awaitsReply, multiFrame) {
      const reason = rules.refuse?.(asBuffer(payload), awaitsReply, multiFrame);
      if (reason) throw new FramegateError('BAD_PAYLOAD', reason);
    },
    onWritten: (payload, awaitsReply) => rules.written?.(asBuffer(payload), awaitsReply),
    isRejection: (frame) => rules.isRejection?.(asBuffer(frame)) ?? false,
    onFrame(frame) {
      const verdict = (policy.none ? undefined : rules.received?.(asBuffer(frame))) ?? 'reply';
      if (verdict === 'reply') return undefined;
      if (verdict === 'message') return verdict;
      socket.markTaken('doubt');
      socket.abandon(errorShowing('BAD_FRAME', verdict.doubt, frame));
      return 'taken';
    },
  };
}
