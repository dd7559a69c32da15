import type { Command } from 'commander';
import { addConfigCommand } from './config-command.js';
import { declarationsOf } from './declarations.js';
import { usage } from './usage.js';

export function addTypesCommand(program: Command): void {
  addConfigCommand(program, 'types', 'print TypeScript declarations for the routes that have an api', (config) => {
    const routes = [...config.routes.values()].flatMap(({ name, options: { description }, api }) =>
      api ? [{ name, description, api }] : [],
    );
    if (!routes.length) usage('no route has an api, so there is nothing to declare');
    console.log(declarationsOf(routes));
  });
}
