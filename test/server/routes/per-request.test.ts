import { expect, test } from 'vitest';
import { deadAddress, framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { collect, failure, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { until } from '../../support/waits.js';

const perRequest = (backend, route) => startRoute(backend, { connection: 'per-request', charset: 'utf-8', ...route });

test('each request has its own socket, and no more than the pool are open', async () => {
  const backend = await framedBackend((text, reply) => setImmediate(() => reply(text)));
  const bridge = await perRequest(backend, { pool: 3 });
  const client = await sdk(bridge.route);
  expect(backend.sockets.items).toHaveLength(0);
  const texts = Array.from({ length: 60 }, (_, index) => `q${index}`);
  expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts);
  await backend.closes.reach(60);
  expect([backend.sockets.items.length, backend.mostOpen]).toEqual([60, 3]);
});

test('under close framing, for the SDK and for a plain client', async () => {
  const backend = await rawBackend((socket) => socket.pipe(socket), { allowHalfOpen: true });
  const { route } = await perRequest(backend, { framing: 'close' });
  const [client, page] = [await sdk(route), await plain(route)];
  for (const text of ['one\r\n', 'x'.repeat(500_000)]) {
    page.send(text);
    expect([await client.request(text), await page.received.next()]).toEqual([text, text]);
  }
  expect(client.states.items).toEqual([]);
});

test('a backend that is down fails the call as not sent, and not the connection', async () => {
  const client = await sdk((await perRequest({ address: await deadAddress() })).route);
  expect(await failure(client.request('a'))).toMatchObject({ code: 'UPSTREAM_UNREACHABLE', outcome: 'not-sent' });
  expect(client.state).toBe('open');
});

test.each([{}, { id: { offset: 0, size: 1 } }])(
  'a timeout or an abort frees the place in the pool, under replies %j',
  async (replies) => {
    const backend = await framedBackend((text, reply, socket) =>
      text === 'stuck' ? socket.write('par') : reply(text),
    );
    const clock = new FakeClock();
    const route = {
      connection: 'per-request',
      pool: 1,
      replies: { ...replies, settle: 'off' },
      timeouts: { reply: '150ms' },
    };
    const bridge = await startRoute(backend, route, { clock });
    const client = await sdk(bridge.route);
    const stuck = failure(client.request('stuck'));
    await bridge.hasRead(3);
    clock.advance(150);
    expect((await stuck).message).toMatch(/timeouts\.reply.*70 61 72/);
    const controller = new AbortController();
    const aborted = failure(client.request('stuck', { signal: controller.signal }));
    const waiting = failure(client.request('waiting', { signal: controller.signal }));
    await backend.frames.reach(2);
    controller.abort();
    await Promise.all([aborted, waiting]);
    // The aborted request was written, so its socket is kept until its reply's time is up.
    await until('the waiting call to be cancelled', async () => (await bridge.metric('queue_depth')) === 0);
    clock.advance(150);
    expect(await client.request('next')).toBe('next');
    expect(backend.frames.items).toEqual(['stuck', 'stuck', 'next']);
  },
);

test('a one-way payload is written, and its socket closed', async () => {
  const backend = await silentBackend();
  const client = await sdk((await perRequest(backend, { pool: 1, replies: 'none' })).route);
  await Promise.all([client.send('label 1'), client.send('label 2')]);
  await backend.closes.reach(2);
  expect(backend.frames.items).toEqual(['label 1', 'label 2']);
});

test('a reply of several frames, after a handshake on each socket', async () => {
  const backend = await framedBackend((_text, reply) => reply('a', 'b', 'end'), {
    onSocket: (socket) => socket.reply('220 hi'),
  });
  const client = await sdk(
    (await perRequest(backend, { handshake: [{ expect: '^220' }], replies: { last: '^end' } })).route,
  );
  expect(await Promise.all([collect(client.stream('x')), client.request('y')])).toEqual([['a', 'b', 'end'], 'end']);
});

test('a frame that is cut short after a one-way payload is reported', async () => {
  const backend = await rawBackend((socket) => socket.resume().on('end', () => socket.end('sta')), {
    allowHalfOpen: true,
  });
  const client = await sdk((await perRequest(backend, { replies: 'none' })).route);
  await client.send('label');
  expect((await client.errors.next()).code).toBe('TRUNCATED_FRAME');
});
