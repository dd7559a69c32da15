// Waits that can say what they are for. When a test fails with some unfinished, `setup.ts` reports them.
import { once as onceEvent } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** Oldest first. Each has `describe()`, and in `origin` the place where it began. */
export const unfinishedWaits = new Set();

export async function waitFor(describe, promise, origin = new Error()) {
  const wait = { describe, origin };
  unfinishedWaits.add(wait);
  try {
    return await promise;
  } finally {
    unfinishedWaits.delete(wait);
  }
}

/** For a promise that is made in advance, and counts as a wait only once it is awaited. */
export function described(what, promise) {
  const origin = new Error();
  // biome-ignore lint/suspicious/noThenProperty: it has to learn that it is awaited
  return { then: (...handlers) => waitFor(() => what, promise, origin).then(...handlers) };
}

export function once(emitter, event, options) {
  return waitFor(() => `"${event}" from a ${emitter.constructor.name}`, onceEvent(emitter, event, options));
}

/** Asks once in each turn of the event loop, for what no event reports. It uses no timer, which a test may have faked. */
export function until(what, isSo) {
  const origin = new Error();
  const poll = async () => {
    // Its wait is forgotten when the test ends.
    const isWanted = () => [...unfinishedWaits].some((wait) => wait.origin === origin);
    while (!(await isSo()) && isWanted()) await nextTurn();
  };
  return waitFor(() => what, poll(), origin);
}
