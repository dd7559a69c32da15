// One call, and its one response. A reply is gathered whole before its status is written, so that 200 never comes ahead
// of a failure, and a caller that reads slowly holds no socket to a backend.
import type { ServerResponse } from 'node:http';
import { FramegateError } from '../../../shared/errors.js';
import { NO_BYTES } from '../../../shared/protocol.js';
import type { Downstream, DownstreamCallbacks } from '../../session/downstream.js';
import type { SessionContext } from '../../session/session.js';
import { showDuration } from '../../util/clock.js';
import { type CloseReason, reword, withRoute } from '../../util/errors.js';
import type { CallOptions } from './call-options.js';
import { FrameArray, replyFormat } from './reply-body.js';
import { JSON_TYPE, respond, respondWithError } from './responses.js';
import { BAD_GATEWAY, backendStatus, refusalStatus } from './statuses.js';

const CALL_ID = 1;
/** How long another bridge of the cluster gets to say whether it had written a call that timed out. */
const CANCEL_GRACE_MS = 200;

export class HttpDownstream implements Downstream {
  readonly transport = 'http';
  readonly congested = false;
  readonly backlog = 0;
  session: DownstreamCallbacks | undefined;
  open = true;
  readonly #response: ServerResponse;
  readonly #context: SessionContext;
  readonly #options: CallOptions;
  readonly #frames: FrameArray;
  #ended = false;
  #timedOut = false;
  #isSend = false;
  #cancelTimer: (() => void) | undefined;

  constructor(response: ServerResponse, context: SessionContext, options: CallOptions) {
    this.#response = response;
    this.#context = context;
    this.#options = options;
    this.#frames = new FrameArray(replyFormat(context.config), context.limits.clientBuffer);
    response.once('close', () => {
      this.open = false;
      this.#end(new FramegateError('CLOSED', 'the caller hung up'));
      this.#cancelTimer?.();
    });
  }

  call(kind: 'stream' | 'send', payload: Uint8Array): void {
    if (this.#ended) return;
    this.#isSend = kind === 'send';
    const { timeout, count } = this.#options;
    if (timeout) this.#cancelTimer = this.#context.clock.after(timeout, () => this.#onTimeout());
    this.session?.submit(CALL_ID, kind, payload, timeout, count);
  }

  sendReply(_id: number, payload: Uint8Array, last: boolean): void {
    if (this.#ended) return;
    const frames = this.#frames;
    // A copy, since the response may outlast the buffer that the payload is a view of.
    if (last && frames.empty && !this.#options.array)
      this.#succeed(200, replyFormat(this.#context.config).type, Buffer.from(payload));
    else if (!frames.add(payload)) {
      const message = `the reply is over limits.clientBuffer (${frames.limit} bytes); read it with the SDK's stream()`;
      this.#failByItself(BAD_GATEWAY, new FramegateError('OVERLOADED', message));
    } else if (last) this.#succeed(200, JSON_TYPE, Buffer.from(`${frames.take()}\n`));
  }

  sendDone(): void {
    this.#succeed(202, undefined, NO_BYTES);
  }

  sendError(_id: number, error: FramegateError): void {
    const status = error.outcome === 'not-sent' ? refusalStatus(error) : backendStatus(error);
    const byTimeout = this.#timedOut && error.code === 'TIMEOUT';
    this.#fail(status, byTimeout ? reword(error, error.code, (message) => this.#timeoutMessage(message)) : error);
  }

  close({ error }: CloseReason): void {
    this.#fail(backendStatus(error), new FramegateError(error.code, error.message, 'not-sent'));
  }

  // It takes no messages, and its one call waits in the route's queue while the backend is not ready.
  sendReady(): void {}
  sendDown(): void {}
  sendMessage(): void {}
  sendMessages(): void {}
  sendLoss(): void {}
  pause(): void {}
  resume(): void {}

  #onTimeout(): void {
    this.#timedOut = true;
    const state = 'it was forwarded to another bridge of the cluster, which has not said whether it was written';
    const unanswered = new FramegateError('TIMEOUT', this.#timeoutMessage(state));
    this.#cancelTimer = this.#context.clock.after(CANCEL_GRACE_MS, () =>
      this.#failByItself(backendStatus(unanswered), unanswered),
    );
    this.session?.cancel(CALL_ID);
  }

  #timeoutMessage(state: string): string {
    return `the call's ?timeout (${showDuration(this.#options.timeout)}) ran out; ${state}`;
  }

  #succeed(status: number, type: string | undefined, body: Uint8Array): void {
    if (!this.#end(new FramegateError('CLOSED', 'the call was answered'))) return;
    respond(this.#response, status, type ? { 'Content-Type': type } : {}, body);
    this.#limitReading();
  }

  /** For an error that the session knows nothing of. */
  #failByItself(status: number, error: FramegateError): void {
    this.#context.stats.countError(error.code);
    this.#fail(status, withRoute(error, this.#context.config.name));
  }

  #fail(status: number, error: FramegateError): void {
    if (!this.#end(error)) return;
    this.open = false;
    respondWithError(this.#response, status, error, this.#frames.empty ? undefined : this.#frames.take());
    this.#limitReading();
  }

  /** Returns false if it has ended before. */
  #end(cause: FramegateError): boolean {
    if (this.#ended) return false;
    this.#ended = true;
    this.#cancelTimer?.();
    // Deferred, since the session may be what is calling this method.
    queueMicrotask(() => {
      // A session cancels the requests of a client that has left, but would still write a send, so that is done here.
      if (this.#isSend) this.session?.cancel(CALL_ID);
      this.session?.onClose(cause);
    });
    return true;
  }

  #limitReading(): void {
    const { config, clock, stats } = this.#context;
    if (config.timeouts.stall === Infinity) return;
    this.#cancelTimer = clock.after(config.timeouts.stall, () => {
      stats.countError('SLOW_CLIENT');
      this.#response.destroy();
    });
  }
}
