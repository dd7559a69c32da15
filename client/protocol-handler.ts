// The life of a connection. It dials, and once the backend is ready it runs `setup` and opens. When the WebSocket or a
// shared backend drops, it is reconnecting until the next READY, and calls wait. `close()` takes no more calls, and
// leaves the state alone until the sends that were made have been answered. When the user leaves the page, the
// WebSocket is closed, and the connection is reconnecting until the page is shown again.

import { readError } from '../shared/error-records.js';
import { FramegateError, messageOf } from '../shared/errors.js';
import * as v1 from '../shared/protocol.js';
import { MAX_DELAY_MS } from '../shared/timers.js';
import { type AnyOptions, type CheckedCodec, resolveCodec, toText } from './codecs.js';
import { watchPage } from './page-lifecycle.js';
import { type PendingCall, PendingCalls } from './pending-calls.js';
import { withPermission } from './permissions.js';
import { backoff, needsTrial } from './redial.js';
import { Socket, showUrl } from './socket.js';
import { notify, Subscribers, UNREAD_LIMIT } from './subscribers.js';
import type { State, StateListener } from './types.js';

/** A connection that lasted this long, or carried a reply, was stable, so its loss starts the backoff afresh. */
const STABLE_AFTER_MS = 1000;

/** A first dial counts as `reconnecting` too. */
type ConnectionState = State | 'setup';

export class ProtocolHandler {
  readonly timeout: number;
  readonly codec: CheckedCodec;
  readonly subscribers = new Subscribers((error) => this.#report(error, false));
  readonly stateListeners = new Set<StateListener>();
  readonly #ping = (): void => this.#socket?.ping(this.calls.bytes);
  readonly calls: PendingCalls = new PendingCalls(() => this.wake(), this.#ping);
  readonly #url: URL;
  readonly #options: AnyOptions;
  readonly #setup: () => unknown;
  /** Tells the bridge which WebSocket a new one replaces. The time keeps it unique if `Math.random` is stubbed. */
  readonly #instance = `${Math.random()}${performance.now()}`;
  #state: ConnectionState = 'reconnecting';
  #socket: Socket | undefined;
  /** Set while the backend is ready. */
  #serverInfo: v1.ServerInfo | undefined;
  /** Grows with each drop, so that a token or a `setup` that resolves after a drop can be ignored. */
  #epoch = 0;
  #failures = 0;
  /** How many WebSockets in a row have failed to open. */
  #unopened = 0;
  #dialledAt = 0;
  /** The cost of the frames received for which the bridge has had no CREDIT yet. */
  #uncredited = 0;
  #flushing = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #reconnects: boolean | undefined;
  #stopWatchingPage: (() => void) | undefined;
  #opening: { resolve(): void; reject(error: unknown): void } | undefined;
  #closing: Promise<void> | undefined;
  #onClosed: (() => void) | undefined;
  /** What new calls fail with, once `close()` was called or the connection has ended. */
  #closedError: FramegateError | undefined;

  constructor(url: URL, options: AnyOptions, setup: () => unknown) {
    this.#url = url;
    this.#options = options;
    this.#setup = setup;
    this.#reconnects = options.wait;
    this.timeout = options.timeout ?? 30_000;
    this.codec = resolveCodec(options.codec);
  }

  /** As the user sees it. */
  get state(): State {
    return this.#state === 'setup' ? 'reconnecting' : this.#state;
  }

  open(): Promise<void> {
    const { signal } = this.#options;
    const abort = (): void => this.#onDisconnect(signal?.reason, v1.FINAL);
    return new Promise<void>((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener('abort', abort);
      this.#opening = { resolve, reject };
      this.#stopWatchingPage = watchPage({
        onLeave: () => this.#onPageLeft(),
        onReturn: () => this.#dial(),
        onWake: this.#ping,
      });
      this.#dial();
    }).finally(() => signal?.removeEventListener('abort', abort));
  }

  call(call: PendingCall): void {
    if (this.#closedError) throw this.#closedError;
    this.calls.add(call);
  }

  close(): Promise<void> {
    this.#closing ??= new Promise((resolve) => {
      if (this.#state === 'closed') return resolve();
      this.#closedError = new FramegateError('CLOSED', 'close() was called', 'not-sent');
      this.#onClosed = resolve;
      this.#reconnects = false;
      this.calls.reject(
        this.#closedError,
        ({ type }) => this.#state !== 'open' || type === v1.REQUEST || type === v1.STREAM,
      );
      this.wake();
    });
    return this.#closing;
  }

