// Runs the recipes of docs/reference/presets.md as they are printed, apart from their addresses.
import { parse } from 'yaml';
import { startBridge } from '../../support/bridge.js';
import { codeBlock, runExample } from '../../support/docs.js';

const PAGE = 'docs/reference/presets.md';

/** A bridge with the recipe's routes, each of which leads to `upstream`. */
export function startRecipe(preset, upstream) {
  const { routes } = parse(codeBlock(PAGE, 'yaml', preset));
  for (const route of Object.values(routes)) route.upstream = upstream;
  return startBridge({ routes });
}

/** Returns the bridge, with a log of what the example prints in `printed`. `imports` are further names that it uses. */
export async function runRecipe(preset, upstream, imports = {}) {
  const bridge = await startRecipe(preset, upstream);
  const printed = await runExample(codeBlock(PAGE, 'js', preset), bridge.ws, imports);
  return Object.assign(bridge, { printed });
}
