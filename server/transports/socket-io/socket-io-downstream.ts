import type { Socket } from 'socket.io';
import { type ErrorCode, FramegateError } from '../../../shared/errors.js';
import type { Downstream, DownstreamCallbacks } from '../../session/downstream.js';
import type { MessageBatch } from '../../session/message-batch.js';
import { asBuffer } from '../../util/buffers.js';
import { type CloseReason, GOING_AWAY } from '../../util/errors.js';
import type { EngineConnection, NamespaceListener } from './engine-connection.js';
import { Outbox } from './outbox.js';

/** Admits the client to the namespace, or with an error, refuses it. */
export type OnAdmit = (error?: Error) => void;
type Acknowledge = (answer: object) => void;

/** What a client's `connect_error` gets. */
export function connectError({ code, message }: FramegateError): Error {
  return Object.assign(new Error(`${code}: ${message}`), { data: { code, message } });
}

function errorAnswer({ code, message, outcome }: FramegateError): object {
  return { ok: false, code, message, outcome };
}

function bytesOf(payload: unknown): Uint8Array | undefined {
  if (typeof payload === 'string') return /\p{Cs}/u.test(payload) ? undefined : Buffer.from(payload);
  return payload instanceof Uint8Array ? payload : undefined;
}

/** A Socket.IO client in one namespace. */
export class SocketIoDownstream implements Downstream, NamespaceListener {
  readonly transport = 'socket.io';
  session: DownstreamCallbacks | undefined;
  readonly #socket: Socket;
  readonly #engine: EngineConnection;
  readonly #text: boolean;
  readonly #unsettled = new Map<number, Acknowledge>();
  #admit: OnAdmit | undefined;
  readonly #outbox: Outbox;
  #lastId = 0;
  #closed = false;

  constructor(socket: Socket, engine: EngineConnection, text: boolean, admit: OnAdmit) {
    this.#socket = socket;
    this.#engine = engine;
    this.#text = text;
    this.#admit = admit;
    this.#outbox = new Outbox(engine, (message) =>
      message instanceof FramegateError
        ? socket.emit('failure', errorAnswer(message))
        : socket.emit('message', this.#outgoing(message)),
    );
    engine.addListener(this);
    // Named listeners run a tick later, and not at all if the client has left by then.
    socket.onAny((event, ...parts) => this.#onEvent(event, parts));
    socket.on('disconnect', () => this.onClose());
  }

  get open(): boolean {
    return !this.#closed;
  }

  get congested(): boolean {
    return this.#engine.congested;
  }

  get backlog(): number {
    return this.#engine.backlog + this.#outbox.cost;
  }

  sendReady(): void {
    const admit = this.#admit;
    this.#admit = undefined;
    if (!admit) {
      this.#emit('state', { state: 'open' });
      return;
    }
    admit();
    process.nextTick(() => this.#outbox.open());
  }

  sendDown({ code, message }: FramegateError): void {
    this.#emit('state', { state: 'reconnecting', code, message });
  }

  sendMessage(payload: Uint8Array): void {
    this.#emit('message', this.#outgoing(payload), payload.length);
  }

  sendMessages(batch: MessageBatch, from: number, to: number): void {
    this.#outbox.addMessages(batch, from, to);
  }

  sendLoss(error: FramegateError): void {
    this.#emit('failure', errorAnswer(error));
  }

  sendReply(id: number, payload: Uint8Array): void {
    const acknowledge = this.#unsettled.get(id);
    const answer = { ok: true, payload: this.#outgoing(payload) };
    this.#unsettled.delete(id);
    this.#outbox.add(() => acknowledge?.(answer), payload.length);
  }

  sendDone(id: number): void {
    this.#settle(id, { ok: true });
  }

  sendError(id: number, error: FramegateError): void {
    this.#settle(id, errorAnswer(error));
  }

  /** Only a plain client is paused. This one is refused past its limits. */
  pause(): void {}
  resume(): void {}

  close({ error, final, closeCode }: CloseReason): void {
    if (this.#admit) {
      this.onClose(error);
      return;
    }
    const unwritten = new FramegateError(error.code, error.message, 'not-sent');
    for (const id of this.#unsettled.keys()) this.sendError(id, unwritten);
    if (error.code === 'SLOW_CLIENT') this.#outbox.dropMessages();
    this.#emit('state', { state: 'closed', code: error.code, message: error.message });
    this.#outbox.add(() => {
      // Socket.IO's clients dial again when the connection ends, and not when they are sent out of a namespace.
      if (!final && this.#engine.listeners.size === 1) this.#engine.connection.close();
      else if (closeCode === GOING_AWAY) this.onClose(error);
      else this.#socket.disconnect();
    });
    // A shutdown is about to close the connection, so Socket.IO must be given everything now.
    if (closeCode === GOING_AWAY) this.#outbox.flush();
  }

  onFlush(): void {
    this.#outbox.onRoom();
  }

  onBackpressure(): void {
    this.session?.onBackpressure();
  }

  onClose(cause = new FramegateError('CLOSED', 'the client closed the connection')): void {
    if (this.#closed) return;
    this.#closed = true;
    // Socket.IO keeps a client, and its namespace, until it has had an answer.
    this.#admit?.(connectError(cause));
    this.#admit = undefined;
    this.#engine.removeListener(this);
    this.#outbox.dropMessages();
    // Deferred, since Socket.IO delivers the client's last events a tick after the close.
    process.nextTick(() => this.session?.onClose(cause));
  }

  #onEvent(event: unknown, parts: unknown[]): void {
    const last = parts.at(-1);
    const acknowledge: Acknowledge =
      typeof last === 'function'
        ? (last as Acknowledge)
        : (answer) => 'code' in answer && this.#socket.emit('failure', answer);
    const refuse = (code: ErrorCode, message: string): void =>
      acknowledge(errorAnswer(new FramegateError(code, message, 'not-sent')));
    const payload = bytesOf(parts[0]);
    if (event !== 'request' && event !== 'send')
      refuse('BAD_PAYLOAD', 'the event is not known; emit "request" or "send"');
    else if (!payload) refuse('BAD_PAYLOAD', 'a payload must be a well-formed string or binary data');
    else if (event === 'request' && typeof last !== 'function')
      refuse('BAD_PAYLOAD', 'a request needs an acknowledgement, to carry its reply');
    else if (this.session?.closed) refuse('CLOSED', 'the connection is closing');
    else {
      this.#unsettled.set(++this.#lastId, acknowledge);
      this.session?.submit(this.#lastId, event, payload);
    }
  }

  #settle(id: number, answer: object): void {
    this.#unsettled.get(id)?.(answer);
    this.#unsettled.delete(id);
  }

  /** A copy, since it may wait in Engine.IO's queue. */
  #outgoing(payload: Uint8Array): string | Buffer {
    return this.#text ? asBuffer(payload).toString() : Buffer.from(payload);
  }

  #emit(event: string, data: unknown, size = 0): void {
    this.#outbox.add(() => this.#socket.emit(event, data), size);
  }
}
