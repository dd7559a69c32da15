// Builds of other commits, which the compatibility suite and the benchmark run beside today's.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { installOnce } from './cache.js';
import { ROOT, run } from './commands.js';

export const folderOf = (commit) => join(ROOT, '.cache/commits', commit);

/** Takes a commit, a tag or a branch from git's history and builds it, unless an earlier run has. Resolves with its folder. */
export async function buildCommit(revision) {
  const found = await run(ROOT, 'git', 'rev-parse', '--verify', '--end-of-options', `${revision}^{commit}`).catch(
    (cause) => {
      const remedy = 'if the clone is shallow, run "git fetch --unshallow"';
      throw new Error(`${revision} is not a commit of this clone; ${remedy}`, { cause });
    },
  );
  const commit = found.trim();
  return installOnce(folderOf(commit), async (draft) => {
    console.error(`Building ${revision}. This happens once.`);
    await run(ROOT, 'git', 'archive', '--output', join(draft, 'source.tar'), commit);
    await run(draft, 'tar', '-xf', 'source.tar');
    rmSync(join(draft, 'source.tar'));
    await run(draft, 'npm', 'ci', '--include=dev', '--include=optional', '--ignore-scripts');
    await run(draft, 'npm', 'run', 'build');
  });
}
