// A cluster whose Redis never works. The interop tests have one that does.

import { expect, test } from 'vitest';
import { deadAddress, framedBackend, rawBackend } from '../../support/backends.js';
import { failure, sdk, startBridge } from '../../support/bridge.js';
import { spawnNode } from '../../support/cli.js';
import { once } from '../../support/waits.js';

const clusterAt = (address) => ({
  redis: `redis://:hunter2@${address}`,
  advertise: 'http://127.0.0.1:9',
  secret: 'secret',
});

function spawnBridge(address) {
  const options = { log: 'info', cluster: clusterAt(address), routes: { r: { upstream: address } } };
  const script = `import { createBridge } from 'framegate';
    const bridge = createBridge(${JSON.stringify(options)});
    await bridge.listen(0);
    process.stdin.resume().on('end', () => bridge.close());`;
  return spawnNode(['--input-type=module', '-e', script]);
}

test('other routes work, and a shared one names the cause and dials nothing', async () => {
  const backend = await framedBackend();
  const route = (connection) => ({ upstream: backend.address, connection, timeouts: { connect: '1s' } });
  const routes = { shared: route('shared'), own: route('dedicated'), each: route('per-request') };
  const { ws } = await startBridge({ routes, cluster: clusterAt(await deadAddress()) });
  expect(await failure(sdk(`${ws}/shared`))).toMatchObject({
    code: 'UPSTREAM_UNREACHABLE',
    message: expect.stringMatching(/Redis is out of reach.*route "shared"/),
  });
  expect(backend.sockets.items).toEqual([]);
  for (const name of ['own', 'each']) expect(await (await sdk(`${ws}/${name}`)).request('hi')).toBe('hi');
});

test('the process exits after close() while Redis is silent', async () => {
  const silent = await rawBackend();
  const child = spawnBridge(silent.address);
  await once(await silent.sockets.next(), 'data');
  child.stdin.end();
  expect((await child.exited).code).toBe(0);
});

test('an error in which Redis quotes the password is logged without it', async () => {
  const refusal = "-ERR unknown command 'AUTH', with args beginning with: 'hunter2'\r\n";
  const redis = await framedBackend((_command, reply) => reply(refusal), { framing: 'resp' });
  const [line] = await spawnBridge(redis.address).printed('stderr', /^.*Redis.*\n/m);
  expect([line.includes('unknown command'), line.includes('hunter2')]).toEqual([true, false]);
});

test('a Redis that refuses scripts is logged once, without its password', async () => {
  const answer = (command, reply) => reply(command.includes('EVAL') ? '-READONLY a replica\r\n' : '+OK\r\n');
  const replica = await framedBackend(answer, { framing: 'resp' });
  const child = spawnBridge(replica.address);
  await replica.closes.reach(3);
  child.stdin.end();
  const { code, stderr } = await child.exited;
  expect([code, stderr.match(/.*Redis.*/g)]).toEqual([0, [expect.stringContaining('READONLY')]]);
  expect(stderr).not.toContain('hunter2');
});
