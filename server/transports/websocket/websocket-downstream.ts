import type { Socket } from 'node:net';
import { errorNumber } from '../../../shared/error-records.js';
import { FramegateError } from '../../../shared/errors.js';
import { NO_BYTES } from '../../../shared/protocol.js';
import { type Flushable, scheduleFlush } from '../../net/flush.js';
import { PacedSocket } from '../../net/paced-socket.js';
import { SocketWriter } from '../../net/socket-writer.js';
import { ignoreError } from '../../net/sockets.js';
import { WebSocket } from '../../net/ws.js';
import { CONGESTED_BYTES, type DownstreamCallbacks } from '../../session/downstream.js';
import { type Clock, DeadlineTimer, showDuration, systemClock } from '../../util/clock.js';
import type { CloseReason } from '../../util/errors.js';

const MAX_REASON_BYTES = 123;
const NORMAL_CLOSURE = 1000;
const MESSAGE_TOO_BIG = 1009;
/** One missed ping may be the bridge's own delay. */
const MISSED_PINGS = 2;

/**
 * `ws` answers a protocol error with a bare close code. This hands the error to the downstream, which can name the
 * cause. It relies on how `ws` calls `close` itself: with a code alone only for such an error.
 */
export class DownstreamSocket extends WebSocket {
  downstream: WebSocketDownstream | undefined;

  override close(code?: number, reason?: string | Buffer): void {
    if (this.downstream && code !== undefined && reason === undefined) this.downstream.onProtocolError(code);
    else super.close(code, reason);
  }
}

export interface DownstreamSettings {
  readonly clock: Clock;
  readonly ping: number;
  readonly stall: number;
  /** The size at which `ws` refuses a message. */
  readonly maxMessage: number;
  /** Every open downstream of the bridge. */
  readonly downstreams: Set<WebSocketDownstream>;
  /** Gives the slot back, if no session ever took it over. */
  readonly releaseSlot: () => void;
}

function closeReason({ code, message }: FramegateError): string {
  const reason = Buffer.from(`${code}: ${message}`);
  // Decoding as a stream leaves out a character that the cut has split.
  return new TextDecoder().decode(reason.subarray(0, MAX_REASON_BYTES), { stream: true });
}

/** What plain and framegate.v1 clients have in common: one write a tick, backpressure, pings and a flushed close. */
export abstract class WebSocketDownstream implements Flushable {
  session: DownstreamCallbacks | undefined;
  protected readonly socket: Socket;
  protected readonly writer: SocketWriter;
  protected closing = false;
  protected readonly input: PacedSocket;
  readonly #ws: DownstreamSocket;
  readonly #settings: DownstreamSettings;
  #cancelPing: (() => void) | undefined;
  #scheduled = false;
  #congested = false;
  /** The latest ping that came while a pong was being written, or null if none did. Unset with no pong under way. */
  #unansweredPing: Buffer | null | undefined;
  #missedPings = 0;
  #bytesAtPing = -1;
  #cutOff: DeadlineTimer | undefined;
  #grace = Infinity;
  #cause: FramegateError | undefined;

