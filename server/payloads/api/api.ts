// The JSON that the clients of an `api` route exchange, to and from the backend's bytes. Only an operation writes anything.

import { FramegateError } from '../../../shared/errors.js';
import { quotable } from '../../../shared/layout/codecs/members.js';
import { Misfit } from '../../../shared/layout/codecs/reader.js';
import type { Fields } from '../../../shared/layout/codecs/shape.js';
import { misfitError } from '../../../shared/layout/compiled-layout.js';
import { memberOf } from '../../../shared/objects.js';
import { SensitiveError } from '../../../shared/sensitive.js';
import { suggest } from '../../../shared/suggest.js';
import type { Operation } from '../../model/replies.js';
import { reword } from '../../util/errors.js';
import { jsonBytes } from '../../util/json.js';
import type { NamedLayouts } from './named-layouts.js';
import type { OperationCodec, ReadFrame } from './operation.js';

export interface PreparedRequest {
  readonly payload: Uint8Array;
  readonly operation: Operation;
}

export interface ApiParts {
  readonly operations: ReadonlyMap<string, OperationCodec>;
  readonly events: NamedLayouts;
  readonly errors: NamedLayouts;
  /** The field of `replies.id`. */
  readonly idField: string | undefined;
}

export class Api {
  readonly parts: ApiParts;

  constructor(parts: ApiParts) {
    this.parts = parts;
  }

  /** Removes `op` from `fields`. With `asEvent`, the reply is delivered as a message, and so names its operation. */
  prepare(fields: Fields, asEvent: boolean): PreparedRequest {
    const { operations } = this.parts;
    const { op } = fields;
    // A layout treats undefined as absent, and this costs far less than a copy or a `delete`.
    fields.op = undefined;
    const codec = typeof op === 'string' ? operations.get(op) : undefined;
    if (!codec) throw this.#unknownOperation(op);
    const name = op as string;
    try {
      const { payload, readReply } = codec.write(fields);
      const id = readReply && this.#idOf(codec, payload);
      return {
        payload,
        operation: { name, id, replyToJson: readReply && this.#replyReader(name, readReply, asEvent) },
      };
    } catch (thrown) {
      if (!(thrown instanceof FramegateError)) throw thrown;
      throw reword(thrown, thrown.code, (message) => `operation "${name}": ${message}`);
    }
  }

  messageToJson(frame: Uint8Array): Uint8Array {
    const { events, errors } = this.parts;
    const event = events.find(frame);
    if (event) return jsonBytes({ event: event.name, ...event.result });
    const error = errors.find(frame);
    if (error) throw misfitError(`the backend sent the error "${error.name}" while no request awaited it`, frame, 0);
    const [nearest] = events.misfits(frame);
    const detail = nearest ? `; as "${nearest.name}", ${nearest.result.message}` : '';
    const message = `a frame answers no request and fits none of api.events${detail}`;
    throw misfitError(message, frame, nearest?.result.offset ?? 0);
  }

  /**
   * The id as it reads back from the payload, since that is how the reply will spell it. An id that does not fit the
   * reply's field is refused, since the shortened id could match another call.
   */
  #idOf({ layouts }: OperationCodec, payload: Uint8Array): string | undefined {
    const { idField, errors } = this.parts;
    if (idField === undefined || !layouts) return undefined;
    const written = layouts.request.read(payload);
    const id = written instanceof Misfit ? undefined : memberOf(written, idField);
    if (id === undefined) return undefined;
    layouts.reply?.checkMember(idField, id);
    errors.checkMember(idField, id);
    // A copy, since a slice of a string keeps the whole text alive.
    return Buffer.from(String(id)).toString();
  }

  #replyReader(name: string, readReply: ReadFrame, asEvent: boolean): (frame: Uint8Array) => Uint8Array {
    return (frame) => {
      const error = this.parts.errors.find(frame);
      const reply = error ? { error: error.name, ...error.result } : readReply(frame);
      if (reply instanceof Misfit) throw this.#misfitReply(name, reply, frame);
      return jsonBytes(asEvent ? { event: name, ...reply } : reply);
    };
  }

  #misfitReply(name: string, own: Misfit, frame: Uint8Array): FramegateError {
    const [error] = this.parts.errors.misfits(frame);
    const nearer =
      error && error.result.offset > own.offset ? `; as the error "${error.name}", ${error.result.message}` : '';
    return misfitError(`the reply to "${name}" does not fit: ${own.message}${nearer}`, frame, own.offset);
  }

  #unknownOperation(op: unknown): FramegateError {
    const names = [...this.parts.operations.keys()];
    const given = typeof op === 'string' ? quotable(op) : '';
    const advice = names.length ? suggest(given, names) : '; the route has none';
    const message = `the field "op" must name an operation${advice}`;
    return new SensitiveError(
      'BAD_PAYLOAD',
      given ? `the field "op": "${given}" is not an operation${advice}` : message,
      message,
      'not-sent',
    );
  }
}
