import type { Command } from 'commander';
import { loadConfigFile } from '../config/file.js';
import type { BridgeConfig } from '../model/bridge.js';
import { terminalSafe } from '../util/terminal.js';
import { findConfigFile } from './config-file.js';
import { DEFAULT_FILE } from './defaults.js';
import { usage } from './usage.js';

/** Reads the file that a command names with FILE or `--config`, and prints its warnings. */
export async function readConfig(command: Command): Promise<BridgeConfig> {
  const [argument] = command.args;
  // `--config` may also come before the command.
  const flagOwner = command.getOptionValueSource('config') === 'default' ? command.parent : command;
  const flag: string | undefined = flagOwner?.opts().config;
  if (argument !== undefined && flag !== undefined) usage('give FILE or --config, not both');
  const { config } = await loadConfigFile(argument ?? flag ?? findConfigFile() ?? DEFAULT_FILE);
  for (const warning of config.warnings) console.error(`warning: ${terminalSafe(warning)}`);
  return config;
}
