import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { spawnNode, tempFolder } from './support/cli.js';

const SCRIPT = fileURLToPath(new URL('../scripts/lint-folders.js', import.meta.url));

test.each([
  ['an earlier layer', { 'server/routes/a.ts': '../util/b.js' }, /^$/],
  ['a later layer', { 'server/util/a.ts': '../routes/b.js' }, /a later layer/],
  ['a cycle with a subfolder', { 'client/a.ts': './x/b.js', 'client/x/b.ts': '../c.js' }, /cycle of folders/],
  ['a folder with no place', { 'server/new/a.ts': '../util/b.js' }, /no place among the layers/],
  ['the server from shared', { 'shared/a.ts': '../server/util/b.js' }, /only server.* may import server/],
])('a type import of %s', async (_name, imports, message) => {
  const cwd = tempFolder();
  for (const top of ['shared', 'client', 'server']) mkdirSync(join(cwd, top));
  for (const [file, path] of Object.entries(imports)) {
    mkdirSync(join(cwd, dirname(file)), { recursive: true });
    writeFileSync(join(cwd, file), `import type { B } from '${path}';\n`);
  }
  const { code, stderr } = await spawnNode([SCRIPT], { cwd }).exited;
  expect([code, stderr]).toEqual([stderr ? 1 : 0, expect.stringMatching(message)]);
});
