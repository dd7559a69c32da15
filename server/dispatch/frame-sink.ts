import type { FramegateError } from '../../shared/errors.js';
import type { Interceptor } from '../interceptors/interceptor.js';

/** What a dispatcher needs of a socket. */
export interface FrameSink {
  readonly writable: boolean;
  /** A frame from the backend has begun and is not complete. */
  readonly inFrame: boolean;
  /** The socket's chain, to which the dispatcher adds. */
  readonly interceptors: Interceptor[];
  /** Throws, having written nothing, if the payload cannot be framed. */
  write(payload: Uint8Array): void;
  end(): void;
  /** Reports once all that was written so far has left the process, or why it never will. */
  whenFlushed(report: (error?: FramegateError) => void): void;
  /** Adds to an error the bytes that arrived and made no frame. */
  explain(error: FramegateError): FramegateError;
}
