import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { spawnNode } from '../../support/cli.js';
import { codeBlocks } from '../../support/docs.js';
import { bareSocket, http, visit } from '../../support/transports.js';

const LIMIT = 128;
const STARTS = {
  listen: 'const { url } = await bridge.listen(0);',
  attach: `const server = (await import('node:http')).createServer().listen(0, '127.0.0.1');
    await bridge.attach(server);
    while (!server.listening) await new Promise(setImmediate);
    const url = 'http://127.0.0.1:' + server.address().port;`,
};

/**
 * A bridge in a process with few file descriptors. `run(code)` runs code in it, where `spare(count)` opens files until
 * `count` descriptors are left. Unless `periodic`, only a new socket can make it check.
 */
async function limited(start, { limit = LIMIT, periodic = false } = {}) {
  const routes = { r: { upstream: (await framedBackend()).address }, devices: { accept: 'tcp://127.0.0.1:0' } };
  const script = `
    import { closeSync, openSync } from 'node:fs';
    import { createInterface } from 'node:readline';
    import { createBridge } from '${new URL('../../../dist/index.js', import.meta.url)}';
    if (!${periodic}) globalThis.setInterval = () => ({ unref() {} });
    const files = [];
    const spare = (count) => {
      try { for (let tries = 0; tries < ${limit}; tries++) files.push(openSync('/dev/null')); } catch {}
      for (const file of files.splice(0, count)) closeSync(file);
    };
    const bridge = createBridge({ auth: 'none', routes: ${JSON.stringify(routes)} });
    bridge.on('warning', () => console.log('warned'));
    ${STARTS[start]}
    console.log(url, 'tcp://' + bridge.addresses.devices);
    for await (const line of createInterface({ input: process.stdin })) eval(line);`;
  const shell = ['-c', `ulimit -n ${limit} && exec "$@"`, 'sh', process.execPath];
  const app = spawnNode([...shell, '--input-type=module', '-e', script], { execPath: 'sh' });
  const [, http, devices] = await app.printed('stdout', /^(\S+) (\S+)\n/);
  let commands = 0;
  const run = (code) => {
    app.stdin.write(`${code}; console.log('done ${++commands}')\n`);
    return app.printed('stdout', new RegExp(`done ${commands}\n`));
  };
  const warnings = () => app.output.stdout.match(/warned/g)?.length ?? 0;
  return Object.assign(app, { http, devices, run, warnings });
}

test.each([
  ['clients', 'listen', 'http'],
  ["clients of an app's server", 'attach', 'http'],
  ['devices', 'listen', 'devices'],
])('more %s than file descriptors draw the warning in the manual, once', async (_who, start, port) => {
  const app = await limited(start);
  const sockets = await Promise.all(Array.from({ length: LIMIT + 20 }, () => bareSocket(app[port])));
  await Promise.race(sockets.map(({ ended }) => ended));
  const [line] = await app.printed('stderr', /^.*\n/);
  const [example] = codeBlocks('docs/operating/deployment.md', 'text');
  expect(JSON.parse(line)).toMatchObject({ level: 'warn', msg: example.code.trim().replace('1024', LIMIT) });
  await app.run('');
  expect(app.warnings()).toBe(1);
});

test('a dial that takes the last descriptor draws it, and it comes again only after a minute', async () => {
  const app = await limited('listen');
  const fillUp = async () => {
    await app.run('spare(2)');
    expect(await (await visit('sdk', app.http)).ask('x')).toBe('x');
    await app.run('for (const file of files.splice(0)) closeSync(file)');
    return app.warnings();
  };
  expect([await fillUp(), await fillUp()]).toEqual([1, 1]);
  await app.run('{ const now = performance.now.bind(performance); performance.now = () => now() + 60_000 }');
  expect(await fillUp()).toBe(2);
});

test('a first page that finds no descriptor to load Express with gets a 500, and the next is served', async () => {
  const app = await limited('listen');
  await app.run('spare(1)');
  expect((await http(`${app.http}/healthz`)).status).toBe(500);
  await app.printed('stderr', /an HTTP request failed/);
  await app.run('for (const file of files.splice(0)) closeSync(file)');
  expect((await http(`${app.http}/healthz`)).body).toBe('ok\n');
});

test("an app's own files draw it", async () => {
  const app = await limited('attach', { periodic: true });
  await app.run('spare(0)');
  expect((await app.printed('stderr', /limit of (\d+) open files/))[1]).toBe(String(LIMIT));
});

test('the default limits draw no warning under an ordinary ulimit', async () => {
  const app = await limited('listen', { limit: 1024, periodic: true });
  expect(await (await visit('sdk', app.http)).ask('x')).toBe('x');
  await app.run('');
  expect([app.warnings(), app.output.stderr]).toEqual([0, '']);
});
