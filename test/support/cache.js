import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';

/** Resolves with `folder`, which `install` fills unless an earlier run has. */
export async function installOnce(folder, install) {
  if (existsSync(folder)) return folder;
  // Renamed when it is whole, so that an install that failed or was interrupted is never reused.
  const draft = `${folder}.partial`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  await install(draft);
  renameSync(draft, folder);
  return folder;
}
