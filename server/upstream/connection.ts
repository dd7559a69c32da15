import type { Duplex } from 'node:stream';
import { FramegateError } from '../../shared/errors.js';
import type { Interceptor } from '../interceptors/interceptor.js';
import { interceptorsFromConnect } from '../interceptors/interceptor-table.js';
import type { ConnectionInfo, WriteOrigin } from '../model/connections.js';
import type { PlayedSocket } from '../model/connector.js';
import type { RouteConfig } from '../model/route.js';
import { beginRead, endRead } from '../net/flush.js';
import type { InputConsumer } from '../net/paced-input.js';
import { PacedInput } from '../net/paced-input.js';
import { describeSocketError } from '../net/sockets.js';
import type { UpstreamEvent } from '../telemetry/events.js';
import type { RouteStats } from '../telemetry/route-stats.js';
import type { Clock } from '../util/clock.js';
import { type CloseReason, reword, toFramegateError } from '../util/errors.js';
import { CloseTimer } from './close-timer.js';
import type { ConnectionSet } from './connection-set.js';
import { ConnectionTimers, type TimeoutCallbacks } from './connection-timers.js';
import { EchoFilter } from './echo-filter.js';
import { FrameReader } from './frame-reader.js';
import { FrameWriter } from './frame-writer.js';
import { HandshakeSecrets } from './handshake-secrets.js';
import { noteFramingWorks, type SilentSocket, whyNoAnswer } from './no-answer.js';
import type { ProgressCallbacks } from './read-progress.js';
import { ReadProgress } from './read-progress.js';
import { SocketTrace } from './trace/socket-trace.js';

export interface UpstreamCallbacks {
  onFrame(payload: Uint8Array): void;
  /** Follows the last frame of each read. */
  onReadComplete(): void;
  onDrain(): void;
  /** The backend is working through what was written, and had read `from` bytes before. */
  onBackendReading?(from: number): void;
  /** The frames so far must be passed on before any more are decoded. */
  readonly saturated?: boolean;
  /** Called once, and last. */
  onClose(reason: CloseReason): void;
}

export interface ConnectionContext {
  readonly config: RouteConfig;
  readonly stats: RouteStats;
  readonly connections: ConnectionSet;
  readonly clock: Clock;
}

function asFrameError(thrown: unknown): FramegateError {
  return toFramegateError(thrown, 'BAD_FRAME', "a function in the route's options threw on a frame");
}

function createEchoFilter(connection: UpstreamConnection): EchoFilter | undefined {
  const { config, clock } = connection.context;
  const { framing, datagrams, replies, timeouts } = config;
  if (!replies.echo) return undefined;
  return new EchoFilter({
    framing,
    datagrams,
    repeatTimeout: timeouts.reply,
    now: () => clock.now(),
    onRepeat: (bytes, end) => connection.trace?.onEcho(bytes, end),
  });
}

/** One socket to a backend, as whole frames. It is a dispatcher's `FrameSink`. */
export class UpstreamConnection implements TimeoutCallbacks, InputConsumer, ProgressCallbacks {
  readonly flushesAtOnce = true;
  readonly info: ConnectionInfo;
  readonly interceptors: Interceptor[];
  callbacks: UpstreamCallbacks | undefined;
  readonly socket: Duplex;
  readonly context: ConnectionContext;
  /** Set on a route with a handshake. */
  readonly secrets: HandshakeSecrets | undefined;
  readonly #played: PlayedSocket | undefined;
  readonly #writer: FrameWriter;
  readonly #echo: EchoFilter | undefined;
  readonly #timers: ConnectionTimers;
  readonly #input: PacedInput;
  readonly #progress: ReadProgress;
  readonly reader: FrameReader;
  #wasFull = false;
  /** True during `consume`, so that `hasUndecoded` does not count the chunk that is being decoded. */
  #decoding = false;
  #hasFramed = false;
  /** How many bytes had been written when `announce` was called. Unset until then. */
  handshakeEnd: number | undefined;
  device: string | undefined;
  #trace: SocketTrace | undefined;
  /** Set once it has ended. */
  #cause: FramegateError | undefined;
  #closeTimer: CloseTimer | undefined;

