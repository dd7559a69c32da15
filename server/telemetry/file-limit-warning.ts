import { checkFileLimit, watchFileLimit } from '../net/file-limit.js';
import type { Clock } from '../util/clock.js';
import type { Telemetry } from './telemetry.js';

const REPEAT_AFTER_MS = 60_000;

/** Warns, at most once a minute, while the process has no file descriptor left. Returns the function that stops it. */
export function warnAtFileLimit(telemetry: Telemetry, clock: Clock): () => void {
  let quietUntil = -Infinity;
  // A dial can take the last descriptor, as an accept can. A device was checked when it was accepted.
  telemetry.on('upstream:open', ({ device }) => device === undefined && checkFileLimit());
  return watchFileLimit((message) => {
    if (clock.now() < quietUntil) return;
    quietUntil = clock.now() + REPEAT_AFTER_MS;
    telemetry.emit('warning', { message });
  });
}
