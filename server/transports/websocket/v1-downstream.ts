import type { Socket } from 'node:net';
import { errorRecord } from '../../../shared/error-records.js';
import { FramegateError } from '../../../shared/errors.js';
import { isObject } from '../../../shared/objects.js';
import * as v1 from '../../../shared/protocol.js';
import type { Limits } from '../../model/bridge.js';
import type { Downstream } from '../../session/downstream.js';
import { type Clock, showDuration } from '../../util/clock.js';
import type { CloseReason } from '../../util/errors.js';
import { BINARY } from './data-frames.js';
import { type DownstreamSettings, type DownstreamSocket, WebSocketDownstream } from './websocket-downstream.js';

/** All that a client may send before it is let in. */
const MAX_PREAUTH_BYTES = 32 * 1024;

export interface V1Settings extends DownstreamSettings {
  readonly limits: Limits;
}

export type HelloHandler = (downstream: V1Downstream, hello: Record<string, unknown>) => void;

function malformed(what: string): CloseReason {
  return { error: new FramegateError('BAD_PAYLOAD', `malformed ${v1.SUBPROTOCOL}: ${what}`), final: true };
}

/** A client that speaks framegate.v1. */
export class V1Downstream extends WebSocketDownstream implements Downstream {
  readonly transport = 'framegate.v1';
  /** Set before it is let in. */
  serverInfo: v1.ServerInfo | undefined;
  readonly #limits: Limits;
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
    this.#onHello = onHello;
    this.#limitUntilAdmitted(ws, settings.clock);
  }

  override get congested(): boolean {
    return super.congested || this.#overWindow;
  }

  sendReady(): void {
    this.#stopWatching?.();
    this.#queue({ type: v1.READY, id: 0, value: 0, body: Buffer.from(JSON.stringify(this.serverInfo)) });
  }

  sendDown(error: FramegateError): void {
    this.#queue(errorRecord(v1.DOWN, 0, error));
  }

  sendMessage(payload: Uint8Array): void {
    this.#queueOnCredit(v1.MESSAGE, 0, payload);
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

  override close(reason: CloseReason): void {
    const flags = (reason.final ? v1.FINAL : 0) | (reason.clean ? v1.CLEAN : 0);
    this.#queue(errorRecord(v1.GOODBYE, reason.closeCode ?? 0, reason.error, flags));
    super.close(reason);
  }

  protected onMessage(message: Buffer, isBinary: boolean): void {
    if (!isBinary) this.end(malformed('a text message; records are binary'));
    else if (!v1.readRecords(message, (type, id, value, body) => this.#onRecord(type, id, value, body))) {
      this.end(malformed('a message ends inside a record'));
    }
    // Refusals can be many times the size of their calls, and must not gather unseen by backpressure.
    if (this.#size > v1.BATCH_SIZE) this.flush();
  }

  protected writeBatch(open: boolean): void {
    const records = this.#records;
    const size = this.#size;
    if (!size) return;
    this.#records = [];
    this.#size = 0;
    if (!open) return;
    const frame = Buffer.allocUnsafe(BINARY.size(size) + size);
    this.writer.write(v1.writeRecords(records, frame, BINARY.write(frame, 0, size)));
    // Every call earns an answer, so a client that asks without reading must be stopped from asking.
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
    if ((this.#pausedBySession || this.#overBuffer) && !this.closing) super.pause();
    else super.resume();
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
    let hello: unknown;
    try {
      hello = JSON.parse(new TextDecoder().decode(body));
    } catch {
      // Refused below.
    }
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

  /** Until it is let in, a client gets little time and little memory. */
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