  constructor(ws: DownstreamSocket, socket: Socket, settings: DownstreamSettings) {
    this.#ws = ws;
    this.socket = socket;
    this.writer = new SocketWriter(socket, () => this.#updateCongestion());
    this.input = new PacedSocket(socket);
    this.#settings = settings;
    ws.downstream = this;
    settings.downstreams.add(this);
    if (settings.ping !== Infinity) this.#schedulePing();
    ws.on('message', (data, isBinary) => this.closing || this.onMessage(data as Buffer, isBinary));
    ws.on('ping', (data) => this.#pong(data));
    ws.on('error', ignoreError);
    ws.on('close', (code) => this.afterMessages(() => this.#onClose(code)));
  }

  protected abstract onMessage(message: Buffer, isBinary: boolean): void;
  /** Writes what this tick has gathered, or with `open` false, forgets it. */
  protected abstract writeBatch(open: boolean): void;

  get open(): boolean {
    return this.#ws.readyState === WebSocket.OPEN && this.socket.writable;
  }

  get congested(): boolean {
    return this.#congested;
  }

  get backlog(): number {
    return this.writer.backlog;
  }

  pause(): void {
    this.input.pause();
  }

  resume(): void {
    this.input.resume();
  }

  close({ error, clean, closeCode }: CloseReason): void {
    if (this.closing) return;
    this.closing = true;
    this.#writeBatch();
    this.#cancelPing?.();
    // A paused socket would hide the client's answer.
    this.resume();
    const code = closeCode ?? (clean ? NORMAL_CLOSURE : 4000 + errorNumber(error));
    const sendClose = (): void => {
      this.#ws.close(code, clean ? '' : closeReason(error));
      this.#cutOffIn(this.#grace);
    };
    if (!this.backlog || !this.socket.writable) sendClose();
    else {
      // `ws` gives up 30 s after its close frame is queued, which a slow reader may not have reached by then.
      this.socket.write(NO_BYTES, sendClose);
      this.#cutOffIn(this.#settings.stall);
    }
  }

  /** Waits no longer than `grace` for the client's answer to the close frame. With 0, not even for the flush. */
  shortenLinger(grace: number): void {
    this.#grace = grace;
    if (!grace) this.#ws.terminate();
    else if (this.#ws.readyState !== WebSocket.OPEN) this.#cutOffIn(grace);
  }

  /** `ws` has refused a frame, and reads no further. */
  onProtocolError(code: number): void {
    const tooBig = `a message is over ${this.#settings.maxMessage} bytes, the most that maxFrameSize allows`;
    const malformed = 'a WebSocket frame is malformed, or its text is not UTF-8';
    if (code === MESSAGE_TOO_BIG) this.end({ error: new FramegateError('FRAME_TOO_LARGE', tooBig) });
    else this.end({ error: new FramegateError('BAD_PAYLOAD', malformed), closeCode: code });
  }

  /** Closes, through the session if there is one. */
  end(reason: CloseReason): void {
    (this.session ?? this).close(reason);
  }

  flush(): void {
    this.#scheduled = false;
    this.#writeBatch();
    this.#updateCongestion();
  }

  protected schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    scheduleFlush(this);
  }

  /** Writes bytes that other clients may be given too, after all that was gathered before. */
  protected writeShared(bytes: Uint8Array): void {
    if (this.closing) return;
    this.#writeBatch();
    if (this.open) this.writer.write(bytes, undefined, true);
    this.#updateCongestion();
  }

  /** Calls `act` once every message that has come has been dealt with. */
  protected afterMessages(act: () => void): void {
    act();
  }

  /** Each ping interval, unless the client is not reading. */
  protected onPingInterval(): void {}

  /** `congested` may have changed. */
  protected onBackpressure(): void {
    this.session?.onBackpressure();
  }

  #writeBatch(): void {
    this.writeBatch(this.open);
  }

  #updateCongestion(): void {
    const congested = this.backlog > (this.#congested ? CONGESTED_BYTES / 2 : CONGESTED_BYTES);
    if (congested === this.#congested) return;
    this.#congested = congested;
    this.onBackpressure();
  }

  /**
   * Sends one pong at a time, or they would pile up for a client that does not read. The WebSocket protocol allows
   * answering only the latest ping.
   */
  #pong(data: Buffer): void {
    if (this.#unansweredPing !== undefined) {
      this.#unansweredPing = data;
      return;
    }
    this.#unansweredPing = null;
    this.#ws.pong(data, false, (error) => {
      const next = this.#unansweredPing;
      this.#unansweredPing = undefined;
      if (next && !error) this.#pong(next);
    });
  }

  #schedulePing(): void {
    this.#cancelPing = this.#settings.clock.after(this.#settings.ping, () => this.#ping());
  }

  #ping(): void {
    this.#schedulePing();
    // A pong cannot be seen while the client is paused or congested, so `timeouts.stall` applies then instead.
    const excused = this.input.held || this.#congested || this.socket.bytesRead !== this.#bytesAtPing;
    this.#missedPings = excused ? 0 : this.#missedPings + 1;
    this.#bytesAtPing = this.socket.bytesRead;
    if (this.#missedPings >= MISSED_PINGS) {
      const interval = showDuration(this.#settings.ping);
      this.#cause = new FramegateError('TIMEOUT', `the client stopped answering pings (${interval})`);
      this.#ws.terminate();
    } else if (!this.#congested) {
      this.#ws.ping();
      this.onPingInterval();
    }
  }

  #cutOffIn(delay: number): void {
    if (this.#ws.readyState === WebSocket.CLOSED) return;
    this.#cutOff ??= new DeadlineTimer(systemClock, () => this.#ws.terminate());
    this.#cutOff.set(systemClock.now() + delay);
  }

  #onClose(code: number): void {
    this.closing = true;
    this.#cancelPing?.();
    this.#cutOff?.clear();
    this.#settings.downstreams.delete(this);
    if (this.session)
      this.session.onClose(this.#cause ?? new FramegateError('CLOSED', `the client closed the connection (${code})`));
    else this.#settings.releaseSlot();
  }
}
