// An upstream handler joins sessions, a dispatcher and one socket at a time. It dials, passes payloads through the
// route's stages in both directions, and keeps the socket's state. Each connection mode is a subclass, which says
// whom messages are for and what follows when the socket ends.

import { FramegateError } from '../../../shared/errors.js';
import { redact } from '../../../shared/sensitive.js';
import type { Call } from '../../dispatch/call.js';
import { asPayloadError, classify } from '../../dispatch/classify.js';
import { Dispatcher, type DispatcherCallbacks } from '../../dispatch/dispatcher.js';
import type { ClientInfo } from '../../model/connections.js';
import type { DropReason, FrameUse, HeldAnswer, Operation, OwedReplies, ReplyPolicy } from '../../model/replies.js';
import type { RouteConfig } from '../../model/route.js';
import type { Endpoint } from '../../net/addresses.js';
import type { Message } from '../../session/message-batch.js';
import type { CallHandler, Session } from '../../session/session.js';
import type { UpstreamCallbacks, UpstreamConnection } from '../../upstream/connection.js';
import { dial } from '../../upstream/dial.js';
import type { PendingConnection } from '../../upstream/pending-connection.js';
import type { UpstreamList } from '../../upstream/upstream-list.js';
import { type CloseReason, toFramegateError } from '../../util/errors.js';
import { type Transitions, transition } from '../../util/states.js';
import type { RouteContext } from './route.js';

export type UpstreamState = 'idle' | 'connecting' | 'open' | 'backoff' | 'closed';

const TRANSITIONS: Transitions<UpstreamState> = {
  // A device that has dialled in is open at once.
  idle: ['connecting', 'open', 'backoff', 'closed'],
  connecting: ['open', 'idle', 'closed'],
  open: ['idle', 'closed'],
  // A shared socket waits before it dials again.
  backoff: ['idle', 'closed'],
  closed: [],
};

/** Converts a call's payload and checks it against the route. Returns false, having failed it, if it cannot go. */
export function prepareCall(call: Call<Session>, { stages, allowRequests }: RouteConfig, policy: ReplyPolicy): boolean {
  try {
    if (call.kind !== 'end') {
      for (const stage of stages) call.payload = stage.toBackend(call.payload, call.caller.client, call);
      if (allowRequests && !allowRequests(call.payload)) {
        throw new FramegateError('FORBIDDEN', "the payload does not match the route's allowRequests");
      }
    }
    classify(call, policy);
    return true;
  } catch (thrown) {
    call.fail(asPayloadError(thrown));
    return false;
  }
}

export abstract class UpstreamHandler implements CallHandler, UpstreamCallbacks, DispatcherCallbacks {
  protected readonly context: RouteContext;
  protected readonly dispatcher: Dispatcher;
  protected connection: UpstreamConnection | undefined;
  readonly #policy: ReplyPolicy;
  #state: UpstreamState = 'idle';
  #dial: AbortController | undefined;
  /** The socket that has ended, while its calls are being failed. */
  #closing: UpstreamConnection | undefined;
  #frames = 0;
  #behindWithAnswers = false;
  /** The list from which the current socket's address was chosen. */
  #upstreams: UpstreamList | undefined;
  #owed: OwedReplies | undefined;

  constructor(context: RouteContext, policy: ReplyPolicy = context.config.replies) {
    this.context = context;
    this.#policy = policy;
    this.dispatcher = new Dispatcher(policy, context.clock, this);
    context.stats.queues.add(this.dispatcher);
  }

  abstract onBackpressure(session: Session): void;
  abstract leave(session: Session): void;
  /** A frame that answers no request, or the reason that one could not be converted. It releases `answer` once a client has it. */
  protected abstract deliver(message: Message, answer?: HeldAnswer): void;
  /**
   * The key in the `OwedLedger`, under `replies.settle`. It is the same for successive sockets on which a late reply
   * could arrive. Undefined if this socket's replies cannot reach a later one.
   */
  protected abstract owedKey(backend: Endpoint): string | undefined;
  /** The socket is open. Frames that were read during its setup are delivered after this call. */
  protected abstract onConnect(): void;
  /** The socket has ended and its written calls have failed. If `connection` is undefined, the dial has failed. */
  protected abstract onDisconnect(reason: CloseReason, connection: UpstreamConnection | undefined): void;