  /** Schedules a flush, so that the records of one tick go in one WebSocket message. */
  wake(): void {
    if (this.#flushing) return;
    this.#flushing = true;
    queueMicrotask(() => {
      this.#flushing = false;
      // While a PING is unanswered the WebSocket may be dead. A call that is held back can still go on the next one.
      const serverInfo = this.#socket?.pinging ? undefined : this.#serverInfo;
      this.#socket?.send([...this.#credit(), ...this.calls.release(serverInfo, this.#state === 'open')]);
      if (this.#onClosed && this.calls.all().every((call) => call.cancelled)) {
        this.#onDisconnect(this.#closedError, v1.CLEAN);
      }
    });
  }

  #credit(): v1.WireRecord[] {
    const window = this.#serverInfo?.window;
    if (!window || this.#uncredited < window / 4) return [];
    let unread = Math.max(0, ...[...this.subscribers.loops].map(({ cost }) => cost));
    for (const { queue, cancelled } of this.calls.sent.values()) {
      // This call's next record may be queued behind unread frames, so it would hang if credit were held back.
      if (cancelled || !queue?.cost) {
        unread = 0;
        break;
      }
      unread = Math.max(unread, queue.cost);
    }
    const value = this.#uncredited - unread;
    // Once the window is full, every frame that is read is credited, or the bridge would take a slow loop for stalled.
    if (value < (this.#uncredited < window ? window / 4 : 1)) return [];
    this.#uncredited = unread;
    return [{ type: v1.CREDIT, id: 0, value, body: v1.NO_BYTES }];
  }

  async #dial(): Promise<void> {
    const epoch = this.#epoch;
    const { token, WebSocket: Class = globalThis.WebSocket } = this.#options;
    const onLate = async (): Promise<void> => {
      let cause = `the timeout of ${this.timeout} ms ran out`;
      // A dial waits while the browser asks the user for its permission.
      if (this.#socket?.opened === false) cause = await withPermission(this.#url, cause);
      if (epoch !== this.#epoch || this.#serverInfo) return;
      this.#onDisconnect(new FramegateError('TIMEOUT', `${showUrl(this.#url)} was not ready: ${cause}`, 'not-sent'));
    };
    this.#dialledAt = performance.now();
    this.#timer = setTimeout(onLate, Math.min(this.timeout, MAX_DELAY_MS));
    try {
      const secret = typeof token === 'function' ? await token() : token;
      if (epoch !== this.#epoch) return;
      this.#uncredited = 0;
      this.#socket = new Socket({
        Class,
        url: this.#url,
        hello: { token: secret, instance: this.#instance },
        trial: needsTrial(this.#unopened),
        onRecord: (...record) => this.#onRecord(...record),
        onLost: (error) => this.#onDisconnect(error),
      });
    } catch (error) {
      // Waiting cannot mend a URL that the browser refuses.
      const flags = this.#opening && (error as FramegateError | undefined)?.code === 'BAD_CONFIG' ? v1.FINAL : 0;
      if (epoch === this.#epoch) this.#onDisconnect(error, flags);
    }
  }

  async #onReady(serverInfo: v1.ServerInfo): Promise<void> {
    const epoch = this.#epoch;
    clearTimeout(this.#timer);
    this.#serverInfo = serverInfo;
    this.#socket?.watch(serverInfo.ping);
    try {
      // With no `setup` it opens at once, so frames and a close in this same message still reach the caller.
      if (this.#options.setup) await this.#setup();
    } catch (error) {
      if (!this.#reconnects) this.#opening?.reject(error);
      if (epoch === this.#epoch) this.#onDisconnect(error);
    }
    if (epoch === this.#epoch || this.#state === 'closed') this.#opening?.resolve();
    if (epoch !== this.#epoch) return;
    if (this.#opening) this.#reconnects = this.#options.reconnect !== false;
    this.#opening = undefined;
    this.calls.blockedBy = undefined;
    this.#moveTo('open');
    this.wake();
  }

  #onRecord(type: number, id: number, value: number, body: Uint8Array): void {
    const call = this.calls.sent.get(id);
    this.wake();
    if (type === v1.READY) {
      // The check and the parsing are outside the async `#onReady`, so that a throw closes the WebSocket.
      if (this.#state !== 'reconnecting') throw new Error('a second READY');
      this.#moveTo('setup');
      this.#onReady(JSON.parse(toText(body)));
    } else if (type === v1.MESSAGE || type === v1.PART || type === v1.REPLY) this.#onFrame(type, call, body);
    else if (type === v1.DONE && call) {
      if (call.type === v1.END) this.#reconnects = false;
      this.calls.settle(call);
    } else if (type === v1.ERROR) {
      if (call) this.calls.settle(call, readError(value, body));
      else if (!id) this.#onMessageLost(readError(value, body));
    } else if (type === v1.GOODBYE) this.#onDisconnect(readError(value, body), value, true);
    else if (type === v1.DOWN) {
      const error = readError(value, body);
      if (this.#opening) this.#onDisconnect(error);
      else this.#onInterrupt(error);
    }
  }

  #onFrame(type: number, call: PendingCall | undefined, body: Uint8Array): void {
    const cost = body.length + v1.FRAME_COST;
    if (type !== v1.REPLY) this.#uncredited += cost;
    else if (this.#state === 'open') this.#failures = 0;
    let value: unknown;
    try {
      value = this.codec.decode(body);
    } catch (thrown) {
      const error = thrown as FramegateError;
      if (!call) this.#onMessageLost(error);
      else if (type === v1.REPLY) this.calls.settle(call, error);
      else this.calls.abort(call, error);
      return;
    }
    call?.queue?.put({ value, cost });
    if (call && type === v1.REPLY) this.calls.settle(call, undefined, value);
    const unread = type === v1.MESSAGE ? this.subscribers.post({ value, cost }) : (call?.queue?.cost ?? 0);
    if (unread - cost > UNREAD_LIMIT + (this.#serverInfo?.maxPayload ?? 0)) {
      const message = `over 8 MiB of frames from ${this.#url.pathname} are unread; read faster`;
      this.#onDisconnect(new FramegateError('SLOW_CLIENT', message), v1.FINAL);
    }
  }

  /** The connection stays open. */
  #onMessageLost(error: FramegateError): void {
    this.#report(error, this.subscribers.post({ error }, true) > 0);
  }

  #report(error: FramegateError, isQueued: boolean): void {
    if (!isQueued && !this.stateListeners.size) console.error(error);
    notify(this.stateListeners, this.state, error);
  }

  /** The WebSocket or a shared backend has dropped, and calls wait for the next READY. */
  #onInterrupt(error: FramegateError): void {
    this.#epoch++;
    this.#serverInfo = undefined;
    this.calls.blockedBy = error;
    this.calls.reject(error, (call) => call.fromSetup);
    // Messages also come during `setup`.
    if (this.#state !== 'reconnecting') this.subscribers.post({ error });
    this.#moveTo('reconnecting', error);
  }

  /** A browser keeps the WebSocket of a page that it caches, and with it a dedicated backend's only connection. */
  #onPageLeft(): void {
    // A first dial that is cut short has not failed.
    const redials = this.#reconnects || (this.#opening && !this.#serverInfo);
    this.#onDisconnect(new FramegateError('CLOSED', 'the page was left'), 0, false, !!redials);
    clearTimeout(this.#timer);
  }

  #onDisconnect(thrown: unknown, flags = 0, unwritten = false, redials = this.#reconnects): void {
    if (this.#state === 'closed') return;
    const error = thrown instanceof FramegateError ? thrown : new FramegateError('CLOSED', messageOf(thrown));
    clearTimeout(this.#timer);
    if (this.#socket) this.#unopened = this.#socket.opened ? 0 : this.#unopened + 1;
    this.#socket?.close();
    this.#socket = undefined;
    this.calls.disconnect(error, unwritten);
    if (redials && !(flags & v1.FINAL)) {
      const elapsed = performance.now() - this.#dialledAt;
      if (this.#state === 'open' && elapsed > STABLE_AFTER_MS) this.#failures = 0;
      // From the start of the last dial, since a browser adds a delay of its own to each.
      const delay = backoff(this.#failures++) - elapsed;
      this.#timer = setTimeout(() => this.#dial(), Math.max(0, delay));
      this.#onInterrupt(error);
      if (this.#options.onRetry) notify([this.#options.onRetry], error);
      return;
    }
    this.#reconnects = false;
    this.#stopWatchingPage?.();
    // After a clean end, `connect` still resolves if `setup` succeeds, so that the frames that came can be read.
    if (!(this.#serverInfo && flags & v1.CLEAN)) {
      this.#opening?.reject(thrown === error ? new FramegateError(error.code, error.message, 'not-sent') : thrown);
    }
    this.#epoch++;
    this.#serverInfo = undefined;
    this.#closedError = new FramegateError('CLOSED', `the connection is closed: ${error.message}`, 'not-sent');
    this.calls.reject(error);
    this.calls.stopTimer();
    this.subscribers.finish({ error, done: !!(flags & v1.CLEAN) });
    this.#onClosed?.();
    this.#moveTo('closed', flags & v1.CLEAN ? undefined : error);
  }

  #moveTo(state: ConnectionState, error?: FramegateError): void {
    const before = this.state;
    // A listener that was just called may have closed the connection.
    if (before === 'closed') return;
    this.#state = state;
    if (this.state !== before) notify(this.stateListeners, this.state, error);
  }
}
