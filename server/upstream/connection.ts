import type { Duplex } from 'node:stream';
import { FramegateError } from '../../shared/errors.js';
import type { Decoder } from '../../shared/framing/types.js';
import type { Interceptor } from '../interceptors/interceptor.js';
import { interceptorsFromConnect } from '../interceptors/interceptor-table.js';
import type { ConnectionInfo } from '../model/connections.js';
import type { RouteConfig } from '../model/route.js';
import { beginRead, endRead } from '../net/flush.js';
import { describeSocketError } from '../net/sockets.js';
import type { UpstreamEvent } from '../telemetry/events.js';
import type { RouteStats } from '../telemetry/route-stats.js';
import type { Clock } from '../util/clock.js';
import { type CloseReason, reword, toFramegateError } from '../util/errors.js';
import { CloseTimer } from './close-timer.js';
import type { ConnectionSet } from './connection-set.js';
import { ConnectionTimers, type TimeoutCallbacks } from './connection-timers.js';
import { FrameWriter } from './frame-writer.js';
import { UnframedBytes } from './unframed-bytes.js';

export interface UpstreamCallbacks {
  onFrame(payload: Uint8Array): void;
  /** Follows the last frame of each read. */
  onReadComplete(): void;
  onDrain(): void;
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

/** One socket to a backend, as whole frames. It is a dispatcher's `FrameSink`. */
export class UpstreamConnection implements TimeoutCallbacks {
  readonly info: ConnectionInfo;
  readonly interceptors: Interceptor[];
  callbacks: UpstreamCallbacks | undefined;
  readonly #socket: Duplex;
  readonly context: ConnectionContext;
  readonly #writer: FrameWriter;
  readonly #timers: ConnectionTimers;
  #decoder: Decoder | undefined;
  #skipped = 0;
  #lastPayload: Uint8Array | undefined;
  #unframed: UnframedBytes | undefined;
  #hasReceived = false;
  #wasFull = false;
  #paused = false;
  #announced = false;
  #device: string | undefined;
  /** Set once it has ended. */
  #cause: FramegateError | undefined;
  #closeTimer: CloseTimer | undefined;

