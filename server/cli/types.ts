import type { Command } from 'commander';
import { declarationsOf } from './declarations.js';
import { readConfig } from './read-config.js';
import { usage } from './usage.js';

export async function types(command: Command): Promise<void> {
  const config = await readConfig(command);
  const routes = [...config.routes.values()].flatMap(({ name, options: { description }, api }) =>
    api ? [{ name, description, api }] : [],
  );
  if (!routes.length) usage('no route has an api, so there is nothing to declare');
  console.log(declarationsOf(routes));
}
