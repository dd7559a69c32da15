import { setTimeout as delay } from 'node:timers/promises';
import { type Clock, systemClock } from './clock.js';

const POLL_MS = 5;

export interface Deadline {
  readonly clock: Clock;
  /** Milliseconds, or `Infinity`. */
  readonly limit: number;
  /** Ends the wait early. */
  readonly signal?: AbortSignal;
  readonly unref?: boolean;
  error(): Error;
}

/** Rejects with `error()` if the deadline comes first. Then, and only then, it aborts the signal that `work` gets. */
export function withDeadline<Result>(
  { clock, limit, signal, unref, error }: Deadline,
  work: (signal: AbortSignal) => Result | Promise<Result>,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw error();
    const controller = new AbortController();
    const settle = <Value>(finish: (value: Value) => void, value: Value): void => {
      cancelTimer?.();
      signal?.removeEventListener('abort', abort);
      finish(value);
    };
    const abort = (): void => {
      settle(reject, error());
      controller.abort();
    };
    const cancelTimer = limit === Infinity ? undefined : clock.after(limit, abort, unref);
    signal?.addEventListener('abort', abort);
    (async () => work(controller.signal))().then(
      (result) => settle(resolve, result),
      (thrown) => settle(reject, thrown),
    );
  });
}

/** Whether `promise` settles, either way, within `limit` milliseconds of real time. */
export function settlesWithin(limit: number, promise: Promise<unknown>): Promise<boolean> {
  const deadline = { clock: systemClock, limit, error: () => new Error('too late') };
  return withDeadline(deadline, () => Promise.allSettled([promise])).then(Boolean, () => false);
}

/** For a condition that no single event reports, as in a shutdown. `deadline` is a time of `performance.now()`. */
export async function pollUntil(isDone: () => boolean, deadline = Infinity): Promise<void> {
  while (!isDone() && performance.now() < deadline) await delay(POLL_MS);
}
