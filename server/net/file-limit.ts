// When a process has no file descriptor left, libuv resets each new connection and reports nothing. The only way to
// learn of it is to open a file. The limit is the process's, so one check serves every bridge in the process.
import { closeSync, openSync, readFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { attempt } from '../util/errors.js';

/** A regular check also notices descriptors that were used up outside the bridge, such as by an app's own files. */
const CHECK_INTERVAL_MS = 1000;

const listeners = new Set<(message: string) => void>();
let timer: NodeJS.Timeout | undefined;
/** Read in advance, since reading it takes a descriptor too. */
let limit: string | undefined;

function readLimit(): string | undefined {
  // Only Linux has this file.
  return attempt(() => /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1]);
}

function describe(code: string | undefined): string | undefined {
  const effect = 'so new clients and devices are reset, and dials fail';
  if (code === 'ENFILE') return `the system has no file descriptors left (ENFILE), ${effect}; raise fs.file-max`;
  if (code !== 'EMFILE') return undefined;
  const named = limit ? `its limit of ${limit} open files` : 'its limit of open files';
  return `the process is at ${named} (EMFILE), ${effect}; raise ulimit -n, or LimitNOFILE under systemd`;
}

/** Call it when a socket has just been opened, which may have taken the last descriptor. */
export function checkFileLimit(): void {
  try {
    closeSync(openSync(devNull, 'r'));
  } catch (error) {
    const message = describe((error as NodeJS.ErrnoException).code);
    if (message) for (const listener of listeners) listener(message);
  }
}

/** `listener` hears of each check that finds no descriptor left. Returns the function that stops it. */
export function watchFileLimit(listener: (message: string) => void): () => void {
  limit = readLimit() ?? limit;
  listeners.add(listener);
  timer ??= setInterval(checkFileLimit, CHECK_INTERVAL_MS).unref();
  return () => {
    listeners.delete(listener);
    if (listeners.size) return;
    clearInterval(timer);
    timer = undefined;
  };
}
