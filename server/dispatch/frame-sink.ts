// How a line meets the world: what it needs of a socket, and what it reports.
import type { FramegateError } from '../../shared/errors.js';
import type { Call, Caller } from './call.js';

/** What a line needs of a socket. */
export interface FrameSink {
  readonly writable: boolean;
  /** A frame from the backend has begun and is not complete. */
  readonly inFrame: boolean;
  /** Throws, having written nothing, if the payload cannot be framed. */
  write(payload: Uint8Array): void;
  end(): void;
  /** Reports once all that was written so far has left the process, or why it never will. */
  whenFlushed(report: (error?: FramegateError) => void): void;
  /** Adds to an error the bytes that arrived and made no frame. */
  explain(error: FramegateError): FramegateError;
}

export type DropReason = 'late' | 'stray' | 'ignored';

/** Each call ends in exactly one of: a last `reply`, `failed`, or `written` if it awaits no reply. */
export interface DispatcherCallbacks<Client extends Caller> {
  reply(call: Call<Client>, frame: Uint8Array, last: boolean): void;
  written(call: Call<Client>): void;
  failed(call: Call<Client>, error: FramegateError): void;
  message(frame: Uint8Array): void;
  dropped(reason: DropReason): void;
  /** The socket must be closed. The line has already let go of it. */
  retire(error: FramegateError): void;
}
