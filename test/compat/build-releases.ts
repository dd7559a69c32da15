// Vitest's global setup: takes each release from git's history and builds it, unless an earlier run has.
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../package/workshop.js';
import { releases, today } from './releases.js';

async function build({ name, commit, root }) {
  await run(today.root, 'git', 'cat-file', '-e', `${commit}^{commit}`).catch((cause) => {
    const remedy = 'run "git fetch --unshallow", or clone the repository with its whole history';
    throw new Error(`release ${name} is commit ${commit}, which is not in this clone; ${remedy}`, { cause });
  });
  console.error(`Building release ${name}. This happens once.`);
  // Renamed when it is whole, so that a build that was interrupted is never reused.
  const draft = `${root}.partial`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  await run(today.root, 'git', 'archive', '--output', join(draft, 'source.tar'), commit);
  await run(draft, 'tar', '-xf', 'source.tar');
  rmSync(join(draft, 'source.tar'));
  await run(draft, 'npm', 'ci', '--include=dev', '--include=optional', '--ignore-scripts');
  await run(draft, 'npm', 'run', 'build');
  renameSync(draft, root);
}

export async function setup() {
  for (const release of releases) if (!existsSync(release.root)) await build(release);
}
