import { parseBytes } from '../../shared/bytes.js';
import { FramegateError } from '../../shared/errors.js';
import { errorShowing } from '../../shared/framing/framing-errors.js';
import { redact } from '../../shared/sensitive.js';
import type { FramePredicate } from '../model/replies.js';
import type { Handshake, HandshakeSocket } from '../model/route.js';
import { asBuffer } from '../util/buffers.js';
import { showDuration } from '../util/clock.js';
import { type Deadline, withDeadline } from '../util/deadline.js';
import { reword, toFramegateError } from '../util/errors.js';
import type { PendingConnection } from './pending-connection.js';
import { FRAME_END_WAIT_MS } from './pending-connection.js';
import { isSecured, startTls } from './starttls.js';

export type HandshakeStep = { wait: number } | { send: Uint8Array } | { expect: FramePredicate } | { starttls: true };

export function handshakeFromSteps(steps: readonly HandshakeStep[]): Handshake {
  return {
    waits: steps.reduce((sum, step) => sum + ('wait' in step ? step.wait + FRAME_END_WAIT_MS : 0), 0),
    startsTls: steps.some((step) => 'starttls' in step),
    async run(socket, passOver) {
      for (const [index, step] of steps.entries()) {
        if ('wait' in step) await socket.wait(step.wait);
        else if ('send' in step) socket.send(step.send);
        else if ('starttls' in step) await socket.starttls();
        else {
          for (let frame = await socket.receive(); !step.expect(frame); frame = await socket.receive()) {
            if (passOver(frame)) continue;
            const cause = `step ${index + 1} got a frame that it did not expect (${frame.length} bytes, without its framing)`;
            throw errorShowing(
              'UPSTREAM_UNREACHABLE',
              `${cause}; if such frames are normal, match them with ignore`,
              frame,
            );
          }
        }
      }
    },
  };
}

/**
 * Closes the connection and throws if `work` fails or outlasts the deadline. The error quotes the backend only under
 * `logPayloads`.
 */
export async function runSetupStep<Result>(
  pending: PendingConnection,
  what: string,
  deadline: Omit<Deadline, 'error'>,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  const late = `it took longer than timeouts.connect (${showDuration(pending.connection.context.config.timeouts.connect)})`;
  // A prompt with no line end is the usual cause.
  const error = (): FramegateError => {
    const timeout = new FramegateError('TIMEOUT', late);
    return pending.connection.reader.explain(timeout) ?? timeout;
  };
  try {
    return await withDeadline({ ...deadline, error }, work);
  } catch (thrown) {
    const cause = toFramegateError(thrown, 'UPSTREAM_UNREACHABLE', 'its function threw');
    // What an operator's function throws may quote what the handshake sent, which is never logged.
    const { context, secrets } = pending.connection;
    const mayQuote = cause === thrown && context.stats.telemetry.logPayloads;
    const shown = mayQuote ? (secrets?.conceal(cause) ?? cause) : redact(cause);
    const failure = reword(shown, cause.code, (message) => `${what} failed: ${message}`);
    pending.connection.close({ error: failure });
    throw failure;
  }
}

/**
 * Writes nothing before `quietUntil`. Until then, a late reply meant for the previous socket could be taken for an
 * answer.
 */
export async function runHandshake(pending: PendingConnection, signal?: AbortSignal, quietUntil = 0): Promise<void> {
  const { config, clock } = pending.connection.context;
  const { handshake, replies, timeouts } = config;
  if (!handshake) return;
  let over = false;
  const timers: (() => void)[] = [];
  const elapse = (milliseconds: number): Promise<void> =>
    new Promise((resolve) => timers.push(clock.after(milliseconds, resolve)));
  let hasSettled = false;
  /** Set once a write has had to wait, or TLS has begun. Every later step comes after it. */
  let delayed: Promise<void> | undefined;
  const inTurn = <Result>(step: () => Promise<Result>): Promise<Result> =>
    watched(delayed ? delayed.then(step) : step());
  // A function that forgets an `await` must not take the process down with an unhandled rejection.
  const watched = <Result>(promise: Promise<Result>): Promise<Result> => {
    promise.catch(() => {});
    return promise;
  };
  const socket: HandshakeSocket = {
    send(payload) {
      const bytes = typeof payload === 'string' ? parseBytes(payload) : payload;
      // A send after the handshake has ended is dropped, or its frame would go out among the clients' calls.
      const write = (): void => void (over || pending.connection.write(bytes));
      if (!over && !hasSettled && quietUntil > clock.now()) {
        hasSettled = true;
        delayed = inTurn(() => pending.discard(Math.max(0, quietUntil - clock.now()), elapse));
      }
      if (delayed) delayed = watched(delayed.then(write));
      else write();
    },
    receive: () => inTurn(() => pending.next().then(asBuffer)),
    wait: (milliseconds) => inTurn(() => (over ? elapse(milliseconds) : pending.discard(milliseconds, elapse))),
    starttls() {
      delayed = inTurn(async () => (over ? undefined : startTls(pending)));
      return delayed;
    },
  };
  try {
    const limit = timeouts.connect + handshake.waits + Math.max(0, quietUntil - clock.now());
    await runSetupStep(pending, 'the handshake', { clock, limit, signal }, async () => {
      await handshake.run(socket, (frame) => {
        // An answer may hold a secret, and so is not given before the socket is secured.
        const mayAnswer = !handshake.startsTls || isSecured(pending.connection);
        return (mayAnswer && pending.answer(frame)) || !!replies.ignore?.(frame) || !!replies.unsolicited?.(frame);
      });
      await delayed;
      if (handshake.startsTls && !isSecured(pending.connection))
        throw new FramegateError('UPSTREAM_UNREACHABLE', 'the route has tls, and its function did not call starttls()');
    });
  } finally {
    over = true;
    for (const cancel of timers) cancel();
    pending.connection.reader.discarding = false;
  }
}
