// An interceptor watches one socket, and may take frames from it or write frames of its own. Each socket has one
// chain of them, which is asked in order. Every hook is optional, and a route that turns none on has an empty chain.
import type { FramegateError } from '../../shared/errors.js';
import type { DropReason, FrameUse } from '../model/replies.js';
import type { Clock } from '../util/clock.js';

/** `taken` frames go no further, and a `message` is not matched with any request. */
export type Verdict = 'taken' | 'message';

export interface Interceptor {
  /** Sees each frame as it is decoded, those of the handshake too. */
  onDecoded?(frame: Uint8Array): 'taken' | undefined;
  /** Sees each frame that is about to be matched. With no verdict, the next interceptor is asked. */
  onFrame?(frame: Uint8Array): Verdict | undefined;
  /** Sees the frame that named a device, which is otherwise a message. */
  onFirstFrame?(frame: Uint8Array): 'taken' | undefined;
  /** Whether a frame that matches no id is the backend's error for a payload whose id it could not read. */
  isRejection?(frame: Uint8Array): boolean;
  /** Sees each frame that answers no call. */
  onUnmatched?(frame: Uint8Array): 'taken' | undefined;
  onReadComplete?(): void;
  /** Throws to refuse the payload of a call. */
  onBeforeWrite?(payload: Uint8Array, awaitsReply: boolean, multiFrame: boolean): void;
  onWritten?(payload: Uint8Array, awaitsReply: boolean): void;
  /** Whether writes of that kind must wait for now. */
  blocksWrite?(awaitsReply: boolean): boolean;
  /** Lets it write ahead of the waiting calls. Not called while reading is paused. */
  onPump?(): void;
  /**
   * The dispatcher's timer has fired, perhaps for another deadline than this one's. Not called while reading is paused.
   */
  onTimer?(now: number): void;
  /** The backend is still reading what was written, and had read `from` bytes before. */
  onBackendReading?(from: number): void;
  onResume?(pausedFor: number): void;
  onReplyTimeout?(): void;
  /** How many of the frames that it wrote with `tryWrite` await an answer. */
  readonly unanswered?: number;
}

/** What an interceptor can do with a socket that is open for calls. Payloads and frames are the backend's bytes. */
export interface InterceptedSocket {
  readonly clock: Clock;
  /** How many written calls await their replies. */
  readonly inFlight: number;
  /** How many bytes have been written to it. */
  readonly written: number;
  /**
   * Makes a payload and writes it at once, unseen by the chain, unless that is not safe now. Throws if it cannot be
   * framed.
   */
  tryWrite(make: () => Uint8Array): boolean;
  /**
   * Writes a one-way payload ahead of the waiting calls, unseen by the chain. It is kept uncopied, and dropped if the
   * socket ends.
   */
  answer(payload: Uint8Array): void;
  /**
   * Calls `act` once a client has been handed the present frame, or a later interceptor has taken it. `act` keeps
   * `size` bytes alive.
   */
  onceDelivered(size: number, act: () => void): void;
  /** An answer could not be made. */
  reportUnanswered(error: FramegateError): void;
  /** Asks for `onTimer`, and then `onPump`, no later than `time`. Any `onTimer` cancels the request, so ask again. */
  wakeAt(time: number): void;
  countDrop(reason: DropReason): void;
  /** Tells a tap why the present frame is taken. */
  markTaken(use: FrameUse): void;
  /** Adds to an error the bytes that arrived and made no frame. */
  explain(error: FramegateError): FramegateError;
  /** Fails the written calls, and closes the socket. */
  abandon(error: FramegateError): void;
}
