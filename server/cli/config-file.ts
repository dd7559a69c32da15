// Which config file a command means.
import { existsSync } from 'node:fs';
import { DEFAULT_FILE } from './defaults.js';
import { usage } from './usage.js';

const DATA_FILES = [DEFAULT_FILE, 'framegate.yml', 'framegate.json'];
const CODE_FILES = ['framegate.mjs', 'framegate.js', 'framegate.cjs'];

/** The one in the current folder, if there is one. */
export function findConfigFile(): string | undefined {
  const file = DATA_FILES.find(existsSync);
  const code = file ? undefined : CODE_FILES.find(existsSync);
  if (code) usage(`./${code} is code, which is run only when it is named; add --config ${code}`);
  return file;
}

export function isConfigFile(argument: string): boolean {
  return /\.(ya?ml|json|[cm]?js)$/i.test(argument) && !/^(unix|mock):/i.test(argument);
}
