import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../support/backends.js';
import { collect, failure, heard, sdk, startRoute } from '../support/bridge.js';
import { FakeClock } from '../support/clock.js';

const BIG = 'x'.repeat(100_000);
const pushes = (count) => Array(count).fill(`!${BIG}`);
const withPushes = async (backend) => (await startRoute(backend, { replies: { unsolicited: '^!' } })).route;

test('messages from before the first listener are kept for it', async () => {
  const backend = await framedBackend(undefined, { onSocket: (socket) => socket.reply('!one', '!two') });
  const client = await sdk(await withPushes(backend));
  await client.request('sync');
  const first = await new Promise((resolve) => {
    const stop = client.on('message', (message) => resolve(stop() && message));
  });
  expect([first, await heard(client).next()]).toEqual(['!one', '!two']);
});

test('a listener may abort the connection while its close hands over the kept messages', async () => {
  const backend = await framedBackend(undefined, { onSocket: (socket) => socket.reply('!one') });
  const controller = new AbortController();
  const setup = async (client) => {
    await client.request('sync');
    const closed = client.close();
    client.on('message', () => controller.abort());
    await closed;
  };
  await failure(sdk(await withPushes(backend), { signal: controller.signal, setup }));
  expect(controller.signal.aborted).toBe(true);
});

test('every listener and loop gets every message, and a loop that is left loses none', async () => {
  const backend = await silentBackend();
  const client = await sdk(await withPushes(backend), { reconnect: false });
  const socket = await backend.sockets.next();
  socket.reply('!1', '!2');
  for await (const message of client.messages()) if (message === '!1') break;
  const loops = [client.messages(), client.messages()].map(collect);
  const listened = heard(client);
  socket.end('!3\r\n');
  expect([...(await Promise.all(loops)), listened.items]).toEqual([['!2', '!3'], ['!3'], ['!3']]);
});

test('a loop may await a request whose reply lies behind more messages than the window holds', async () => {
  const backend = await framedBackend(undefined, { onSocket: (socket) => socket.reply(...pushes(40)) });
  const client = await sdk(await withPushes(backend));
  let count = 0;
  for await (const _message of client.messages()) {
    expect(await client.request(`ack ${count}`)).toBe(`ack ${count}`);
    if (++count === 40) break;
  }
});

test('past the bound on unread messages, with a call waiting, it fails and does not hang', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply(...pushes(200)) });
  const client = await sdk(await withPushes(backend));
  client.messages();
  expect((await failure(client.request('behind it all'))).code).toBe('SLOW_CLIENT');
  expect(await client.states.reach(1)).toEqual(['closed SLOW_CLIENT']);
});

describe.each(['dedicated', 'shared'])('a page that only makes requests, on a %s scale that streams', (connection) => {
  const COUNT = 300_000;

  async function afterTheWeights() {
    let sent = 0;
    const backend = await framedBackend((text, reply) =>
      reply(...Array.from({ length: 10_000 }, () => `W ${sent++}`), text),
    );
    const client = await sdk((await startRoute(backend, { connection, replies: { unsolicited: '^W ' } })).route);
    while (sent < COUNT) expect(await client.request('SI')).toBe('SI');
    expect(client.states.items).toEqual([]);
    return client;
  }

  test('stays open, and its first listener hears of the gap and then gets the newest', async () => {
    const client = await afterTheWeights();
    const weights = heard(client);
    expect(await client.errors.next()).toMatchObject({
      code: 'SLOW_CLIENT',
      message: expect.stringContaining('oldest'),
    });
    const first = COUNT - weights.items.length;
    expect(first).toBeGreaterThan(50_000);
    expect(first).toBeLessThan(150_000);
    expect(weights.items.findIndex((weight, index) => weight !== `W ${first + index}`)).toBe(-1);
    expect(client.state).toBe('open');
  });

  test('a loop throws at the gap, and the next goes on from there', async () => {
    const client = await afterTheWeights();
    expect((await failure(client.messages().next())).code).toBe('SLOW_CLIENT');
    expect((await client.messages().next()).value).toMatch(/^W \d{5,6}$/);
  });
});

test('a slow stream holds the backend back, with no bound on its length', async () => {
  const backend = await framedBackend((_text, reply) => reply(...Array(300).fill(BIG), 'end'));
  const client = await sdk((await startRoute(backend, { replies: { last: '^end' } })).route);
  let count = 0;
  for await (const _frame of client.stream('all'))
    await new Promise((resolve) => setTimeout(resolve, ++count < 3 ? 200 : 0));
  expect(count).toBe(301);
});

test('across a reconnect the loop throws the cause, in its place, and can be called again', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply(`!${backend.sockets.items.length}`) });
  const client = await sdk(await withPushes(backend));
  const loop = client.messages();
  backend.sockets.items[0].end();
  await client.states.reach(2);
  expect((await loop.next()).value).toBe('!1');
  expect((await failure(loop.next())).code).toBe('UPSTREAM_CLOSED');
  expect((await client.messages().next()).value).toBe('!2');
});

test('a message that the codec cannot read is reported, and the connection stands', async () => {
  const backend = await silentBackend();
  const client = await sdk((await startRoute(backend)).route, { codec: 'json' });
  const messages = heard(client);
  (await backend.sockets.next()).reply('1', 'nonsense', '3');
  expect([await messages.reach(2), client.states.items]).toEqual([[1, 3], ['open BAD_FRAME']]);
});

test('a run of unreadable messages is one failure, kept in its place for the first loop', async () => {
  const backend = await framedBackend((text, reply) => reply(...Array(5000).fill('!bad'), '[]', text));
  const client = await sdk((await startRoute(backend, { replies: { unsolicited: '^[![]' } })).route, { codec: 'json' });
  await client.request(1);
  expect((await failure(client.messages().next())).code).toBe('BAD_FRAME');
  expect((await client.messages().next()).value).toEqual([]);
});

test('a loop that is slow and steady is not taken for a stalled one', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply(...Array(40_000).fill('tiny')) });
  const clock = new FakeClock();
  const client = await sdk((await startRoute(backend, { timeouts: { stall: '700ms' } }, { clock })).route);
  let count = 0;
  for await (const _message of client.messages()) {
    clock.advance(1);
    await nextTurn();
    if (++count === 1500) break;
  }
  expect(client.states.items).toEqual([]);
});

test('frames that come just before a clean end can be read, even if setup was still running', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.end('only\r\n') });
  const setup = (early) => new Promise((resolve) => early.on('state', resolve));
  expect(await collect((await sdk((await startRoute(backend)).route, { setup })).messages())).toEqual(['only']);
});
