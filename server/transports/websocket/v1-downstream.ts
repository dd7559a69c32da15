import type { Socket } from 'node:net';
import { errorRecord } from '../../../shared/error-records.js';
import { FramegateError } from '../../../shared/errors.js';
import { isObject } from '../../../shared/objects.js';
import * as v1 from '../../../shared/protocol.js';
import type { Limits } from '../../model/bridge.js';
import type { InputConsumer } from '../../net/paced-input.js';
import { PacedInput } from '../../net/paced-input.js';
import type { Downstream } from '../../session/downstream.js';
import type { BatchEncoder, MessageBatch } from '../../session/message-batch.js';
import { type Clock, showDuration } from '../../util/clock.js';
import { attempt, type CloseReason } from '../../util/errors.js';
import { jsonBytes } from '../../util/json.js';
import { BINARY } from './data-frames.js';
import { type DownstreamSettings, type DownstreamSocket, WebSocketDownstream } from './websocket-downstream.js';

/** All that a client may send before it is admitted. */
const MAX_PREAUTH_BYTES = 32 * 1024;

/** How many records are read between two checks of the clock. One message may hold a hundred thousand. */
const STEP_RECORDS = 64;

export interface V1Settings extends DownstreamSettings {
  readonly limits: Limits;
  /** The connection is being ended before the client was admitted. */
  readonly onRefusal: (error: FramegateError) => void;
}

export type HelloHandler = (downstream: V1Downstream, hello: Record<string, unknown>) => void;

function malformed(what: string): CloseReason {
  return { error: new FramegateError('BAD_PAYLOAD', `malformed ${v1.SUBPROTOCOL}: ${what}`), final: true };
}

/** One WebSocket message that holds the records, whose sizes add up to `size`. */
function encodeRecords(
  records: readonly v1.WireRecord[],
  size: number,
  allocate: (size: number) => Buffer,
): Uint8Array {
  const frame = allocate(BINARY.size(size) + size);
  return v1.writeRecords(records, frame, BINARY.write(frame, 0, size));
}

const encodeMessages: BatchEncoder = (messages) => {
  const records = messages.map((message) =>
    message instanceof FramegateError
      ? errorRecord(v1.ERROR, 0, message)
      : { type: v1.MESSAGE, id: 0, value: 0, body: message },
  );
  return encodeRecords(
    records,
    records.reduce((sum, { body }) => sum + v1.HEADER_SIZE + body.length, 0),
    Buffer.allocUnsafeSlow,
  );
};

/** Where the first few records of a message end. */
function endOfStep(message: Uint8Array): number {
  let at = 0;
  for (let count = 0; count < STEP_RECORDS; count++) {
    if (message.length - at < (STEP_RECORDS - count) * v1.HEADER_SIZE) return message.length;
    at += v1.HEADER_SIZE + v1.readUint32(message, at + 9);
  }
  return Math.min(at, message.length);
}

/** A client that speaks framegate.v1. */
export class V1Downstream extends WebSocketDownstream implements Downstream, InputConsumer {
  readonly transport = 'framegate.v1';
  /** Set before the client is admitted. */
  serverInfo: v1.ServerInfo | undefined;
  readonly #limits: Limits;
  readonly #messages = new PacedInput(this.input, this);
  readonly #onRefusal: V1Settings['onRefusal'];
  #onHello: HelloHandler | undefined;
  #stopWatching: (() => void) | undefined;
  #records: v1.WireRecord[] = [];
  #size = 0;
  #uncredited = 0;
  /** It is paused because it makes calls and does not read their answers. */
  #overBuffer = false;
  #pausedBySession = false;

  constructor(ws: DownstreamSocket, socket: Socket, settings: V1Settings, onHello: HelloHandler) {
    super(ws, socket, settings);
    this.#limits = settings.limits;
    this.#onRefusal = settings.onRefusal;
    this.#onHello = onHello;
    this.#limitUntilAdmitted(ws, settings.clock);
  }

  override get congested(): boolean {
    return super.congested || this.#overWindow;
  }

  sendReady(): void {
    this.#stopWatching?.();
    this.#queue({ type: v1.READY, id: 0, value: 0, body: jsonBytes(this.serverInfo) });
  }

  sendDown(error: FramegateError): void {
    this.#queue(errorRecord(v1.DOWN, 0, error));
  }

  sendMessage(payload: Uint8Array): void {
    this.#queueOnCredit(v1.MESSAGE, 0, payload);
  }

  /** Only a shared socket has batches, and it takes no credit. */
  sendMessages(batch: MessageBatch, from: number, to: number): void {
    this.writeShared(batch.encode(encodeMessages, from, to));
  }

  sendLoss(error: FramegateError): void {
    this.sendError(0, error);
  }

  sendReply(id: number, payload: Uint8Array, last: boolean): void {
    if (last) this.#queue({ type: v1.REPLY, id, value: 0, body: payload });
    else this.#queueOnCredit(v1.PART, id, payload);
  }

  sendDone(id: number): void {
    this.#queue({ type: v1.DONE, id, value: 0, body: v1.NO_BYTES });
  }

  sendError(id: number, error: FramegateError): void {
    this.#queue(errorRecord(v1.ERROR, id, error));
  }

  override pause(): void {
    this.#pausedBySession = true;
    this.#updatePause();
  }

  override resume(): void {
    this.#pausedBySession = false;
    this.#updatePause();
  }

  override end(reason: CloseReason): void {
    if (!this.session && !this.closing) this.#onRefusal(reason.error);
    super.end(reason);
  }

  override close(reason: CloseReason): void {
    const flags = (reason.final ? v1.FINAL : 0) | (reason.clean ? v1.CLEAN : 0);
    this.#queue(errorRecord(v1.GOODBYE, reason.closeCode ?? 0, reason.error, flags));
    super.close(reason);
  }

