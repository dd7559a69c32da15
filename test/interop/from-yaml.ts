import { startCli, tempFolder } from '../support/cli.js';

/** The command, serving the one route that `yaml` describes. Its URL is `route`. */
export async function serveRoute(yaml) {
  const cwd = tempFolder({ 'framegate.yaml': `routes:\n  r:\n${yaml.replace(/^/gm, '    ')}\n` });
  const bridge = await startCli(['--listen', '127.0.0.1:0'], { cwd });
  return Object.assign(bridge, { route: `${bridge.ws}/r` });
}
