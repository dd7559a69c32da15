import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { NODES_KEY } from '../../../server/cluster/redis-scripts.js';
import { framedBackend } from '../../support/backends.js';
import { sdk, startBridge } from '../../support/bridge.js';
import { capturedLog } from '../../support/log-lines.js';
import { startServer } from '../servers.js';

async function join(settings, login, { path = '', routes = {} } = {}) {
  const flags = ['--bind', '127.0.0.1', '--save', '', '--rename-command', 'HELLO', '', ...settings];
  const { port, address } = await startServer('redis-server', (chosen) => ['--port', chosen, ...flags]);
  const { log, find } = capturedLog();
  const cluster = { redis: `redis://${login}${address}${path}`, advertise: 'http://127.0.0.1:9', secret: 'secret' };
  const { ws } = await startBridge({ log, cluster, routes });
  return { ws, port, said: (await find('Redis')).msg };
}

test('a shared route is served through a Redis with no HELLO, in the database that the URL names', async () => {
  const routes = {
    r: { upstream: (await framedBackend()).address, connection: 'shared', timeouts: { connect: '1m' } },
  };
  const { ws, port } = await join([], '', { path: '/3', routes });
  expect(await (await sdk(`${ws}/r`)).request('a')).toBe('a');
  const nodesIn = (database) => Number(execFileSync('redis-cli', ['-p', port, '-n', database, 'ZCARD', NODES_KEY]));
  expect([nodesIn(0), nodesIn(3)]).toEqual([0, 1]);
});

test.each([
  ['50%off', ':50%off@'],
  ['50%off', ':50%25off@'],
  ['100%', 'default:100%@'],
  ['%ab', ':%ab@'],
  ['p@ss:w/o?r#d', ':p@ss:w/o?r#d@'],
  ['1234#a', 'default:1234#a@'],
  ['a/b%41+=', ':a/b%41+=@'],
  ['é [x]\\', ':é [x]\\@'],
  ['alone', 'alone@'],
])('the password %s may be written %s', async (password, login) => {
  expect((await join(['--requirepass', password], login)).said).toBe('connected to Redis');
});

test('a user logs in by name', async () => {
  const settings = ['--requirepass', 'other', '--user', 'ann', 'on', '>50%off', '~*', '+@all'];
  expect((await join(settings, 'ann:50%off@')).said).toBe('connected to Redis');
});

test('a password that Redis does not ask for does no harm', async () => {
  expect((await join([], ':spare@')).said).toBe('connected to Redis');
});

test('a wrong password is named as the cause, and not quoted', async () => {
  const { said } = await join(['--requirepass', 'right'], ':hunter2@');
  expect([said.includes('WRONGPASS'), said.includes('hunter2')]).toEqual([true, false]);
});
