// Runs the recipes of docs/start/recipes.md as they are printed, apart from their addresses.
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { Log } from './backends.js';
import { startBridge } from './bridge.js';
import { codeBlock, runExample } from './docs.js';

const PAGE = 'docs/start/recipes.md';

/**
 * A bridge with the recipe's route, which leads to `address` or listens on loopback. Adds `route`, `runExample()`, and for
 * an accept route `port` and `dialIn()`, whose socket logs each chunk in `reads`.
 */
export async function deviceRecipe(heading, address, changes = {}) {
  const [[name, route]] = Object.entries(parse(codeBlock(PAGE, 'yaml', heading)).routes);
  if (route.accept) Object.assign(route, { accept: 'tcp://127.0.0.1:0', from: ['127.0.0.0/8'] });
  else route.upstream = route.upstream.replace(/[\d.]+:\d+$/, address);
  const bridge = await startBridge({ routes: { [name]: { ...route, ...changes } } });
  const port = Number(bridge.addresses[name]?.split(':')[1]);
  return Object.assign(bridge, {
    port,
    route: `${bridge.ws}/${name}`,
    runExample: () => runExample(codeBlock(PAGE, 'js', heading).replace('192.0.2.7', '127.0.0.1'), bridge.ws),
    dialIn() {
      const reads = new Log();
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      onTestFinished(() => void socket.destroy());
      return Object.assign(
        socket.on('data', (chunk) => reads.add(chunk)),
        { reads },
      );
    },
  });
}
