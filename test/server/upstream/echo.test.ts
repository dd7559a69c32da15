import { createSocket } from 'node:dgram';
import { describe, expect, onTestFinished, test } from 'vitest';
import { framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { once, until } from '../../support/waits.js';

/** It repeats each line, and then answers a number with itself and a product with its value. */
const calculator = () =>
  framedBackend((text, reply) =>
    reply(text, ...(/^\d/.test(text) ? [String(text.split('*').reduce((a, b) => a * b))] : [])),
  );

describe.each(['dedicated', 'shared', 'per-request'])('on a %s socket', (connection) => {
  test('the repeat is no reply, and a reply that equals its request arrives', async () => {
    const route = { connection, echo: true, replies: { oneWay: '^scale', inFlight: 4 } };
    const client = await sdk((await startRoute(await calculator(), route)).route);
    const messages = heard(client);
    await client.send('scale=2');
    expect(await Promise.all(['7*6', '42', '42', '2*21'].map((text) => client.request(text)))).toEqual(
      Array(4).fill('42'),
    );
    expect(messages.items).toEqual([]);
  });

  test('a repeat may be missing, and is not looked for once the reply has come', async () => {
    const LINES = { a: ['b'], b: ['b', 'a'], c: ['a'], d: ['d', 'd'] };
    const backend = await framedBackend((text, reply) => reply(...LINES[text]));
    const client = await sdk((await startRoute(backend, { connection, echo: true })).route);
    expect(await Promise.all(['a', 'b', 'c', 'd'].map((text) => client.request(text)))).toEqual(['b', 'a', 'a', 'd']);
  });
});

test('a reply that equals a later request is not taken for its repeat', async () => {
  const client = await sdk((await startRoute(await calculator(), { echo: true, replies: { inFlight: 4 } })).route);
  expect(await Promise.all(['7*6', '1', '42'].map((text) => client.request(text)))).toEqual(['42', '1', '42']);
});

test('a prompt may end the frame that holds the repeat and the reply', async () => {
  const backend = await framedBackend((text, _, socket) => socket.write(`${text}\r\n1\r\n2\r\n> `));
  const route = { echo: true, framing: { send: 'crlf', receive: { type: 'delimiter', end: '> ' } } };
  const client = await sdk((await startRoute(backend, route)).route);
  expect([await client.request('ls'), await client.request('ls')]).toEqual(Array(2).fill('1\r\n2\r\n'));
});

test('a timeout says that the only frame was taken for the repeat', async () => {
  const clock = new FakeClock();
  const bridge = await startRoute(await framedBackend(), { echo: true }, { clock });
  const failed = failure((await sdk(bridge.route)).request('42'));
  await bridge.hasRead(4);
  clock.advance(10_000);
  expect((await failed).message).toContain('came back once and was dropped as an echo');
});

test('a plain client does not get its own messages back', async () => {
  const client = await plain((await startRoute(await calculator(), { echo: true, charset: 'ascii' })).route);
  client.send('7*6');
  expect(await client.received.next()).toBe('42');
});

test('by id, the repeat carries the replaced id and still is no reply', async () => {
  const backend = await framedBackend((text, reply) => reply(text, `${text}!`), {
    framing: { type: 'length', size: 1 },
  });
  const route = {
    connection: 'shared',
    echo: true,
    framing: { type: 'length', size: 1 },
    replies: { id: { offset: 0, size: 1 } },
  };
  const client = await sdk((await startRoute(backend, route)).route);
  expect(await Promise.all([client.request('7a'), client.request('7b')])).toEqual(['7a!', '7b!']);
});

test("the bridge's own frames are dropped too, and a password need not come back", async () => {
  const clock = new FakeClock();
  const LINES = {
    admin: ['admin', 'Password?'],
    secret: ['OK', 'ENQ'],
    ACK: ['ACK'],
    PING: ['PING', 'PING'],
    get: ['get', '42'],
  };
  const backend = await framedBackend((text, reply) => reply(...LINES[text]));
  const route = {
    connection: 'shared',
    echo: true,
    handshake: [{ send: 'admin' }, { expect: '^Password' }, { send: 'secret' }, { expect: '^OK' }],
    answers: [{ when: '^(ENQ|ACK)$', send: 'ACK' }],
    heartbeat: { every: '5s', send: 'PING', expect: '^PING' },
  };
  const client = await sdk((await startRoute(backend, route, { clock })).route);
  expect(await client.request('get')).toBe('42');
  await clock.elapse(5000);
  await backend.frames.reach(5);
  expect(await client.request('get')).toBe('42');
  expect(backend.frames.items).toEqual(['admin', 'secret', 'ACK', 'get', 'PING', 'get']);
});

test('by id, a repeat that comes after an event with its id reaches nobody', async () => {
  const backend = await framedBackend((text, reply) => reply('=9 event', text, 'last'));
  const replies = { id: { request: '^\\?(\\d)', reply: '^=(\\d)' }, unmatched: 'message' };
  const client = await sdk((await startRoute(backend, { connection: 'shared', echo: true, replies })).route);
  await client.request('?9 secret');
  expect(await heard(client).next()).toBe('last');
});

test('a burst of frames gets all its answers, though their repeats are behind it', async () => {
  const bridge = await fleet({ echo: true, identify: 'address', answers: [{ when: '^PING', send: 'PONG' }] });
  const device = bridge.dialIn('PING\r\n'.repeat(40_000));
  device.on('data', (chunk) => device.write(chunk));
  expect(new Set(await device.lines.reach(40_000))).toEqual(new Set(['PONG']));
});

test('a device with no id yet cannot pile up answers that it never repeats', async () => {
  const bridge = await fleet({ echo: true, answers: [{ when: '^PING', send: 'x'.repeat(1000) }] });
  bridge.dialIn('PING\r\n'.repeat(20_000));
  expect((await bridge.events['upstream:error'].next()).cause.code).toBe('OVERLOADED');
});

test('a device that dials in may echo', async () => {
  const bridge = await fleet({ echo: true, replies: 'order' });
  const device = bridge.dialIn('ID a\r\n');
  device.on('data', (chunk) => device.write(`${chunk}42\r\n`));
  await bridge.joined();
  expect(await (await sdk(`${bridge.route}/a`)).request('get')).toBe('42');
});

test('over UDP, a lost request does not hold up the next', async () => {
  const server = createSocket('udp4');
  onTestFinished(() => void server.close());
  server.on('message', (datagram, { port }) => {
    if (!datagram.includes('lost')) for (const text of [datagram, `${datagram}!`]) server.send(text, port, '127.0.0.1');
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const route = { echo: true, replies: { id: { offset: 0, size: 1 } } };
  const client = await sdk((await startRoute({ address: `udp://127.0.0.1:${server.address().port}` }, route)).route);
  client.request('1lost').catch(() => {});
  expect(await client.request('2kept')).toBe('2kept!');
});

test('many sends to a backend that repeats them all arrive, and none comes back', async () => {
  const backend = await rawBackend((socket) => socket.pipe(socket));
  const bridge = await startRoute(backend, { echo: true, replies: 'none' });
  const client = await sdk(bridge.route);
  const messages = heard(client);
  await Promise.all(Array.from({ length: 4000 }, (_, index) => client.send(`${index}`.padEnd(4000))));
  await bridge.hasRead(4000 * 4002);
  backend.sockets.items[0].write('last\r\n');
  expect(await messages.next()).toBe('last');
});

test('writes wait for a backend that repeats nothing, until timeouts.stall', async () => {
  const clock = new FakeClock();
  const bridge = await startRoute(
    await silentBackend(),
    { echo: true, replies: 'none', timeouts: { stall: '5s' } },
    { clock },
  );
  const client = await sdk(bridge.route, { reconnect: false });
  for (let count = 0; count < 7; count++) client.send('x'.repeat(1_000_000)).catch(() => {});
  await until(
    'two to wait',
    async () => (await bridge.metric('queue_depth')) === 2 && (await bridge.metric('frames_total', 'to_backend')) === 5,
  );
  await clock.elapse(5000);
  expect((await client.errors.next()).message).toMatch(/not repeated.*echo/);
});
