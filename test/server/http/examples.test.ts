import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { spawnNode } from '../../support/cli.js';
import { codeBlock } from '../../support/docs.js';
import { http, visit } from '../../support/transports.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** From the package's own folder, where `framegate` names the build. */
function runExample(heading, replacements, page = 'docs/guides/embedding.md') {
  let code = codeBlock(page, 'js', heading);
  for (const [written, actual] of replacements) {
    expect(code).toContain(written);
    code = code.replace(written, actual);
  }
  return spawnNode(['--input-type=module', '-e', code], { cwd: ROOT });
}

async function startExample(heading) {
  const scale = await framedBackend((text, reply) => reply(`${text} 1.25 kg`));
  const app = runExample(heading, [
    ['192.0.2.10:4001', scale.address],
    ['8080', '0'],
  ]);
  const [, url] = await app.printed('stdout', /listening on (\S+)\n/);
  return { app, url, scale };
}

test('docs/guides/embedding.md: on its own port', async () => {
  const { app, url, scale } = await startExample('On its own port');
  expect(await (await visit('sdk', url, { route: 'scale' })).ask('SI')).toBe('SI 1.25 kg');
  app.kill('SIGTERM');
  expect(await app.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`scale reached ${scale.address}`),
  });
});

test('docs/guides/embedding.md: the Express app, and the Socket.IO client against it', async () => {
  const { app, url } = await startExample('In an Express app');
  expect((await visit('sdk', `${url}/tcp`, { route: 'scale', token: 'other' })).refused).toBe('UNAUTHORIZED');
  expect((await http(`${url}/tcp/readyz`)).status).toBe(200);
  const client = runExample('Socket.IO clients', [['http://127.0.0.1:8080', url]], 'docs/guides/other-clients.md');
  expect(await client.exited).toMatchObject({ code: 0, stdout: 'SI 1.25 kg\n' });
  app.kill('SIGTERM');
  expect((await app.exited).code).toBe(0);
});
