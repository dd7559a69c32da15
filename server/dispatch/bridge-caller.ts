import { FramegateError } from '../../shared/errors.js';
import type { CallListener } from '../interceptors/interceptor.js';
import type { ReplyPolicy } from '../model/replies.js';
import { Call, type Caller, type CallKind } from './call.js';
import { asPayloadError, classify } from './classify.js';

/** A backend that floods could otherwise make an interceptor queue without end. */
export const MAX_BRIDGE_CALLS = 1024;

/** The bridge as a caller on one socket, with no client. */
export class BridgeCaller implements Caller {
  readonly client = undefined;
  readonly congested = false;
  readonly plain = false;
  readonly #listeners = new Map<Call, CallListener>();

  /** A call that is ready to be submitted, or undefined if it has failed already. */
  prepare(kind: CallKind, payload: Uint8Array, listener: CallListener, policy: ReplyPolicy): Call | undefined {
    const call = new Call(this, 0, kind, payload);
    this.#listeners.set(call, listener);
    try {
      if (this.#listeners.size > MAX_BRIDGE_CALLS) {
        throw new FramegateError('OVERLOADED', `${MAX_BRIDGE_CALLS} calls of the bridge's own are unfinished`);
      }
      // Unlike a client, the bridge knows that its sends get no reply.
      if (call.isRequest) classify(call, policy);
      return call;
    } catch (thrown) {
      call.fail(asPayloadError(thrown));
      return undefined;
    }
  }

  onReply(call: Call, frame: Uint8Array, last: boolean): void {
    this.#listenerOf(call)?.onReply?.(frame, last);
  }

  onWritten(call: Call): void {
    this.#listenerOf(call)?.onWritten?.();
  }

  onFailed(call: Call, error: FramegateError): void {
    this.#listenerOf(call)?.onFailed(error);
  }

  #listenerOf(call: Call): CallListener | undefined {
    const listener = this.#listeners.get(call);
    if (call.ended) this.#listeners.delete(call);
    return listener;
  }
}
