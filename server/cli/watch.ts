// `--watch` polls, since `fs.watch` loses a file when an editor replaces it or a link is repointed, and
// reports nothing on a network share or through some of Docker's mounts.
import { readFile, stat } from 'node:fs/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { type FileStamps, stampOf, UNREADABLE } from '../config/named-files.js';

const POLL_MS = 250;

async function stampNow(path: string, earlier: string): Promise<string> {
  try {
    // Only a read shows that another program has released its lock.
    if (earlier === UNREADABLE) await readFile(path);
    return stampOf(await stat(path, { bigint: true }));
  } catch {
    return UNREADABLE;
  }
}

async function stampsNow(files: FileStamps): Promise<FileStamps> {
  return new Map(
    await Promise.all([...files].map(async ([path, stamp]) => [path, await stampNow(path, stamp)] as const)),
  );
}

/**
 * Calls `reload` whenever the files differ from `lastRead()`, which `reload` must bring up to date. It waits until two
 * polls agree, so that a save in several steps, or of a certificate and then its key, makes one reload.
 */
export async function watchFiles(
  lastRead: () => FileStamps,
  reload: () => Promise<void>,
  signal: AbortSignal,
  interval = POLL_MS,
): Promise<void> {
  let previous: FileStamps | undefined;
  while (await delay(interval, true, { signal }).catch(() => false)) {
    const present = await stampsNow(lastRead());
    const hasSettled = isDeepStrictEqual(present, previous);
    previous = present;
    if (hasSettled && !isDeepStrictEqual(present, lastRead()) && !signal.aborted) await reload();
  }
}
