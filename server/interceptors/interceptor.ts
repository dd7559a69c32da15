// An interceptor watches one socket, and may take frames from it or write frames of its own. Each socket has one
// chain of them, which is asked in order. Every hook is optional, and a route that turns none on has an empty chain.
import type { FramegateError } from '../../shared/errors.js';
import type { DropReason } from '../model/replies.js';
import type { Clock } from '../util/clock.js';

/** `taken` frames go no further, and a `message` is not matched with any request. */
export type Verdict = 'taken' | 'message';

export interface Interceptor {
  /** Sees each frame as it is decoded, those of the handshake too. */
  onDecoded?(frame: Uint8Array): 'taken' | undefined;
  /** Sees each frame that is about to be matched. With no verdict, the next interceptor is asked. */
  onFrame?(frame: Uint8Array): Verdict | undefined;
  /** Whether a frame that matches no id refuses a payload whose id the backend could not read. */
  isRejection?(frame: Uint8Array): boolean;
  /** Sees each frame that answers no call. */
  onUnmatched?(frame: Uint8Array): 'taken' | undefined;
  onReadComplete?(): void;
  /** Throws to refuse the payload of a call. */
  onBeforeWrite?(payload: Uint8Array, awaitsReply: boolean): void;
  onWritten?(payload: Uint8Array, awaitsReply: boolean): void;
  /** Whether writes of that kind must wait for now. */
  blocksWrite?(awaitsReply: boolean): boolean;
  /** Its chance to write ahead of the waiting calls. Not while reading is paused. */
  onPump?(): void;
  /** A time given to `wakeAt` may have come, by `now`. Not while reading is paused. */
  onTimer?(now: number): void;
  /** The backend is still reading what was written, and had read `from` bytes before. */
  onBackendReading?(from: number): void;
  onResume?(pausedFor: number): void;
  onReplyTimeout?(): void;
  /** How many of the frames that it wrote with `tryWrite` await an answer. */
  readonly unanswered?: number;
}

/** How a call of the bridge's own ends: with a last reply, with the write of a send, or with an error. */
export interface CallListener {
  onReply?(frame: Uint8Array, last: boolean): void;
  onWritten?(): void;
  onFailed(error: FramegateError): void;
}

/** What an interceptor can do with a socket that is open for calls. Payloads and frames are the backend's bytes. */
export interface InterceptedSocket {
  readonly clock: Clock;
  /** How many written calls await their replies. */
  readonly inFlight: number;
  /** How many bytes have been written to it. */
  readonly written: number;
  /** Writes a frame at once, unseen by the chain. Returns false, having written nothing, if that is not safe now. */
  tryWrite(payload: Uint8Array): boolean;
  /** Makes a call with no client. It takes its turn among the clients' calls, and goes to this socket or to none. */
  call(kind: 'request' | 'send', payload: Uint8Array, listener: CallListener): void;
  /** Asks for `onTimer`, and then `onPump`, no later than `time`. Each `onTimer` cancels it. */
  wakeAt(time: number): void;
  countDrop(reason: DropReason): void;
  /** Adds to an error the bytes that arrived and made no frame. */
  explain(error: FramegateError): FramegateError;
  /** Fails the written calls, and closes the socket. */
  abandon(error: FramegateError): void;
}
