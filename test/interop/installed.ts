// Servers that Debian does not package. Each is installed under .cache/ by the first run that needs it.
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from '../package/workshop.js';
import { PYTHON } from './servers.js';

async function installOnce(name, install) {
  const folder = join(ROOT, '.cache', name);
  if (existsSync(folder)) return folder;
  // Renamed when it is whole, so that an install that failed is never reused.
  const draft = `${folder}.partial`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  await install(draft);
  renameSync(draft, folder);
  return folder;
}

/** Resolves with the Python of a venv that has these `NAME==VERSION` packages, and no others. */
export async function installFromPypi(...packages) {
  const pythonIn = (venv) => join(venv, 'bin/python');
  const folder = await installOnce(join('pypi', packages.join('+')), async (venv) => {
    await run(venv, PYTHON, '-m', 'venv', '.');
    await run(venv, pythonIn(venv), '-m', 'pip', 'install', '--no-deps', '--only-binary', ':all:', ...packages);
  });
  return pythonIn(folder);
}

/** Resolves with the package's folder. It is for a second version of a dev dependency. */
export async function installFromNpm(name, version) {
  const folder = await installOnce(join('npm', `${name}-${version}`), (draft) =>
    run(draft, 'npm', 'install', '--prefix', '.', '--ignore-scripts', `${name}@${version}`),
  );
  return join(folder, 'node_modules', name);
}
