import type { Command } from 'commander';
import { loadConfigFile } from '../config/file.js';
import type { BridgeConfig } from '../model/bridge.js';
import { terminalSafe } from '../telemetry/logger.js';
import { DEFAULT_FILE, findConfigFile } from './config-file.js';
import { usage } from './usage.js';

/** Adds a command that reads a config file, and opens no socket. */
export function addConfigCommand(
  program: Command,
  name: string,
  description: string,
  run: (config: BridgeConfig) => void,
): void {
  program
    .command(name)
    .description(description)
    .argument('[FILE]', 'the file')
    .option('-c, --config <file>', 'the same as FILE', DEFAULT_FILE)
    .action(async (argument: string | undefined, flags: { config: string }, command: Command) => {
      // `--config` may also stand before the command.
      const flag: string | undefined =
        command.getOptionValueSource('config') === 'default' ? program.opts().config : flags.config;
      if (argument !== undefined && flag !== undefined) usage('give FILE or --config, not both');
      const { config } = await loadConfigFile(argument ?? flag ?? findConfigFile() ?? DEFAULT_FILE);
      for (const warning of config.warnings) console.error(`warning: ${terminalSafe(warning)}`);
      run(config);
    });
}
