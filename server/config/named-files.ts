// Every file that a configuration names is read through `readNamedFile`. That resolves it from the config file's
// folder, makes `--watch` follow it, and makes a reload restart the route that named it when its content has changed.
import { createHash } from 'node:crypto';
import { type BigIntStats, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';

/** The stamp that each file had just before it was read, by its absolute path. */
export type FileStamps = Map<string, string>;

export interface FileScope {
  /** Where a relative path begins. The current folder, unless set. */
  readonly folder?: string;
  readonly stamps?: FileStamps;
  /** Gets a hash of each file's content. */
  readonly digests?: string[];
}

/** Resolving is synchronous, so no other configuration can be read while this is set. */
let scope: FileScope = {};

/** The stamp of a file that is missing, locked or forbidden. */
export const UNREADABLE = 'unreadable';

/** Changes whenever the file is written or replaced, or a link on its path leads elsewhere. */
export function stampOf({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${dev} ${ino} ${size} ${mtimeNs} ${ctimeNs}`;
}

/** Adds to the present scope while `work` runs, which must not be async. */
export function withFileScope<Result>(added: FileScope | undefined, work: () => Result): Result {
  const outer = scope;
  scope = { ...outer, ...added };
  try {
    return work();
  } finally {
    scope = outer;
  }
}

/** Throws as `readFileSync` does. */
export function readNamedFile(file: string): Buffer {
  const { folder, stamps, digests } = scope;
  const path = folder === undefined ? file : resolve(folder, file);
  let stamp = UNREADABLE;
  try {
    const before = statSync(path, { bigint: true, throwIfNoEntry: false });
    const bytes = readFileSync(path);
    if (before) stamp = stampOf(before);
    digests?.push(createHash('sha256').update(bytes).digest('hex'));
    return bytes;
  } finally {
    // A file that changes between two readings must still count as changed.
    if (stamp === UNREADABLE || !stamps?.has(resolve(path))) stamps?.set(resolve(path), stamp);
  }
}
