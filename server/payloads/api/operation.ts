import type { NamedShape } from '../../../shared/http/api-description.js';
import type { Misfit } from '../../../shared/layout/codecs/reader.js';
import type { Fields, RecordShape } from '../../../shared/layout/codecs/shape.js';
import type { CompiledLayout } from '../../../shared/layout/compiled-layout.js';

export type ReadFrame = (frame: Uint8Array) => Fields | Misfit;

/** One entry of `api.operations`, compiled. */
export interface OperationCodec {
  readonly request: RecordShape;
  /** Unset where it is one-way. */
  readonly reply: RecordShape | undefined;
  /** The errors that the protocol defines, in addition to `api.errors`. */
  readonly errors: readonly NamedShape[];
  /** For an operation that has an address: what it reads or writes, in words. */
  readonly range?: string;
  /** `readReply` outlives a timeout, so it must not keep the payload. */
  write(fields: Fields): { readonly payload: Uint8Array; readonly readReply: ReadFrame | undefined };
  /** Set where the layouts cover the whole payloads. */
  readonly layouts?: { readonly request: CompiledLayout; readonly reply: CompiledLayout | undefined };
}

/** An operation whose layouts cover the whole payloads. */
export function layoutOperation(request: CompiledLayout, reply: CompiledLayout | undefined): OperationCodec {
  const readReply: ReadFrame | undefined = reply && ((frame) => reply.read(frame));
  return {
    request: request.shape,
    reply: reply?.shape,
    errors: [],
    write: (fields) => ({ payload: request.write(fields), readReply }),
    layouts: { request, reply },
  };
}
