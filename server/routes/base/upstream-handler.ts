import { FramegateError } from '../../../shared/errors.js';
import { redact } from '../../../shared/sensitive.js';
import type { Call } from '../../dispatch/call.js';
import { classify } from '../../dispatch/classify.js';
import { Dispatcher } from '../../dispatch/dispatcher.js';
import type { DispatcherCallbacks, DropReason } from '../../dispatch/frame-sink.js';
import type { ClientInfo } from '../../model/connections.js';
import type { Address } from '../../model/connector.js';
import type { ReplyPolicy } from '../../model/replies.js';
import type { RouteConfig } from '../../model/route.js';
import { convertToBackend, convertToClient } from '../../payloads/stage-table.js';
import type { Session } from '../../session/session.js';
import type { UpstreamCallbacks, UpstreamConnection } from '../../upstream/connection.js';
import { dial } from '../../upstream/dial.js';
import type { PendingConnection } from '../../upstream/pending-connection.js';
import { systemClock } from '../../util/clock.js';
import { type CloseReason, toFramegateError } from '../../util/errors.js';
import type { CallHandler, RouteContext } from './route.js';

/** Converts a call's payload and checks it against the route. Returns false, having failed it, if it cannot go. */
export function prepare(call: Call<Session>, config: RouteConfig, policy: ReplyPolicy): boolean {
  try {
    if (call.kind !== 'end') {
      if (config.stages.length) call.payload = convertToBackend(config.stages, call.payload, call.caller.client);
      if (config.allowRequests && !config.allowRequests(call.payload)) {
        throw new FramegateError('FORBIDDEN', "the payload does not match the route's allowRequests");
      }
    }
    classify(call, policy);
    return true;
  } catch (thrown) {
    call.finished = true;
    call.caller.failed(
      call,
      toFramegateError(thrown, 'BAD_PAYLOAD', "a function in the route's options threw on the payload"),
    );
    return false;
  }
}

/** Joins sessions, a line and a link. Each connection mode says whom frames are for, and what follows a drop. */
export abstract class UpstreamHandler implements CallHandler, UpstreamCallbacks, DispatcherCallbacks<Session> {
  protected readonly context: RouteContext;
  protected readonly dispatcher: Dispatcher<Session>;
  protected connection: UpstreamConnection | undefined;
  readonly #policy: ReplyPolicy;
  #dialling: AbortController | undefined;
  #frames = 0;

  constructor(context: RouteContext, policy: ReplyPolicy = context.config.replies) {
    this.context = context;
    this.#policy = policy;
    this.dispatcher = new Dispatcher(policy, systemClock, this);
    context.stats.queues.add(this.dispatcher);
  }

  abstract onBackpressure(session: Session): void;
  abstract leave(session: Session): void;
  /** A frame that answers no request, or the reason that one could not be converted. */
  protected abstract deliver(message: Uint8Array | FramegateError): void;
  /** The link is ready. Frames that came before now follow. */
  protected abstract opened(): void;
  /** The link has ended and its written calls have failed, or with no link, the dial has. */
  protected abstract lost(reason: CloseReason, connection: UpstreamConnection | undefined): void;

  submit(call: Call<Session>): void {
    if (prepare(call, this.context.config, this.#policy)) this.dispatcher.submit(call);
  }

  cancel(call: Call<Session>): void {
    this.dispatcher.cancel(call);
  }

  frame(payload: Uint8Array): void {
    this.#frames++;
    this.dispatcher.receive(payload);
  }

  read(): void {
    this.dispatcher.read();
  }

  writable(): void {
    this.dispatcher.pump();
  }

  ended(reason: CloseReason): void {
    const { connection } = this;
    this.connection = undefined;
    this.dispatcher.detach(reason.error);
    this.lost({ ...reason, error: this.#redact(reason.error) }, connection);
  }

  reply(call: Call<Session>, frame: Uint8Array, last: boolean): void {
    if (last) this.context.stats.observeLatency((systemClock.now() - call.writtenAt) / 1000);
    const payload = this.#convert(frame);
    if (payload instanceof FramegateError) {
      call.finished = true;
      this.failed(call, payload);
    } else call.caller.reply(call, payload, last);
  }

  written(call: Call<Session>): void {
    call.caller.written(call);
  }

  failed(call: Call<Session>, error: FramegateError): void {
    // A call that was never written can fail only for its own bytes, which its caller may see.
    call.caller.failed(call, call.written ? this.#redact(error) : error);
  }

  message(frame: Uint8Array): void {
    const payload = this.#convert(frame);
    this.deliver(payload instanceof FramegateError ? this.#redact(payload) : payload);
  }

  dropped(reason: DropReason): void {
    this.context.stats.dropped(reason);
  }

  retire(error: FramegateError): void {
    this.connection?.close({ error });
  }

  /** Fails what still waits, and lets go of the socket or the dial. */
  shut(cause: FramegateError): void {
    this.#dialling?.abort();
    this.#dialling = undefined;
    this.context.stats.queues.delete(this.dispatcher);
    this.dispatcher.failWaiting(cause);
    this.connection?.close({ error: cause, clean: true });
  }

  protected get dialling(): boolean {
    return this.#dialling !== undefined;
  }

  /** Ends in `opened` or `lost`, unless `shut` comes first. */
  protected async connect(
    destinations: readonly Address[],
    client?: ClientInfo,
    after?: Promise<unknown>,
  ): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    this.#dialling = controller;
    let pending: PendingConnection;
    try {
      await Promise.all([this.context.predecessor, after]);
      pending = await dial(this.context, destinations, client, signal);
    } catch (thrown) {
      if (signal.aborted) return;
      this.#dialling = undefined;
      this.lost({ error: toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'the dial failed') }, undefined);
      return;
    }
    if (signal.aborted) {
      pending.connection.close({
        error: new FramegateError('CLOSED', 'nobody needs the socket any more'),
        clean: true,
      });
      await pending.connection.whenClosed();
      return;
    }
    this.#dialling = undefined;
    this.adopt(pending);
  }

  protected adopt(pending: PendingConnection, quietUntil = 0): void {
    const { connection } = pending;
    this.connection = connection;
    this.#frames = 0;
    try {
      this.dispatcher.attach(connection, quietUntil);
    } catch (thrown) {
      connection.close({ error: toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'replies.rules threw') });
    }
    this.opened();
    pending.handOver(this);
  }

  /** Delivers a frame that was read before the link was adopted. */
  protected greet(frame: Uint8Array): void {
    this.#frames++;
    this.message(frame);
  }

  /** Stops or resumes reading the backend, and with that the timers that wait for it. */
  protected hold(held: boolean): void {
    this.connection?.hold(held);
    this.dispatcher.hold(held);
  }

  #convert(frame: Uint8Array): Uint8Array | FramegateError {
    const { stages } = this.context.config;
    if (!stages.length || !this.connection) return frame;
    try {
      return convertToClient(stages, frame, this.connection.info, this.#frames);
    } catch (thrown) {
      return toFramegateError(thrown, 'BAD_FRAME', 'a frame could not be converted');
    }
  }

  /** On a shared socket, the bytes at fault may be another client's. */
  #redact(error: FramegateError): FramegateError {
    return this.#policy.shared ? redact(error) : error;
  }
}
