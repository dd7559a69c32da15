import { connect } from 'node:net';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { runRecipe } from '../server/presets/recipes.js';
import { failure, heard, plain, sdk, startRoute } from '../support/bridge.js';
import { once } from '../support/waits.js';
import { startMemcached } from './backends.js';

const LONG_KEY = 'k'.repeat(251);
const set = (key, value, tail = '') => `set ${key} 0 0 ${value.length}${tail}\r\n${value}\r\n`;
const found = (key, value) => `VALUE ${key} 0 ${value.length}\r\n${value}\r\nEND\r\n`;

async function memcachedRoute(options = {}) {
  return (await startRoute(await startMemcached(), { preset: 'memcached', ...options })).route;
}

test('the recipe', async () => {
  const { printed } = await runRecipe('memcached', (await startMemcached()).address);
  expect(printed.items).toEqual([found('city', 'Oslo')]);
});

test('ten clients pipeline noreply commands and gets over one socket', async () => {
  const route = await memcachedRoute({ connection: 'shared', allowRequests: '(set|get|stats)\\b' });
  const clients = await Promise.all(Array.from({ length: 10 }, () => sdk(route)));
  const rounds = clients.flatMap((client, who) =>
    Array.from({ length: 100 }, async (_, round) => {
      const [key, value] = [`k${who}`, `END\r\n${who} ${round}`];
      client.send(set(key, value, ' noreply'));
      expect(await client.request(`get ${key}\r\n`)).toBe(found(key, value));
    }),
  );
  await Promise.all(rounds);
  expect(await clients[0].request('stats\r\n')).toMatch(/STAT curr_connections 1\r\n.*END\r\n$/s);
});

test('meta commands are answered, and their quiet flag is refused by name', async () => {
  const client = await sdk(await memcachedRoute());
  expect(await client.request('ms k 2\r\nhi\r\n')).toBe('HD\r\n');
  expect((await failure(client.request('mg absent v q\r\n'))).message).toContain('quiet flag q');
  expect((await failure(client.request(set('k', 'x', ' noreply')))).message).toContain('oneWay');
  expect(await client.request('mg k v\r\n')).toBe('VA 2\r\nhi\r\n');
});

test.each([
  ['a key that is too long', set(LONG_KEY, 'x')],
  ['a wrong byte count', 'set k 0 0 1\r\nxyz\r\n'],
  ['flags that are no number', 'set k x 0 1\r\nx\r\n'],
])('%s earns two error lines from memcached, so the bridge refuses it', async (_, payload) => {
  const server = await startMemcached();
  const direct = connect(server.port, '127.0.0.1').setEncoding('latin1');
  onTestFinished(() => void direct.destroy());
  let answer = '';
  direct.on('data', (text) => (answer += text)).write(`${payload}mn\r\n`);
  while (!answer.endsWith('MN\r\n')) await once(direct, 'data');
  expect(answer.match(/ERROR/g)).toHaveLength(2);

  const client = await sdk((await startRoute(server, { preset: 'memcached' })).route);
  const [refusal, next] = await Promise.all([failure(client.request(payload)), client.request('mn\r\n')]);
  expect([refusal.code, refusal.outcome, next]).toEqual(['BAD_PAYLOAD', 'not-sent', 'MN\r\n']);
});

test("a plain client cannot pass a command by allowRequests in a set's data block", async () => {
  const route = await memcachedRoute({ allowRequests: '(get|set) ' });
  const client = await sdk(route);
  await client.request(set('kept', 'yes'));
  const other = await plain(route);
  other.send(set(LONG_KEY, 'flush_all'));
  expect(await Promise.race([other.closed, other.received.reach(2)])).toMatchObject({
    reason: expect.stringMatching(/^BAD_PAYLOAD/),
  });
  expect(await client.request('get kept\r\n')).toBe(found('kept', 'yes'));
});

test('in any pipeline of awkward commands, a get has its own value or an error', async () => {
  const route = await memcachedRoute({ timeouts: { reply: '5s' } });
  const awkward = [
    ...[set('k', 'v'), set('k', 'v', ' noreply'), set('big', 'x'.repeat(1_100_000), ' noreply'), 'ms k 2 Z\r\nmn\r\n'],
    ...[`ms k 2${' T1'.repeat(17)}\r\nmn\r\n`, 'STAT a\r\nmn\r\n', 'VA 2\r\nmn\r\n'],
    ...[
      ...[`get ${LONG_KEY}`, `gat 1 k ${LONG_KEY}`, `delete ${LONG_KEY} noreply`, `mg ${LONG_KEY}`, 'incr k 1 noreply'],
      ...['incr k 1 2 noreply', 'incr k noreply', 'delete noreply', 'delete k 5 noreply', 'touch k x noreply', 'get'],
      ...['verbosity noreply', 'stats reset', 'stats detail dump', 'stats slabs', 'mg k q', 'me k', 'nosuch', ''],
    ].map((line) => `${line}\r\n`),
  ];
  const writer = await sdk(route);
  for (let index = 0; index < 8; index++) await writer.request(set(`own${index}`, `v${index}`));
  let answered = 0;
  const pipelines = fc.array(fc.nat(awkward.length - 1), { maxLength: 8 });
  const neverWrong = fc.asyncProperty(pipelines, async (pipeline) => {
    const client = await sdk(route);
    heard(client);
    const gets = pipeline.map(async (choice, index) => {
      client.send(awkward[choice]).catch(() => {});
      const reply = await client.request(`get own${index}\r\n`).catch(({ code }) => code);
      expect([found(`own${index}`, `v${index}`), 'BAD_FRAME']).toContain(reply);
      if (reply !== 'BAD_FRAME') answered++;
    });
    await Promise.all(gets);
    await client.close();
  });
  await fc.assert(neverWrong, { seed: 1, numRuns: 200 });
  expect(answered).toBeGreaterThan(300);
});
