const MAX_BACKOFF_MS = 3000;

/** A proxy may pass only the route's exact path, where every trial fails. So one dial in this many skips the trial. */
const DIRECT_DIAL_EVERY = 64;
/** The first dial that skips it, which comes after about ten seconds. */
const FIRST_DIRECT_DIAL = 8;

/** Milliseconds from one dial to the next, with jitter. */
export function backoff(failures: number): number {
  return (Math.min(20 * 3 ** failures, MAX_BACKOFF_MS) * (1 + Math.random())) / 2;
}

/**
 * Each time that a WebSocket to a path fails, Firefox delays the next one to that path longer, up to a minute. So after
 * a failure, a trial WebSocket to a random path finds out whether the bridge is back. A bridge upgrades any path.
 */
export function needsTrial(unopened: number): boolean {
  const isFirefox = /Firefox/.test(globalThis.navigator?.userAgent);
  return isFirefox && unopened > 0 && unopened % DIRECT_DIAL_EVERY !== FIRST_DIRECT_DIAL;
}
