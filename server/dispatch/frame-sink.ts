import type { FramegateError } from '../../shared/errors.js';
import type { Interceptor } from '../interceptors/interceptor.js';
import type { WriteOrigin } from '../model/connections.js';

/** What a dispatcher needs of a socket. */
export interface FrameSink {
  readonly writable: boolean;
  /** A frame from the backend has begun and is not complete. */
  readonly inFrame: boolean;
  /** How many bytes have been written. */
  readonly written: number;
  /** Bytes have arrived that the bridge has had no time to decode yet. */
  readonly hasUndecoded: boolean;
  /** The backend has so much unread that calls should wait in the fair queue. `onDrain` reports a change. */
  readonly windowFull: boolean;
  /** The backend is far behind with its reading, so writes wait. */
  readonly congested: boolean;
  /** The socket's chain, to which the dispatcher adds. */
  readonly interceptors: Interceptor[];
  /** Throws, having written nothing, if the payload cannot be framed. */
  write(payload: Uint8Array, awaitsReply: boolean, origin: WriteOrigin): void;
  end(): void;
  /** Reports once all that was written so far has left the process, or why it never will. */
  whenFlushed(report: (error?: FramegateError) => void): void;
  /** An answer is awaited: asks for `onBackendReading` for as long as the backend works through what came before. */
  watchReading(): void;
  /** An answer shows that the backend has read that many bytes. */
  confirmRead(count: number): void;
  /** Adds to an error the bytes that arrived and made no frame. */
  explain(error: FramegateError): FramegateError;
}