  submit(call: Call<Session>): void {
    if (prepareCall(call, this.context.config, this.#policy)) this.dispatcher.submit(call);
  }

  cancel(call: Call): void {
    this.dispatcher.cancel(call);
  }

  /** Fails what still waits, and lets go of the socket or the dial, for good. */
  close(cause: FramegateError): void {
    if (this.#state !== 'closed') this.moveTo('closed');
    this.#dial?.abort();
    this.context.stats.queues.delete(this.dispatcher);
    this.dispatcher.failWaiting(cause);
    this.dispatcher.flushAnswers();
    this.connection?.close({ error: cause, clean: true });
  }

  // From the socket.

  onFrame(frame: Uint8Array): void {
    this.#frames++;
    this.dispatcher.onFrame(frame);
  }

  onReadComplete(): void {
    this.dispatcher.onReadComplete();
  }

  onDrain(): void {
    this.dispatcher.pump();
  }

  onBackendReading(from: number): void {
    this.dispatcher.onBackendReading(from);
  }

  onClose(reason: CloseReason): void {
    const { connection } = this;
    this.connection = undefined;
    this.#behindWithAnswers = false;
    if (this.#state !== 'closed') this.moveTo('idle');
    this.#closing = connection;
    this.dispatcher.detach(reason.error);
    this.#closing = undefined;
    const key = connection && this.#keyIfSettles(connection.info);
    if (this.#owed && key !== undefined) this.context.owed.keep(key, this.#owed, this.context.clock.now());
    this.#owed = undefined;
    if (reason.hung && connection) this.#upstreams?.onTimeout(connection.info);
    this.onDisconnect({ ...reason, error: this.#redact(reason.error) }, connection);
  }

  // From the dispatcher.

  onReply(call: Call, frame: Uint8Array, last: boolean, answer?: HeldAnswer): void {
    const { stats, clock } = this.context;
    if (last) stats.latency.observe((clock.now() - call.writtenAt) / 1000);
    stats.tap?.markReply(call, last);
    const payload = this.#convert(frame, call.operation);
    if (payload instanceof FramegateError) this.onFailed(call, payload);
    else {
      call.reply(payload, last);
      if (answer && call.caller.listening) answer.release();
    }
  }

  onWritten(call: Call): void {
    call.confirm();
  }

  onFailed(call: Call, error: FramegateError): void {
    (this.connection ?? this.#closing)?.trace?.onError(error, call);
    // A call that was never written can fail only for its own bytes, which its caller may see.
    call.fail(call.written ? this.#redact(error) : error);
  }

  onMessage(frame: Uint8Array, answer?: HeldAnswer): void {
    const payload = this.#convert(frame);
    if (payload instanceof FramegateError) {
      this.connection?.trace?.onError(payload);
      this.deliver(this.#redact(payload));
      this.context.stats.tap?.mark('dropped', 'unreadable');
    } else this.deliver(payload, answer);
  }

  onAnswerFailed(error: FramegateError): void {
    this.connection?.trace?.onError(error);
    this.context.stats.countFailure('an answer', error, { device: this.connection?.device });
  }

  /** Stops reading a backend that does not read its answers. Reply timers keep running, as the delay is the backend's. */
  onAnswerBacklog(isBehind: boolean): void {
    this.#behindWithAnswers = isBehind;
    if (isBehind) this.connection?.pause();
    else if (!this.dispatcher.paused) this.connection?.resume();
  }

  onLate(call: Call, last: boolean): void {
    this.context.stats.tap?.markReply(call, last);
  }

  onDropped(reason: DropReason, frame?: Uint8Array): void {
    this.context.stats.dropFrame(reason, frame);
  }

  onTaken(use: FrameUse): void {
    if (use === 'doubt') this.context.stats.tap?.mark('dropped', use);
    else this.context.stats.tap?.mark(use);
  }

  onAbandon(error: FramegateError): void {
    this.abandon(error);
  }

  abandon(error: FramegateError): void {
    this.connection?.close({ error, abandoned: true, hung: error.code === 'TIMEOUT' });
  }

  protected get state(): UpstreamState {
    return this.#state;
  }

  protected moveTo(state: UpstreamState): void {
    this.#state = transition(TRANSITIONS, this.#state, state);
  }

  /** Dials once `after` has settled. Ends in `onConnect` or `onDisconnect`, unless `close` comes first. */
  protected async connect(upstreams: UpstreamList, client?: ClientInfo, after?: Promise<unknown>): Promise<void> {
    const quietUntil = (backend: Endpoint): number =>
      this.#policy.ids ? 0 : this.context.owed.until(this.#keyIfSettles(backend) ?? '');
    this.#upstreams = upstreams;
    this.moveTo('connecting');
    this.#dial = new AbortController();
    const { signal } = this.#dial;
    let pending: PendingConnection;
    try {
      await Promise.all([this.context.predecessor, after]);
      pending = await dial(this.context, { upstreams, client, signal, quietUntil });
    } catch (thrown) {
      if (signal.aborted) return;
      this.moveTo('idle');
      this.context.onBackendLost?.();
      this.onDisconnect({ error: toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'the dial failed') }, undefined);
      return;
    } finally {
      if (this.#dial?.signal === signal) this.#dial = undefined;
    }
    if (!signal.aborted) return this.adopt(pending);
    pending.connection.close({ error: new FramegateError('CLOSED', 'nobody needs the socket any more'), clean: true });
    await pending.connection.whenClosed();
  }

  protected adopt(pending: PendingConnection): void {
    const { connection } = pending;
    const key = this.#keyIfSettles(connection.info);
    if (key !== undefined) this.#owed = this.context.owed.take(key, this.context.clock.now());
    this.moveTo('open');
    this.connection = connection;
    this.#frames = 0;
    try {
      this.dispatcher.attach(connection, this.#owed);
    } catch (thrown) {
      const error = toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'replies.rules threw');
      this.dispatcher.detach(error);
      connection.close({ error });
    }
    pending.handOver(this, () => this.onConnect());
  }

  /** Passes on a frame that was read before the socket was adopted. */
  protected deliverFirstFrame(frame: Uint8Array): void {
    this.#frames++;
    this.connection?.replayFrame(frame, () => this.dispatcher.onFirstFrame(frame));
  }

  /** Stops reading the backend, and with that the timers that wait for it. */
  protected pause(): void {
    this.connection?.pause();
    this.dispatcher.pause();
  }

  protected resume(): void {
    if (!this.#behindWithAnswers) this.connection?.resume();
    this.dispatcher.resume();
  }

  #keyIfSettles(backend: Endpoint): string | undefined {
    return this.#policy.settle && !this.#policy.none ? this.owedKey(backend) : undefined;
  }

  #convert(frame: Uint8Array, operation?: Operation): Uint8Array | FramegateError {
    const { stages } = this.context.config;
    const info = this.connection?.info;
    if (!stages.length || !info) return frame;
    try {
      return stages.reduceRight((payload, stage) => stage.toClient(payload, info, this.#frames, operation), frame);
    } catch (thrown) {
      const error = toFramegateError(thrown, 'BAD_FRAME', 'a frame could not be converted');
      this.context.stats.logUnreadable(error, frame);
      return error;
    }
  }

  /** On a shared socket, the bytes at fault may be another client's. */
  #redact(error: FramegateError): FramegateError {
    return this.#policy.shared ? redact(error) : error;
  }
}
