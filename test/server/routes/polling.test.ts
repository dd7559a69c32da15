import { expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { capturedLog } from '../../support/log-lines.js';
import { until } from '../../support/waits.js';

const polling = [{ every: '1s', send: 'SI' }];

function scale() {
  let weight = 0;
  return framedBackend((text, reply) => reply(text === 'SI' ? `S ${++weight}` : `re ${text}`));
}

async function polled(backend, route = {}, options = {}) {
  const clock = new FakeClock();
  const bridge = await startRoute(
    backend,
    { connection: 'shared', charset: 'utf-8', polling, ...route },
    { clock, ...options },
  );
  const leave = (client) => Promise.all([client.close(), bridge.events['client:close'].next()]);
  return Object.assign(bridge, { clock, leave });
}

/** The messages that a client has had by the time that a request of its own is answered. */
async function heardSoFar(client) {
  const messages = heard(client);
  expect(await client.request('sync')).toBe('re sync');
  return messages.items;
}

test('one poll serves every page, and a new page gets the latest at once', async () => {
  const backend = await scale();
  const bridge = await polled(backend);
  const first = heard(await sdk(bridge.route));
  expect(await first.next()).toBe('S 1');
  const later = [heard(await sdk(bridge.route)), (await plain(bridge.route)).received];
  for (const count of [2, 3]) {
    bridge.clock.advance(1000);
    await first.reach(count);
  }
  for (const page of later) expect(await page.reach(3)).toEqual(['S 1', 'S 2', 'S 3']);
  expect(backend.frames.items).toEqual(['SI', 'SI', 'SI']);
});

test.each([
  [500, ['S 1']],
  [2000, ['S 1', 'S 2']],
  [2001, ['S 2']],
  [60_000, ['S 2']],
])('nothing is polled with no page, and one that comes %i ms later gets %j', async (delay, expected) => {
  const bridge = await polled(await scale());
  const first = await sdk(bridge.route);
  await heard(first).next();
  await bridge.leave(first);
  bridge.clock.advance(delay);
  expect(await heardSoFar(await sdk(bridge.route))).toEqual(expected);
});

test('a reply from an earlier socket is not given', async () => {
  const backend = await framedBackend((text, reply) => backend.sockets.items.length === 1 && reply(`old ${text}`));
  const bridge = await polled(backend);
  await heard(await sdk(bridge.route)).next();
  backend.sockets.items[0].destroy();
  await backend.frames.reach(2);
  const messages = heard(await sdk(bridge.route));
  backend.sockets.items[1].reply('new');
  expect(await messages.next()).toBe('new');
});

test('a backend that hangs up after each poll is dialled after a backoff', async () => {
  const backend = await framedBackend((_text, _reply, socket) => socket.end('S 1\r\n'));
  const bridge = await polled(backend, { polling: [{ every: '1h', send: 'SI' }] });
  await sdk(bridge.route);
  await until('a backoff', () => [...bridge.clock.timers].some(({ delay }) => delay >= 50 && delay <= 100));
  expect(backend.frames.items).toEqual(['SI', 'SI']);
});

test('a page that comes in the middle of a reply gets all of it', async () => {
  const backend = await framedBackend((_, reply) => reply('a', 'b'));
  const bridge = await polled(backend, { replies: { last: '^END' } });
  await heard(await sdk(bridge.route)).reach(2);
  const messages = heard(await sdk(bridge.route));
  backend.sockets.items[0].reply('END');
  expect(await messages.reach(3)).toEqual(['a', 'b', 'END']);
});

test('where no replies are matched, a silence is counted, and a page that left holds up no poll', async () => {
  const clock = new FakeClock();
  const bridge = await fleet({ polling }, { clock });
  const device = bridge.dialIn('ID a\r\n');
  await bridge.joined();
  const first = await sdk(`${bridge.route}/a`);
  await device.lines.next();
  clock.advance(10_000);
  await device.lines.next();
  expect(await bridge.metric('errors_total', 'TIMEOUT')).toBe(1);
  await Promise.all([first.close(), bridge.events['client:close'].next()]);
  clock.advance(1000);
  await sdk(`${bridge.route}/a`);
  expect(await device.lines.reach(3)).toEqual(['SI', 'SI', 'SI']);
});

test('an unanswered poll is not repeated, nor are the missed ones made up for', async () => {
  const backend = await silentBackend();
  const bridge = await polled(backend, { replies: { inFlight: 8 } });
  const client = await sdk(bridge.route);
  await backend.frames.next();
  bridge.clock.advance(5500);
  backend.sockets.items[0].reply('S 1');
  await heard(client).next();
  client.request('sync').catch(() => {});
  expect(await backend.frames.next()).toBe('sync');
});

test("a poll takes its turn among a client's requests, under an id of its own", async () => {
  const backend = await silentBackend();
  const route = {
    polling: [{ every: '1s', send: '7poll' }],
    replies: { id: { offset: 0, size: 1 }, inFlight: 1 },
    allowRequests: '7[a-c]',
  };
  const bridge = await polled(backend, route);
  const client = await sdk(bridge.route);
  const messages = heard(client);
  const answerNext = async () => backend.sockets.items[0].reply(await backend.frames.next());
  await backend.frames.reach(1);
  await answerNext();
  await messages.next();
  const replies = Promise.all(['7a', '7b', '7c'].map((text) => client.request(text)));
  await until('two to wait', async () => (await bridge.metric('queue_depth')) === 2);
  bridge.clock.advance(1000);
  for (let count = 0; count < 4; count++) await answerNext();
  expect(backend.frames.items.map((text) => text.slice(1))).toEqual(['poll', 'a', 'b', 'poll', 'c']);
  expect(new Set(backend.frames.items.map(([id]) => id)).size).toBe(5);
  expect([await replies, messages.items]).toEqual([
    ['7a', '7b', '7c'],
    ['7poll', '7poll'],
  ]);
});

test('a poll that is waiting when the last page leaves is not written', async () => {
  const backend = await silentBackend();
  const bridge = await polled(backend, { polling: [...polling, { every: '1s', send: 'second' }] });
  const client = await sdk(bridge.route);
  await backend.frames.next();
  expect(await bridge.metric('queue_depth')).toBe(1);
  await bridge.leave(client);
  expect([await bridge.metric('queue_depth'), await bridge.metric('errors_total')]).toEqual([0, 0]);
});

test('each poll has its own period, and a reply of several frames is kept whole', async () => {
  const backend = await framedBackend((text, reply) =>
    text === 'LIST' ? reply('a', 'b', 'END') : reply(`re ${text}`),
  );
  const replies = { last: [{ request: '^LIST', last: '^END' }] };
  const bridge = await polled(backend, { replies, polling: [...polling, { every: '1m', send: 'LIST' }] });
  const first = heard(await sdk(bridge.route));
  await first.reach(4);
  bridge.clock.advance(1000);
  expect(await first.reach(5)).toEqual(['re SI', 'a', 'b', 'END', 're SI']);
  expect(await heardSoFar(await sdk(bridge.route))).toEqual(['re SI', 'a', 'b', 'END']);
});

test('a poll that times out is logged, and by id the next one follows on the same socket', async () => {
  const { log, lines } = capturedLog();
  const backend = await silentBackend();
  const route = {
    polling: [{ every: '1s', send: '00SI' }],
    replies: { id: { offset: 0, size: 2 } },
    timeouts: { reply: '1500ms' },
  };
  const bridge = await polled(backend, route, { log });
  await sdk(bridge.route);
  await backend.frames.next();
  bridge.clock.advance(2000);
  expect([await backend.frames.reach(2), backend.sockets.items.length]).toEqual([['01SI', '02SI'], 1]);
  expect(lines.items).toContainEqual(
    expect.objectContaining({ route: 'r', msg: expect.stringMatching(/^a poll failed: no reply within/) }),
  );
});

test('by order, polls that time out are named in the log, and do not starve those after them', async () => {
  const { log, lines } = capturedLog();
  const backend = await framedBackend((text, reply) => text.startsWith('on') && reply(text));
  const sends = ['off 1', 'on 2', 'off 3', 'on 4'];
  const route = { polling: sends.map((send) => ({ every: '1h', send })), replies: { settle: 'off' } };
  const bridge = await polled(backend, { ...route, timeouts: { reply: '1s' } }, { log });
  const messages = heard(await sdk(bridge.route));
  for (const written of [1, 3]) {
    await backend.frames.reach(written);
    bridge.clock.advance(1000);
  }
  expect(await messages.reach(2)).toEqual(['on 2', 'on 4']);
  expect(await backend.frames.reach(5)).toEqual([...sends, 'off 1']);
  expect(lines.items).toContainEqual(expect.objectContaining({ code: 'TIMEOUT', poll: 'polling[0]' }));
});

test('a reply that cannot be converted is an error for the pages', async () => {
  const bridge = await polled(await framedBackend((_, reply) => reply('\xff')));
  expect((await (await plain(bridge.route)).closed).reason).toMatch(/^BAD_FRAME/);
});

test("a poll's reply is acknowledged under deliver", async () => {
  const backend = await framedBackend((text, reply) => text === 'SI' && reply('S 1'));
  await sdk((await polled(backend, { answers: [{ when: '^S', send: 'ACK', deliver: true }] })).route);
  expect(await backend.frames.reach(2)).toEqual(['SI', 'ACK']);
});

test.each(['order', undefined])(
  'a device that dials in is polled while it has a page (replies: %s)',
  async (replies) => {
    const clock = new FakeClock();
    const bridge = await fleet({ polling, replies }, { clock });
    const device = bridge.dialIn('ID a\r\n');
    await bridge.joined();
    clock.advance(5000);
    expect(await bridge.metric('frames_total', 'to_backend')).toBe(0);
    const first = heard(await sdk(`${bridge.route}/a`));
    expect(await device.lines.next()).toBe('SI');
    clock.advance(3000);
    device.write('S 1\r\n');
    expect(await first.reach(2)).toEqual(['ID a', 'S 1']);
    expect(await heard(await sdk(`${bridge.route}/a`)).next()).toBe('S 1');
    expect(await bridge.metric('frames_total', 'to_backend')).toBe(1);
    clock.advance(1000);
    expect(await device.lines.next()).toBe('SI');
  },
);

test('a bridge that closes leaves no timer of a poll behind', async () => {
  const bridge = await polled(await scale());
  await heard(await sdk(bridge.route, { reconnect: false })).next();
  await bridge.close();
  expect([...bridge.clock.timers].filter(({ delay }) => delay === 1000)).toEqual([]);
});

test('a poll that ends its socket as it is written leaves no timer for the polls after it', async () => {
  const rules = () => ({ written: (payload) => String(payload) === 'bad' && JSON.parse(payload) });
  const clock = new FakeClock();
  const route = {
    replies: { rules },
    polling: [
      { every: '1h', send: 'bad' },
      { every: '2h', send: 'SI' },
    ],
  };
  const bridge = await fleet(route, { clock });
  const device = bridge.dialIn('ID a\r\n');
  await bridge.joined();
  await Promise.all([plain(`${bridge.route}/a`), device.gone]);
  expect([...clock.timers].filter(({ delay }) => delay >= 3_600_000)).toEqual([]);
});
