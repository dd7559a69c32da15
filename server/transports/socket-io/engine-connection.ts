import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket as NetSocket } from 'node:net';
import type { Socket } from 'socket.io';
import { FramegateError } from '../../../shared/errors.js';
import type { ConnectionSlot } from '../../access/admission.js';
import { charge } from '../../net/scheduler.js';
import { CONGESTED_BYTES } from '../../session/downstream.js';
import type { Clock } from '../../util/clock.js';
import { PacedPolling } from './paced-polling.js';

/** About what a queued packet costs besides its data. */
export const PACKET_OVERHEAD = 256;
/** About what Socket.IO spends on a packet, in or out. It does so in later ticks, which the scheduler cannot time. */
const PACKET_MS = 0.02;
/** All that a client may send before it is admitted: room for the tokens of many namespaces. */
const MAX_PREAUTH_BYTES = 256 * 1024;
/** Namespaces that may wait for an answer at once. Each costs far more than the few bytes that ask for it. */
const MAX_PENDING_CONNECTS = 256;
/** Socket.IO's CONNECT packet begins with this. */
const CONNECT = '0';

/** Where Engine.IO writes: a WebSocket's socket, or a poll's response. A proxy may reuse a poll's socket for others. */
export type ResponseStream = NetSocket | ServerResponse;

export interface NamespaceListener {
  /** Engine.IO has emptied its queue. */
  onFlush(): void;
  onBackpressure(): void;
  onClose(cause?: FramegateError): void;
}

export interface EngineSettings {
  readonly clock: Clock;
  /** The backlog at which it is cut off. */
  readonly maxBacklog: number;
  /** How long the connection may stay open with no namespace, and how long it may take to flush once closed. */
  readonly idleTimeout: number;
  /** Called once it has closed and nothing is left to write. */
  readonly onRelease: () => void;
}

/**
 * One Engine.IO connection, which may carry several namespaces. Engine.IO bounds nothing on the way out and reports
 * only handovers, so the backlog is counted here: its own queue, plus what its streams have not written.
 */
export class EngineConnection {
  readonly connection: Socket['conn'];
  readonly slot: ConnectionSlot;
  readonly listeners = new Set<NamespaceListener>();
  congested = false;
  closed = false;
  readonly #settings: EngineSettings;
  readonly #streams = new Set<ResponseStream>();
  readonly #polling: PacedPolling | undefined;
  #queued = 0;
  #pendingConnects = 0;
  #preauthBytes = 0;
  #admitted = false;
  #slotLent = false;
  #released = false;
  #cause: FramegateError | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(connection: Socket['conn'], slot: ConnectionSlot, settings: EngineSettings) {
    this.connection = connection;
    this.slot = slot;
    this.#settings = settings;
    // Otherwise a closed connection keeps a timer, and with it the process, for 30 s in the hope of one more poll.
    connection.transport.discard();
    // Its `onData` is protected in the types alone. Version 3 of Engine.IO, which has other separators, is not served.
    if (connection.transport.name === 'polling') this.#polling = new PacedPolling(connection.transport as never);
    connection.on('packet', () => charge(PACKET_MS));
    connection.on('packetCreate', ({ data }: { data?: string | Buffer }) => this.#queue(data?.length ?? 0));
    connection.on('flush', () => {
      this.#queued = 0;
      for (const listener of this.listeners) listener.onFlush();
      if (this.congested) setImmediate(() => this.#updateCongestion());
    });
    connection.on('data', (data: string | Buffer) => {
      if (data?.[0] === CONNECT && ++this.#pendingConnects > MAX_PENDING_CONNECTS) this.destroy();
    });
    connection.once('close', () => this.#onClose());
    this.#restartIdleTimer();
  }

  /** What Engine.IO has not handed to a stream yet. */
  get queued(): number {
    return this.#queued;
  }

  get backlog(): number {
    let backlog = this.#queued;
    for (const stream of this.#streams) backlog += stream.writableLength;
    return backlog;
  }

  /** One of its requests, and where the answer goes. */
  trackRequest(request: IncomingMessage, stream: ResponseStream): void {
    this.#streams.add(stream);
    stream.on('drain', () => this.#updateCongestion());
    stream.once('close', () => {
      this.#streams.delete(stream);
      this.#updateCongestion();
      this.#releaseIfDone();
    });
    const upgraded = stream === request.socket;
    if (!upgraded && request.method === 'POST' && this.#polling?.trackPost(stream as ServerResponse) === false)
      this.destroy();
    let probed = 0;
    // Unlike `on`, this does not start the flow before Engine.IO is listening.
    (upgraded ? stream : request).prependListener('data', ({ length }: Buffer) => {
      if (!this.#admitted) this.#preauthBytes += length;
      // Until an upgrade completes, Engine.IO answers each probe outside its queue, so probes need their own limit.
      if (upgraded && this.connection.transport.name !== 'websocket') probed += length;
      if (Math.max(this.#preauthBytes, probed) > MAX_PREAUTH_BYTES) this.destroy();
    });
  }

  /** The connection's own slot serves one namespace at a time. Others need their own. */
  lendSlot(): ConnectionSlot | undefined {
    if (this.#slotLent) return undefined;
    this.#slotLent = true;
    const release = (): void => {
      this.#slotLent = false;
      if (this.#released) this.slot.release();
    };
    return { ...this.slot, release };
  }

  /** A namespace that the client asked for has been admitted or refused. */
  onConnectAnswered(): void {
    this.#pendingConnects--;
  }

  addListener(listener: NamespaceListener): void {
    this.#admitted = true;
    this.listeners.add(listener);
    this.#cancelTimer?.();
  }

  removeListener(listener: NamespaceListener): void {
    if (this.listeners.delete(listener) && !this.listeners.size && !this.closed) this.#restartIdleTimer();
  }

  destroy(): void {
    this.connection.close(true);
    this.#onClose();
    for (const stream of this.#streams) stream.destroy();
    // A response that waits behind another on its socket never reports a close.
    this.#streams.clear();
    this.#releaseIfDone();
  }

  #queue(size: number): void {
    const { maxBacklog } = this.#settings;
    charge(PACKET_MS);
    this.#queued += PACKET_OVERHEAD + size;
    if (this.backlog > maxBacklog) {
      this.#cause = new FramegateError('SLOW_CLIENT', `the client left over ${maxBacklog} bytes unread`);
      this.destroy();
    } else if (!this.congested && this.backlog > CONGESTED_BYTES) process.nextTick(() => this.#updateCongestion());
  }

  #restartIdleTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.#settings.clock.after(this.#settings.idleTimeout, () => this.destroy());
  }

  #updateCongestion(): void {
    const congested = !this.closed && this.backlog > CONGESTED_BYTES;
    if (congested === this.congested) return;
    this.congested = congested;
    for (const listener of this.listeners) listener.onBackpressure();
  }

  #onClose(): void {
    if (this.closed) return;
    this.closed = true;
    this.#restartIdleTimer();
    for (const listener of this.listeners) listener.onClose(this.#cause);
    this.#releaseIfDone();
  }

  #releaseIfDone(): void {
    if (!this.closed || this.#streams.size || this.#released) return;
    this.#released = true;
    this.#cancelTimer?.();
    if (!this.#slotLent) this.slot.release();
    this.#settings.onRelease();
  }
}
