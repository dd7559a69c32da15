import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../package/workshop.js';
import { framedBackend } from '../support/backends.js';
import { failure, sdk } from '../support/bridge.js';
import { spawnNode, tempFolder } from '../support/cli.js';
import { codeBlocks } from '../support/docs.js';
import { installFromNpm } from './installed.js';

const token = 'a-long-enough-token';
const [app, router] = codeBlocks('docs/guides/embedding.md', 'js').flatMap(({ heading, code }) =>
  heading === 'Fastify' ? code : [],
);

async function start(source) {
  const scale = await framedBackend((text, reply) => reply(`${text} 1.25 kg`));
  const cwd = tempFolder({ 'app.mjs': source.replace('192.0.2.10:4001', scale.address).replace('8080', '0') });
  const packages = {
    framegate: ROOT,
    fastify: await installFromNpm('fastify', '5.12.10'),
    '@fastify/express': await installFromNpm('@fastify/express', '4.0.9'),
  };
  for (const [name, folder] of Object.entries(packages)) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(folder, join(cwd, 'node_modules', name));
  }
  const child = spawnNode(['app.mjs'], { cwd, env: { TOKEN: token } });
  return { child, url: (await child.printed('stdout', /listening on (\S+)\n/))[1] };
}

test.each([
  ['alone', app, 404],
  ['with the router', app.replace('console.log(', `${router}console.log(`), 200],
])("the manual's Fastify app, %s, relays and shuts down with a client attached", async (_name, source, status) => {
  const { child, url } = await start(source);
  const client = await sdk(`${url}/tcp/scale`, { token });
  expect(await client.request('SI')).toBe('SI 1.25 kg');
  expect((await failure(sdk(`${url}/tcp/scale`))).code).toBe('UNAUTHORIZED');
  expect(await (await fetch(url)).text()).toBe('the app');
  for (const path of ['readyz', 'client.js']) expect((await fetch(`${url}/tcp/${path}`)).status).toBe(status);
  child.kill('SIGTERM');
  expect((await child.exited).code).toBe(0);
  expect((await client.errors.next()).message).toContain('shutting down');
});