  constructor(socket: Duplex, context: ConnectionContext, info: ConnectionInfo) {
    this.info = info;
    this.#socket = socket;
    this.context = context;
    this.interceptors = interceptorsFromConnect(context.config, this);
    this.#writer = new FrameWriter(socket, context.config, () => this.#onWriteProgress());
    this.#timers = new ConnectionTimers(context.config, context.clock, this, this.#writer);
    this.discarding = false;
    context.connections.add(this);
    context.stats.sockets++;
    socket.on('data', (chunk) => {
      beginRead();
      this.#onData(chunk);
      endRead();
    });
    socket.on('end', () => this.#onEnd());
    socket.on('error', (error) => this.#onError(error));
    socket.on('close', () => this.#onSocketClose());
  }

  get writable(): boolean {
    if (!this.#writer.full) return !this.#cause;
    this.#wasFull = true;
    return false;
  }

  get inFrame(): boolean {
    return this.#decoder?.inFrame ?? false;
  }

  get unwritten(): number {
    return this.#writer.unwritten;
  }

  /** While set, input is thrown away, along with any frame that had begun. */
  set discarding(discarding: boolean) {
    if (discarding === !this.#decoder) return;
    this.#decoder = discarding ? undefined : this.context.config.framing.decoder((payload) => this.#onFrame(payload));
    this.#unframed = undefined;
    this.#skipped = 0;
    if (!this.#cause) this.#timers.onRead(false);
  }

  /** The socket has passed its handshake. Only then do its events begin. */
  announce(device?: string): void {
    this.#device = device;
    this.#announced = true;
    // It may hold the end of a handshake's frame.
    this.#unframed = undefined;
    this.context.stats.telemetry.emit('upstream:open', this.#event());
  }

  write(payload: Uint8Array): void {
    const { config, stats } = this.context;
    if (this.#writer.ended)
      throw new FramegateError('CLOSED', 'the socket is half-closed, so nothing more can be sent');
    stats.bytesToBackend += this.#writer.write(payload);
    stats.framesToBackend++;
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
    if (this.#paused || this.#cause) return;
    this.#paused = true;
    this.#timers.pause();
    this.#socket.pause();
  }

  resume(): void {
    if (!this.#paused) return;
    this.#paused = false;
    this.#timers.resume();
    this.#socket.resume();
  }

  explain(error: FramegateError): FramegateError {
    if (this.#unframed) return this.#unframed.explain(error, this.context.config.framing);
    if (this.#hasReceived || !this.#writer.total || error.code !== 'TIMEOUT') return error;
    // A backend that never sees the end of a request says nothing at all.
    const advice = 'the backend has sent nothing, so check the framing with framegate detect';
    return reword(error, error.code, (message) => `${message}; ${advice}`);
  }

  /** Gives new callbacks what the earlier ones had kept. */
  replay(frames: readonly Uint8Array[], reason: CloseReason | undefined): void {
    this.#guard(() => {
      for (const frame of frames) this.callbacks?.onFrame(frame);
      if (!reason) this.callbacks?.onReadComplete();
    });
    if (reason) this.#reportClose(reason);
  }

  /** Reports the close at once, then flushes and closes. */
  close(reason: CloseReason): void {
    if (this.#cause) return;
    this.resume();
    this.#cause = reason.error;
    this.#timers.stop();
    const { config, stats } = this.context;
    const final = reason.final || this.#writer.ended;
    if (this.#announced) {
      const event = { ...this.#event(), cause: reason.error };
      if (!reason.clean) stats.telemetry.emit('upstream:error', event);
      stats.telemetry.emit('upstream:close', event);
    }
    if (!this.#socket.destroyed) {
      this.#writer.end();
      this.#closeTimer = new CloseTimer(this.#socket, !!reason.clean, this.#writer.total, config);
    }
    this.#reportClose({ ...reason, final });
  }

  /** The bridge is stopping, and will not wait long for a backend that has all its bytes. */
  shortenLinger(): void {
    this.#closeTimer?.shortenLinger();
  }

  destroy(reason: CloseReason): void {
    this.close(reason);
    this.#socket.destroy();
  }

  whenClosed(): Promise<void> {
    return new Promise((resolve) => {
      if (this.context.connections.has(this)) this.#socket.once('close', () => resolve());
      else resolve();
    });
  }

  onGap(): void {
    this.#guard(() => {
      this.#decoder?.silence?.();
      this.#unframed = this.#lastPayload = undefined;
      this.callbacks?.onReadComplete();
    });
  }

  onTimeout(error: FramegateError, inFrame: boolean): void {
    if (inFrame) this.#rejectInput(error);
    else this.close({ error });
  }

  #onData(chunk: Uint8Array): void {
    const decoder = this.#decoder;
    if (this.#cause || !decoder) return;
    this.#hasReceived = true;
    this.context.stats.bytesFromBackend += chunk.length;
    try {
      decoder.push(chunk);
    } catch (thrown) {
      this.#noteLeftovers(chunk, true);
      this.#rejectInput(asFrameError(thrown));
    }
    if (this.#cause) return;
    const skipped = (decoder.skipped ?? 0) - this.#skipped;
    if (skipped) {
      this.#skipped += skipped;
      this.context.stats.countDrop('junk', skipped);
    }
    const inFrame = decoder.inFrame ?? false;
    this.#noteLeftovers(chunk, inFrame || (skipped > 0 && !this.#lastPayload));
    this.#timers.onRead(inFrame);
    this.callbacks?.onReadComplete();
  }

  #onFrame(payload: Uint8Array): void {
    if (this.#cause) return;
    this.#lastPayload = payload;
    this.context.stats.framesFromBackend++;
    if (!this.interceptors.length || !this.#isTaken(payload)) this.callbacks?.onFrame(payload);
  }

  #isTaken(payload: Uint8Array): boolean {
    return this.interceptors.some((interceptor) => interceptor.onDecoded?.(payload));
  }

  #noteLeftovers(chunk: Uint8Array, any: boolean): void {
    if (this.#lastPayload) this.#unframed = any ? UnframedBytes.after(chunk, this.#lastPayload) : undefined;
    else if (this.#unframed) this.#unframed.add(chunk);
    else if (any) this.#unframed = new UnframedBytes(chunk);
    this.#lastPayload = undefined;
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
    if (nak && !this.#writer.ended) this.#writer.writeUnframed(nak);
    this.close({ error: this.explain(error) });
  }

  #onWriteProgress(): void {
    if (this.#cause) return;
    this.#timers.onWrite();
    if (this.#writer.full || !this.#wasFull) return;
    this.#wasFull = false;
    this.callbacks?.onDrain();
  }

  #onEnd(): void {
    if (this.#cause) return;
    this.#guard(() => this.#decoder?.end());
    const clean = this.#writer.unwritten === 0;
    const message = `the backend closed the connection${clean ? '' : ' before all was written'}`;
    if (this.#lastPayload) this.#unframed = undefined;
    const error = this.explain(new FramegateError('UPSTREAM_CLOSED', message));
    this.close({ error, clean, final: this.context.config.framing.receiveEndsStream });
  }

  #onError(thrown: Error): void {
    const inFrame = this.inFrame ? ' inside a frame' : '';
    const streamCode = inFrame ? 'TRUNCATED_FRAME' : 'UPSTREAM_CLOSED';
    const code = this.context.config.datagrams ? 'UPSTREAM_UNREACHABLE' : streamCode;
    const error = new FramegateError(code, `lost ${this.info.shown}${inFrame}: ${describeSocketError(thrown)}`);
    this.close({ error: thrown instanceof FramegateError ? thrown : this.explain(error) });
  }

  #onSocketClose(): void {
    this.context.connections.delete(this);
    this.context.stats.sockets--;
    if (!this.#cause) this.#onError(new Error('the socket closed'));
  }

  #reportClose(reason: CloseReason): void {
    const { callbacks } = this;
    this.callbacks = undefined;
    callbacks?.onClose(reason);
  }

  #event(): UpstreamEvent {
    const { id, shown, client } = this.info;
    return { route: this.context.config.name, id, address: shown, client, device: this.#device };
  }
}
