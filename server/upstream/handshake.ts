import { parseBytes } from '../../shared/bytes.js';
import { FramegateError } from '../../shared/errors.js';
import { redact } from '../../shared/sensitive.js';
import type { FramePredicate, ReplyPolicy } from '../model/replies.js';
import { asBuffer } from '../util/buffers.js';
import { showDuration, systemClock } from '../util/clock.js';
import { toFramegateError } from '../util/errors.js';
import type { PendingConnection } from './pending-connection.js';

/** What a handshake written as a function can do with the new socket. It fails the dial by throwing. */
export interface HandshakeSocket {
  /** Writes one frame. A string is BYTES. */
  send(payload: string | Uint8Array): void;
  /** The next frame. */
  receive(): Promise<Buffer>;
  /** Input is discarded meanwhile. */
  wait(milliseconds: number): Promise<void>;
}

export type HandshakeFunction = (socket: HandshakeSocket) => unknown;
export type HandshakeStep = { wait: number } | { send: Uint8Array } | { expect: FramePredicate };

export interface Handshake {
  /** Time that it spends waiting on purpose, which `timeouts.connect` does not count. */
  readonly waits: number;
  run(socket: HandshakeSocket, policy: ReplyPolicy): unknown;
}

export function handshakeFromFunction(run: HandshakeFunction): Handshake {
  return { waits: 0, run: (socket) => run(socket) };
}

export function handshakeFromSteps(steps: readonly HandshakeStep[]): Handshake {
  return {
    waits: steps.reduce((sum, step) => sum + ('wait' in step ? step.wait : 0), 0),
    async run(socket, { ignore, unsolicited }) {
      for (const [index, step] of steps.entries()) {
        if ('wait' in step) await socket.wait(step.wait);
        else if ('send' in step) socket.send(step.send);
        else {
          for (let frame = await socket.receive(); !step.expect(frame); frame = await socket.receive()) {
            if (ignore?.(frame) || unsolicited?.(frame)) continue;
            throw new FramegateError('UPSTREAM_UNREACHABLE', `step ${index + 1} got a frame that it did not expect`);
          }
        }
      }
    },
  };
}

/** Closes the link and throws if `work` fails or outlasts `limit`. The error never quotes the backend. */
export async function guarded<Result>(
  { connection }: PendingConnection,
  what: string,
  limit: number,
  signal: AbortSignal | undefined,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  const { promise: interrupted, reject } = rejectable();
  const abort = (): void =>
    reject(new FramegateError('TIMEOUT', `it took over timeouts.connect (${showDuration(limit)})`));
  const cancel = systemClock.after(limit, abort);
  signal?.addEventListener('abort', abort);
  try {
    return await Promise.race([interrupted, (async () => work())()]);
  } catch (thrown) {
    const { code, message } = redact(toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'its function threw'));
    const error = new FramegateError(code, `${what} failed: ${message}`);
    connection.close({ error });
    throw error;
  } finally {
    cancel();
    signal?.removeEventListener('abort', abort);
  }
}

function rejectable(): { promise: Promise<never>; reject: (error: Error) => void } {
  let reject: (error: Error) => void = () => {};
  const promise = new Promise<never>((_, rejectWith) => {
    reject = rejectWith;
  });
  return { promise, reject };
}

export async function runHandshake(
  pending: PendingConnection,
  route: { handshake?: Handshake; replies: ReplyPolicy; timeouts: { connect: number } },
  signal?: AbortSignal,
): Promise<void> {
  const { handshake, replies, timeouts } = route;
  if (!handshake) return;
  let over = false;
  let stopWaiting = (): void => {};
  // A function that forgets an `await` must not take the process down with an unhandled rejection.
  const watched = <Result>(promise: Promise<Result>): Promise<Result> => {
    promise.catch(() => {});
    return promise;
  };
  const socket: HandshakeSocket = {
    send(payload) {
      // Later, it would put a frame among the clients' own.
      if (!over) pending.connection.write(typeof payload === 'string' ? parseBytes(payload) : payload);
    },
    receive: () => watched(pending.next().then(asBuffer)),
    wait(milliseconds) {
      const elapsed = new Promise<void>((resolve) => {
        stopWaiting = systemClock.after(milliseconds, resolve);
      });
      return over ? elapsed : watched(pending.discard(elapsed));
    },
  };
  try {
    await guarded(pending, 'the handshake', timeouts.connect + handshake.waits, signal, () =>
      handshake.run(socket, replies),
    );
  } finally {
    over = true;
    stopWaiting();
    pending.connection.discarding = false;
  }
}
