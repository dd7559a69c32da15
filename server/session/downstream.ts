import type { FramegateError } from '../../shared/errors.js';
import type { CallKind } from '../dispatch/call.js';
import type { ClientEvent } from '../telemetry/events.js';
import type { CloseReason } from '../util/errors.js';
import type { MessageBatch } from './message-batch.js';

/** At a shutdown, how long a client that has all its data gets to answer the close. */
export const CLOSE_GRACE_MS = 1000;
/** With this much unwritten, a client is congested. */
export const CONGESTED_BYTES = 256 * 1024;

/** A session, as its transport sees it. */
export interface DownstreamCallbacks {
  /** The session takes no more calls. */
  readonly closed: boolean;
  /** `remaining` is the call's own time, in milliseconds, or 0 for no limit. */
  submit(id: number, kind: CallKind, payload: Uint8Array, remaining?: number, count?: number): void;
  cancel(id: number): void;
  onBackpressure(): void;
  close(reason: CloseReason): void;
  /** The transport is gone. Called once. */
  onClose(cause: FramegateError): void;
}

/** A client as a transport presents it. Payloads may be views, which it must not change. */
export interface Downstream {
  /** Set when the client is admitted. */
  session: DownstreamCallbacks | undefined;
  readonly transport: ClientEvent['transport'];
  /** False once its connection has begun to close, which may be before `onClose`. */
  readonly open: boolean;
  /** It is not reading as fast as it is written to. A change is reported with `onBackpressure`. */
  readonly congested: boolean;
  /** Bytes from earlier ticks that the bridge still holds for it. */
  readonly backlog: number;
  /** The backend is ready, for the first time or again. */
  sendReady(): void;
  /** A shared socket has dropped. */
  sendDown(error: FramegateError): void;
  sendMessage(payload: Uint8Array): void;
  /** Sends the batch's messages from index `from` up to `to`. Errors among them are sent as by `sendLoss`. */
  sendMessages(batch: MessageBatch, from: number, to: number): void;
  /** Reports an error that belongs to no pending call, such as a message that could not be converted. */
  sendLoss(error: FramegateError): void;
  sendReply(id: number, payload: Uint8Array, last: boolean): void;
  sendDone(id: number): void;
  sendError(id: number, error: FramegateError): void;
  /** Stops reading from it. */
  pause(): void;
  resume(): void;
  /** Flushes, then closes. Any call that has had no answer was not written. */
  close(reason: CloseReason): void;
}