  consume(message: Uint8Array): number {
    if (this.closing) return message.length;
    const end = endOfStep(message);
    const records = end < message.length ? message.subarray(0, end) : message;
    if (!v1.readRecords(records, (type, id, value, body) => this.#onRecord(type, id, value, body))) {
      this.end(malformed('a message ends inside a record'));
    }
    // Errors can be many times the size of their calls, and backpressure counts them only once they are flushed.
    if (this.#size > v1.BATCH_SIZE) this.flush();
    return end;
  }

  protected onMessage(message: Buffer, isBinary: boolean): void {
    if (isBinary) this.#messages.push(message);
    else this.#messages.afterInput(() => this.end(malformed('a text message; records are binary')));
  }

  protected override afterMessages(act: () => void): void {
    this.#updatePause();
    this.#messages.afterInput(act);
  }

  protected writeBatch(open: boolean): void {
    const records = this.#records;
    const size = this.#size;
    if (!size) return;
    this.#records = [];
    this.#size = 0;
    if (!open) return;
    this.writer.write(encodeRecords(records, size, Buffer.allocUnsafe));
    // Every call gets a response, so a client that makes calls without reading is paused.
    if (this.backlog > this.#limits.clientBuffer && super.congested) this.#setOverBuffer(true);
  }

  protected override onBackpressure(): void {
    if (!super.congested) this.#setOverBuffer(false);
    super.onBackpressure();
  }

  protected override onPingInterval(): void {
    this.#queue({ type: v1.ALIVE, id: 0, value: 0, body: v1.NO_BYTES });
  }

  get #overWindow(): boolean {
    return !!this.serverInfo?.window && this.#uncredited >= this.serverInfo.window;
  }

  #setOverBuffer(over: boolean): void {
    if (over === this.#overBuffer) return;
    this.#overBuffer = over;
    this.#updatePause();
  }

  #updatePause(): void {
    if ((this.#pausedBySession || this.#overBuffer) && !this.closing && !this.socket.destroyed) this.#messages.pause();
    else this.#messages.resume();
  }

  #onRecord(type: number, id: number, value: number, body: Uint8Array): void {
    const { session } = this;
    if (this.closing) return;
    if (!session) this.#readHello(type, body);
    else if (type === v1.CREDIT) this.#credit(value);
    else if (type === v1.CANCEL) session.cancel(id);
    else if (type === v1.HELLO) this.end(malformed('a second HELLO'));
    else if (!id) {
      // An unknown record that asks for no answer is for a later version.
      if (type >= v1.REQUEST && type <= v1.END) this.end(malformed('a call with id 0'));
    } else if (type === v1.REQUEST) session.submit(id, 'request', body, value);
    else if (type === v1.SEND) session.submit(id, 'send', body, value);
    else if (type === v1.END) session.submit(id, 'end', v1.NO_BYTES, value);
    else if (type === v1.PING) this.sendDone(id);
    else if (type !== v1.STREAM) {
      this.sendError(
        id,
        new FramegateError('BAD_PAYLOAD', `this bridge does not know record type ${type}`, 'not-sent'),
      );
    } else if (body.length < 4) this.end(malformed('STREAM without its count'));
    else session.submit(id, 'stream', body.subarray(4), value, v1.readUint32(body, 0));
  }

  #readHello(type: number, body: Uint8Array): void {
    const onHello = this.#onHello;
    if (type !== v1.HELLO || !onHello) {
      this.end(malformed('HELLO comes first, and nothing more until READY'));
      return;
    }
    const hello = attempt((): unknown => JSON.parse(new TextDecoder().decode(body)));
    this.#onHello = undefined;
    if (isObject(hello)) onHello(this, hello);
    else this.end(malformed('the body of HELLO is not a JSON object'));
  }

  #credit(amount: number): void {
    const wasOver = this.#overWindow;
    this.#uncredited = Math.max(0, this.#uncredited - amount);
    // Any credit is progress, and starts `timeouts.stall` afresh.
    if (wasOver ? amount > 0 : this.#overWindow) super.onBackpressure();
  }

  #queueOnCredit(type: number, id: number, body: Uint8Array): void {
    this.#queue({ type, id, value: 0, body });
    this.#credit(-(body.length + v1.FRAME_COST));
  }

  #queue(record: v1.WireRecord): void {
    if (this.closing) return;
    this.#records.push(record);
    this.#size += v1.HEADER_SIZE + record.body.length;
    this.schedule();
  }

  /** Limits the time and the bytes that a client may use until it is admitted. */
  #limitUntilAdmitted(ws: DownstreamSocket, clock: Clock): void {
    const { admission } = this.#limits;
    const maxBytes = this.socket.bytesRead + MAX_PREAUTH_BYTES;
    const checkSize = (): void => {
      if (this.session) this.#stopWatching?.();
      else if (this.socket.bytesRead > maxBytes) {
        this.end(malformed(`over ${MAX_PREAUTH_BYTES} bytes before READY`));
        this.shortenLinger(0);
      }
    };
    const cancelTimer = clock.after(admission, () => {
      if (!this.#onHello || admission === Infinity) return;
      const message = `no HELLO came within limits.admission (${showDuration(admission)})`;
      this.end({ error: new FramegateError('UNAUTHORIZED', message) });
      this.shortenLinger(admission);
    });
    const stop = (): void => {
      cancelTimer();
      this.socket.off('data', checkSize);
      ws.off('close', stop);
      this.#stopWatching = undefined;
    };
    this.#stopWatching = stop;
    this.socket.on('data', checkSize);
    ws.on('close', stop);
  }
}
