import { setFlagsFromString } from 'node:v8';

/**
 * V8 frees unused buffers only once 32 MB of them have gathered, and counts them against the growth that it allows the
 * heap. For a heap as small as a bridge's it allows less than that, so a flow of large frames would cause one full
 * collection after another, at three times the CPU. This is for the command alone: an app's heap is the app's to tune.
 */
export function setHeapGrowth(): void {
  if (!process.execArgv.some((flag) => /^--heap.growing.percent/.test(flag)))
    setFlagsFromString('--heap-growing-percent=400');
}
