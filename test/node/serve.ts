import { startCli, tempFolder } from '../support/cli.js';

/** The built command, run by that Node. */
export function serveOn(execPath, config) {
  const cwd = tempFolder({ 'bridge.json': JSON.stringify({ listen: '127.0.0.1:0', ...config }) });
  return startCli(['--config', 'bridge.json'], { cwd, execPath });
}
