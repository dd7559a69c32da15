import { ConfigError, type OptionError, showOptionError } from '../config/config-error.js';
import { resolveConfig } from '../config/resolve.js';
import type { BridgeConfig } from '../model/bridge.js';
import { usage } from './usage.js';

function inTermsOfFlags({ path, message }: OptionError, flags: readonly string[]): OptionError {
  const keys = path[0] === 'routes' ? path.slice(2) : path;
  const at = keys.findIndex((key) => flags.includes(String(key)));
  if (at >= 0) return { path: [`--${keys[at]}`, ...keys.slice(at + 1)], message };
  return { path: keys[0] === 'upstream' ? [] : keys, message };
}

/** Checks options that were made from the command line. An error names the flag, where it is among `flags`. */
export function resolveFlags(options: object, flags: readonly string[]): BridgeConfig {
  try {
    return resolveConfig(options);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return usage(error.optionErrors.map((each) => showOptionError(inTermsOfFlags(each, flags))).join('\n'));
  }
}