  constructor(socket: Duplex, context: ConnectionContext, info: ConnectionInfo) {
    this.info = info;
    this.socket = socket;
    this.#played = 'prepareWrite' in socket ? (socket as PlayedSocket) : undefined;
    this.context = context;
    this.secrets = context.config.handshake && new HandshakeSecrets();
    this.interceptors = interceptorsFromConnect(context.config, this);
    this.#echo = createEchoFilter(this);
    this.#writer = new FrameWriter(socket, context.config, () => this.#onWriteProgress(), this.#echo);
    this.#progress = new ReadProgress(socket, this.#writer, context.config, this);
    this.#input = new PacedInput(socket, this);
    this.reader = new FrameReader(context.config, context.stats, (payload) => this.#onFrame(payload), this.#echo);
    this.#timers = new ConnectionTimers(context.config, context.clock, this, this.#writer);
    context.connections.add(this);
    context.stats.sockets++;
    socket.on('data', (chunk) => this.#onData(chunk));
    socket.on('end', () => this.#input.afterInput(() => this.#onEnd()));
    socket.on('error', (error) => this.#afterReadable(() => this.#onError(error)));
    socket.on('close', () => this.#onSocketClose());
  }

  /** Set while its route is watched. */
  get trace(): SocketTrace | undefined {
    const { tap } = this.context.stats;
    if (tap !== this.#trace?.tap) this.#trace = tap && new SocketTrace(tap, this);
    return this.#trace;
  }

  get writable(): boolean {
    if (!this.#writer.full) return !this.#cause;
    this.#onFull();
    return false;
  }

  get windowFull(): boolean {
    const isFull = this.#isWindowFull();
    if (isFull) this.#onFull();
    return isFull;
  }

  get congested(): boolean {
    return this.#wasFull && (this.#progress.seenUnread > 0 || !!this.#echo?.full);
  }

  get inFrame(): boolean {
    return this.reader.inFrame;
  }

  get hasUndecoded(): boolean {
    return this.#input.waiting > 0 && !this.#input.paused && !this.#decoding;
  }

  /** Bytes have been read that are not yet part of a whole frame. */
  get holdsInput(): boolean {
    return this.#input.waiting > 0 || this.inFrame;
  }

  get saturated(): boolean {
    return this.callbacks?.saturated ?? false;
  }

  get written(): number {
    return this.#writer.total;
  }

  get unwritten(): number {
    return this.#writer.unwritten;
  }

  watchReading(): void {
    this.#progress.watch();
  }

  confirmRead(count: number): void {
    this.#progress.confirm(count);
    // By id, the apparent reply may be an event that was sent before the request arrived, so the echo may still come.
    if (!this.context.config.replies.ids) this.#echo?.forgetUpTo(count);
  }

  /** The socket has passed its handshake. Only then do its events begin. */
  announce(device?: string): void {
    this.device = device;
    this.handshakeEnd = this.#writer.total;
    // Later errors must not quote the end of a handshake's frame.
    this.reader.forgetUnframed();
    this.context.stats.telemetry.emit('upstream:open', this.#event());
    this.trace?.onOpen();
  }

  /** What is written with no `origin` belongs to the handshake, or answers a frame before the socket is announced. */
  write(payload: Uint8Array, awaitsReply = false, origin: WriteOrigin = 'answer'): void {
    const { config, stats } = this.context;
    if (this.#writer.ended)
      throw new FramegateError('CLOSED', 'the socket is half-closed, so nothing more can be sent');
    const play = this.#played?.prepareWrite(payload, origin === 'answer');
    stats.bytesToBackend += this.#writer.write(payload, awaitsReply && !config.replies.ids);
    stats.framesToBackend++;
    play?.();
    if (this.handshakeEnd === undefined) this.secrets?.add(payload);
    if (stats.tap) this.#traceWrite(origin, payload);
    // The next bytes answer this payload, so they must not be joined to a prompt left over from the handshake.
    this.reader.dropStale();
    if (config.framing.sendEndsStream) this.end();
  }

  end(): void {
    this.#writer.end();
  }

  whenFlushed(report: (error?: FramegateError) => void): void {
    const reset = 'the socket was reset while the payload was being written';
    this.#writer.whenFlushed((flushed) =>
      report(flushed ? undefined : (this.#cause ?? new FramegateError('UPSTREAM_CLOSED', reset))),
    );
  }

  pause(): void {
    if (this.#input.paused || this.#cause) return;
    this.#timers.pause();
    this.#input.pause();
  }

  resume(): void {
    if (!this.#input.paused) return;
    this.#timers.resume();
    this.#echo?.restartWait();
    this.#input.resume();
  }

  explain(error: FramegateError): FramegateError {
    const cause = error.code === 'TIMEOUT' ? whyNoAnswer(this.#silence()) : undefined;
    if (!cause) return this.reader.explain(error) ?? error;
    return reword(error, error.code, (message) => `${message}; ${cause}`);
  }

  /**
   * Passes the frames and the close that were buffered during the handshake to the new callbacks. `first` runs before,
   * and may throw.
   */
  replay(first: () => void, frames: readonly Uint8Array[], reason: CloseReason | undefined): void {
    this.#guard(() => {
      first();
      for (const [index, frame] of frames.entries())
        if (this.callbacks) this.replayFrame(frame, () => this.callbacks?.onFrame(frame), frames.length - index);
      this.trace?.onReplayed();
      // If more of the same read is still to be decoded, no request may be written until that is done too.
      if (!reason && !this.hasUndecoded) this.callbacks?.onReadComplete();
    });
    if (reason) this.#reportClose(reason);
  }

  /**
   * `handle` deals with a frame that was read before the socket was announced, `fromEnd` frames ago if that is known.
   */
  replayFrame(frame: Uint8Array, handle: () => void, fromEnd?: number): void {
    const { trace } = this;
    if (trace) trace.onReplay(frame, handle, fromEnd);
    else handle();
  }

  /** Reports the close at once, then flushes and closes. */
  close(reason: CloseReason): void {
    if (this.#cause) return;
    this.resume();
    this.#cause = reason.error;
    this.#timers.stop();
    const { config, stats } = this.context;
    const final = reason.final || this.#writer.ended;
    this.trace?.onClose(reason.error);
    if (this.handshakeEnd !== undefined) {
      const event = { ...this.#event(), cause: this.secrets?.conceal(reason.error) ?? reason.error };
      if (!reason.clean) stats.telemetry.emit('upstream:error', event);
      stats.telemetry.emit('upstream:close', event);
    }
    if (!this.socket.destroyed) {
      this.#writer.end();
      this.#closeTimer = new CloseTimer(this.socket, !!reason.clean, this.#writer.total, this.#progress, config, stats);
    }
    this.#reportClose({ ...reason, final });
  }

  /** Ends it with no event, and leaves the socket open for the connection that has taken its place. */
  release(): void {
    this.#cause ??= new FramegateError('CLOSED', 'another connection has the socket');
    this.#timers.stop();
    this.#onSocketClose();
  }

  /** The bridge is stopping, and will not wait long for the backend to close its side. */
  shortenLinger(): void {
    this.#closeTimer?.shortenLinger();
  }

  destroy(reason: CloseReason): void {
    this.close(reason);
    this.socket.destroy();
  }

  whenClosed(): Promise<void> {
    return new Promise((resolve) => {
      if (this.context.connections.has(this)) this.socket.once('close', () => resolve());
      else resolve();
    });
  }

  onGap(): void {
    this.#guard(() => {
      this.reader.silence(this.trace);
      this.callbacks?.onReadComplete();
    });
  }

  onTimeout(error: FramegateError, timeout: 'byte' | 'stall' | 'idle'): void {
    if (timeout === 'byte') this.#rejectInput(error);
    else {
      const advice = this.#echo?.full ? '; it has not repeated what was written, so check echo' : '';
      this.close({ error: reword(error, error.code, (message) => message + advice), hung: timeout === 'stall' });
    }
  }

  onReadProgress(from: number | undefined): void {
    if (from !== undefined && !this.#cause) {
      this.#timers.onBackendReading();
      this.callbacks?.onBackendReading?.(from);
    }
    this.#onWriteProgress();
  }

  consume(chunk: Uint8Array): number {
    if (this.#cause) return chunk.length;
    let used = chunk.length;
    this.#decoding = true;
    try {
      const { trace } = this;
      used = trace ? this.#pushTraced(chunk, trace) : this.reader.push(chunk);
    } catch (thrown) {
      this.#rejectInput(asFrameError(thrown));
    }
    // A pause ends the read too: the rest of the chunk counts as not having arrived yet.
    if (!this.#cause && (used === chunk.length || this.#input.paused)) {
      this.#timers.onRead(this.inFrame);
      this.callbacks?.onReadComplete();
    }
    this.#decoding = false;
    // Writes may have been waiting for the backend to echo earlier ones.
    if (this.#echo) this.#onWriteProgress();
    return used;
  }

  #onData(chunk: Uint8Array): void {
    if (!this.context.config.datagrams) {
      this.#input.push(chunk);
      return;
    }
    // Datagrams skip the scheduler: UDP cannot be paused, so they would be lost. Node reads only a few in each turn.
    beginRead();
    this.consume(chunk);
    endRead();
  }

  /** Reports a failure after the frames that came before it, or at once if reading is paused. */
  #afterReadable(act: () => void): void {
    if (this.#input.paused) act();
    else this.#input.afterInput(act);
  }

  #isWindowFull(): boolean {
    return this.context.config.replies.shared && this.#progress.isWindowFull();
  }

  #onFull(): void {
    if (this.#wasFull) return;
    this.#wasFull = true;
    this.#timers.onWrite();
  }

  #silence(): SilentSocket {
    return {
      config: this.context.config,
      reader: this.reader,
      writtenBytes: this.#writer.total,
      unreadBytes: this.#progress.seenUnread,
      hasUndecoded: this.hasUndecoded,
      hasRepeatedLast: this.#echo?.repeatedUpTo === this.#writer.total,
      isMock: !!this.#played,
    };
  }

  // The tracing methods are separate because a closure in their callers would be paid for even with no tap.

  #pushTraced(chunk: Uint8Array, trace: SocketTrace): number {
    return trace.around(() => this.reader.push(chunk, trace));
  }

  #traceWrite(origin: WriteOrigin, payload: Uint8Array): void {
    this.trace?.onWrite(origin, payload, () => this.#writer.lastFrame());
  }

  #onFrame(payload: Uint8Array): void {
    if (this.#trace) this.#traceFrame(this.#trace, payload);
    else this.#handleFrame(payload);
  }

  #traceFrame(trace: SocketTrace, payload: Uint8Array): void {
    trace.onFrame(payload, () => {
      if (this.#cause) trace.tap.mark('dropped', 'closed');
      this.#handleFrame(payload);
    });
  }

  #handleFrame(payload: Uint8Array): void {
    if (this.#cause) return;
    if (!this.#hasFramed) noteFramingWorks(this.context.config);
    this.#hasFramed = true;
    this.context.stats.framesFromBackend++;
    if (!this.interceptors.length || !this.#isTaken(payload)) this.callbacks?.onFrame(payload);
    else this.context.stats.tap?.mark('closeOn');
  }

  #isTaken(payload: Uint8Array): boolean {
    return this.interceptors.some((interceptor) => interceptor.onDecoded?.(payload));
  }

  #guard(work: () => void): void {
    try {
      work();
    } catch (thrown) {
      this.#rejectInput(asFrameError(thrown));
    }
  }

  #rejectInput(error: FramegateError): void {
    const { nak } = this.context.config;
    if (this.#cause) return;
    if (nak && !this.#writer.ended) {
      this.#writer.writeUnframed(nak);
      this.trace?.onWrite('nak', undefined, () => nak);
    }
    this.close({ error: this.reader.explain(error) ?? error, hung: error.code === 'TIMEOUT' });
  }

  #onWriteProgress(): void {
    if (this.#cause) return;
    this.#timers.onWrite();
    // `timeouts.stall` and `timeouts.idle` must not fire while the backend is reading from the kernel's buffer.
    if (this.#writer.unwritten || this.context.config.timeouts.idle !== Infinity) this.#progress.watch();
    if (!this.#wasFull || this.#writer.full) return;
    // The drain is reported even if the window is still full, since a request or a probe may pass a full window.
    this.#wasFull = this.#isWindowFull();
    this.callbacks?.onDrain();
  }

  #onEnd(): void {
    if (this.#cause) return;
    this.#guard(() => this.reader.end(this.trace));
    const clean = this.#writer.unwritten === 0;
    const message = `the backend closed the connection${clean ? '' : ' before all was written'}`;
    const error = this.explain(new FramegateError('UPSTREAM_CLOSED', message));
    this.close({ error, clean, final: this.context.config.framing.receiveEndsStream });
  }

  #onError(thrown: Error): void {
    if (this.#cause) return;
    const inFrame = this.inFrame ? ' inside a frame' : '';
    const streamCode = inFrame ? 'TRUNCATED_FRAME' : 'UPSTREAM_CLOSED';
    const code = this.context.config.datagrams ? 'UPSTREAM_UNREACHABLE' : streamCode;
    const error = new FramegateError(code, `lost ${this.info.shown}${inFrame}: ${describeSocketError(thrown)}`);
    this.close({ error: thrown instanceof FramegateError ? thrown : this.explain(error) });
  }

  #onSocketClose(): void {
    if (!this.context.connections.has(this)) return;
    this.context.connections.delete(this);
    this.context.stats.sockets--;
    this.#progress.stop();
    // After a clean end, the rest of the last read and then that end are still to be passed on.
    if (!this.#cause && !this.socket.readableEnded)
      this.#afterReadable(() => this.#onError(new Error('the socket closed')));
  }

  #reportClose(reason: CloseReason): void {
    const { callbacks } = this;
    this.callbacks = undefined;
    callbacks?.onClose(reason);
  }

  #event(): UpstreamEvent {
    const { id, shown, client } = this.info;
    return { route: this.context.config.name, id, address: shown, client: client?.id, device: this.device };
  }
}
