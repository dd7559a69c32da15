import { readError } from '../../shared/error-records.js';
import type { FramegateError } from '../../shared/errors.js';
import * as v1 from '../../shared/protocol.js';
import type { Call, CallKind } from '../dispatch/call.js';
import { cancelledWaitingError } from '../dispatch/timeout-errors.js';
import type { CallHandler, Session } from '../session/session.js';
import { copyIfView } from '../util/buffers.js';
import { type CloseReason, RouteError } from '../util/errors.js';
import { type ClusterCallbacks, type ClusterConnection, readJson } from './cluster-connection.js';

const RECORD_TYPES: Readonly<Record<CallKind, number>> = {
  request: v1.REQUEST,
  stream: v1.STREAM,
  send: v1.SEND,
  end: v1.END,
};

/** The other bridge has already named the route in the message, and a `RouteError` is not given the name again. */
function readRouteError(value: number, body: Uint8Array): RouteError {
  const { code, message, outcome } = readError(value, body);
  return new RouteError(code, message, outcome);
}

/** Serves a session by passing its calls, in order, to the bridge that owns the socket. */
export class Forwarder implements CallHandler, ClusterCallbacks {
  readonly #connection: ClusterConnection;
  readonly #session: Session;
  readonly #calls = new Map<number, Call<Session>>();
  /** The calls that wait for the other bridge's first READY. Unset after it. */
  #early: Set<Call<Session>> | undefined = new Set();
  #lastId = 0;

  constructor(connection: ClusterConnection, session: Session) {
    this.#connection = connection;
    this.#session = session;
    session.handler = this;
    session.relayed = session.plain;
    connection.start(session.client, this);
  }

  submit(call: Call<Session>): void {
    if (this.#early) {
      call.payload = copyIfView(call.payload);
      this.#early.add(call);
      return;
    }
    const { kind, count, payload, deadline } = call;
    this.#lastId = (this.#lastId % 0xffffffff) + 1;
    call.key = String(this.#lastId);
    call.payload = v1.NO_BYTES;
    call.moveTo('forwarded');
    this.#calls.set(this.#lastId, call);
    this.#connection.send({
      type: RECORD_TYPES[kind],
      id: this.#lastId,
      value: deadline === Infinity ? 0 : Math.max(1, Math.ceil(deadline - this.#session.context.clock.now())),
      body: kind === 'stream' ? v1.streamBody(count, payload) : payload,
    });
  }

  cancel(call: Call<Session>): void {
    if (this.#early?.delete(call)) call.fail(cancelledWaitingError());
    else if (call.key) this.#connection.send({ type: v1.CANCEL, id: Number(call.key), value: 0, body: v1.NO_BYTES });
    // Only one CANCEL is sent for a call, since more would pile up if the other bridge stopped reading.
    call.key = '';
  }

  onBackpressure(): void {
    if (this.#session.congested) this.#connection.pause();
    else this.#connection.resume();
  }

  leave(): void {
    this.#connection.resume();
    this.#closeIfDone();
  }

  onRecord(type: number, id: number, value: number, body: Uint8Array): void {
    const session = this.#session;
    const call = this.#calls.get(id);
    if (type === v1.MESSAGE) session.onMessage(body);
    else if (type === v1.READY) this.#onReady(body);
    else if (type === v1.DOWN) session.onDown(readRouteError(value, body));
    else if (type === v1.GOODBYE) {
      // A call that is unsettled at GOODBYE was not written.
      for (const unanswered of this.#calls.values()) unanswered.moveTo('queued');
      const error = readRouteError(value, body);
      this.#end({ error, clean: !!(value & v1.CLEAN), final: !!(value & v1.FINAL), closeCode: id || undefined });
    } else if (type === v1.ERROR && !id) session.onLoss(readRouteError(value, body));
    else if (call && type === v1.PART) call.reply(body, false);
    else if (call) this.#settle(type, id, call, value, body);
  }

  onClose(error: FramegateError): void {
    this.#end({ error });
  }

  #onReady(serverInfo: Uint8Array): void {
    this.#connection.pongEvery(readJson<v1.ServerInfo>(serverInfo).ping);
    const early = this.#early ?? [];
    this.#early = undefined;
    this.#session.onReady();
    for (const call of early) this.submit(call);
  }

  #settle(type: number, id: number, call: Call<Session>, value: number, body: Uint8Array): void {
    this.#calls.delete(id);
    if (type === v1.REPLY) call.reply(body, true);
    else if (type === v1.DONE) call.confirm();
    else {
      if (value & v1.NOT_SENT) call.moveTo('queued');
      call.fail(readRouteError(value, body));
    }
    this.#closeIfDone();
  }

  #end(reason: CloseReason): void {
    this.#session.close(reason);
    for (const call of [...this.#calls.values(), ...(this.#early ?? [])]) call.fail(reason.error);
    this.#calls.clear();
    this.#early?.clear();
    this.#connection.close();
  }

  #closeIfDone(): void {
    if (this.#session.closed && !this.#calls.size && !this.#early?.size) this.#connection.close();
  }
}
