// The detect command in this process, and a bridge for the route that it prints.
import { join } from 'node:path';
import { Command } from 'commander';
import { addCommands } from '../../server/cli/commands.js';
import { loadConfigFile } from '../../server/config/file.js';
import { startBridge } from './bridge.js';
import { tempFolder } from './cli.js';

/** Resolves with `out` and `err`. `onErr` gets each piece of the latter as it comes. */
export async function runDetect(words, onErr = () => {}) {
  const printed = { out: '', err: '' };
  const program = new Command().exitOverride().configureOutput({
    writeOut: (text) => (printed.out += text),
    writeErr(text) {
      printed.err += text;
      onErr(text);
    },
  });
  await addCommands(program.enablePositionalOptions()).parseAsync(['detect', ...words], { from: 'user' });
  return printed;
}

export const detect = (...words) => runDetect(words);
export const yamlIn = ({ out }) => out.slice(out.indexOf('\nroutes:\n'));
export const isGuess = ({ out }) => out.includes('\nThis route is a guess:\n');
export const fileOf = (content) =>
  join(tempFolder({ capture: typeof content === 'string' ? Buffer.from(content, 'latin1') : content }), 'capture');

/** A bridge whose config file is the printed route, unchanged. Its URL is `route`. */
export async function paste(printed) {
  const { options } = await loadConfigFile(join(tempFolder({ 'framegate.yaml': yamlIn(printed) }), 'framegate.yaml'));
  const bridge = await startBridge(options);
  return Object.assign(bridge, { route: `${bridge.ws}/device` });
}
