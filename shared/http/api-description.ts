import type { RecordShape } from '../layout/codecs/shape.js';

export interface NamedShape {
  readonly name: string;
  readonly shape: RecordShape;
}

export interface OperationDescription {
  readonly name: string;
  readonly description?: string;
  /** Its fields, beside `op`. */
  readonly request: RecordShape;
  /** Unset where it is one-way. */
  readonly reply?: RecordShape;
  /** What may come in place of the reply. Each has `error` beside its fields. */
  readonly errors: readonly NamedShape[];
  /** The bridge polls it, and each reply or error is a message with this name as its `event`. */
  readonly polled: boolean;
}

/** The JSON that the clients of an `api` route exchange. It leaves out literals, since one may be a password. */
export interface ApiDescription {
  readonly operations: readonly OperationDescription[];
  /** Each has `event` beside its fields. */
  readonly events: readonly NamedShape[];
}
