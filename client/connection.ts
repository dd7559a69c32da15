import { FramegateError } from '../shared/errors.js';
import { END, NO_BYTES, REQUEST, SEND, STREAM, streamBody } from '../shared/protocol.js';
import { AsyncQueue } from './async-queue.js';
import type { PendingCall } from './pending-calls.js';
import type { ProtocolHandler } from './protocol-handler.js';
import type { CallOptions, Connection, StateListener } from './types.js';

/** The `Connection` that a user holds. `setup` gets its own, whose calls go first while `fromSetup()` is true. */
export function connectionTo(handler: ProtocolHandler, fromSetup: () => boolean): Connection<unknown, unknown> {
  const start = (
    type: number,
    body: Uint8Array,
    { timeout = handler.timeout, signal }: CallOptions = {},
    resolve: PendingCall['resolve'],
    reject: PendingCall['reject'],
    queue?: AsyncQueue,
  ): PendingCall => {
    const call: PendingCall = {
      type,
      id: 0,
      value: 0,
      body,
      timeout,
      deadline: performance.now() + timeout,
      signal,
      fromSetup: fromSetup(),
      queue,
      resolve,
      reject,
    };
    handler.call(call);
    return call;
  };
  const promise = <Result>(type: number, payload?: unknown, options?: CallOptions): Promise<Result> =>
    new Promise((resolve, reject) => {
      const body = type === END ? NO_BYTES : handler.codec.encode(payload);
      start(type, body, options, resolve as PendingCall['resolve'], reject);
    });
  const wake = (): void => handler.wake();

  return {
    get state() {
      return handler.state;
    },
    request: (payload, options) => promise(REQUEST, payload, options),
    send: (payload, options) => promise(SEND, payload, options),
    end: () => promise(END),
    close: () => handler.close(),
    messages: () => handler.subscribers.loop(wake),
    stream(payload, options) {
      const queue = new AsyncQueue();
      const fail = (error: unknown): void => queue.put({ error });
      const count = options?.count;
      let call: PendingCall | undefined;
      try {
        if (count !== undefined && !(count > 0 && count === count >>> 0)) {
          throw new FramegateError('BAD_PAYLOAD', 'count must be an integer from 1', 'not-sent');
        }
        const body = streamBody(count ?? 0, handler.codec.encode(payload));
        call = start(STREAM, body, options, () => queue.put({ done: true }), fail, queue);
      } catch (error) {
        fail(error);
      }
      return queue.read(wake, () => {
        if (!call) return;
        call.queue = undefined;
        handler.calls.abort(call, undefined);
      });
    },
    on(event: string, listener: ((message: unknown) => void) | StateListener) {
      if (event === 'message') return handler.subscribers.listen(listener as (message: unknown) => void);
      if (event !== 'state') throw new FramegateError('BAD_CONFIG', 'the events are message and state');
      handler.stateListeners.add(listener);
      return () => handler.stateListeners.delete(listener);
    },
  };
}
