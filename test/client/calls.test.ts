import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { connect, FramegateError } from '../../client/node.js';
import { deadAddress, framedBackend, silentBackend } from '../support/backends.js';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { FakeClock } from '../support/clock.js';

const echoRoute = async (route, options) =>
  (await startRoute(await framedBackend(undefined, { framing: 'length' }), { framing: 'length', ...route }, options))
    .route;

describe('codecs', () => {
  test('bytes takes strings, buffers and views, as they were at the call', async () => {
    const client = await sdk(await echoRoute(), { codec: undefined });
    const bytes = Uint8Array.of(1, 2, 3, 4);
    const replies = Promise.all(
      ['é', bytes, bytes.buffer, new DataView(bytes.buffer, 1, 2), new Uint16Array(bytes.buffer, 2)].map((payload) =>
        client.request(payload),
      ),
    );
    bytes.fill(0);
    expect((await replies).map((reply) => [...new Uint8Array(reply.buffer)])).toEqual([
      [0xc3, 0xa9],
      [1, 2, 3, 4],
      [1, 2, 3, 4],
      [2, 3],
      [3, 4],
    ]);
    for (const payload of [5, null, {}, [1]])
      expect(await failure(client.request(payload))).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent' });
  });

  test('text keeps a byte-order mark, and refuses invalid UTF-8 for that call alone', async () => {
    const client = await sdk(await echoRoute());
    expect(await failure(client.request(Uint8Array.of(0xff)))).toMatchObject({ code: 'BAD_FRAME', outcome: 'unknown' });
    expect(await client.request('\ufeff😀')).toBe('\ufeff😀');
  });

  test("json, and a user's own", async () => {
    const route = await echoRoute();
    const json = await sdk(route, { codec: 'json' });
    expect(await Promise.all([{ a: [1] }, null, 0].map((value) => json.request(value)))).toEqual([{ a: [1] }, null, 0]);
    for (const value of [undefined, 1n]) expect((await failure(json.request(value))).code).toBe('BAD_PAYLOAD');
    const own = await sdk(route, {
      codec: { encode: (number) => Uint8Array.of(number), decode: ([byte]) => byte * 2 },
    });
    expect(await own.request(21)).toBe(42);
  });
});

test('the calls of one tick leave in one message, and large ones in several', async () => {
  const sizes = [];
  class Counting extends WebSocket {
    send(message) {
      sizes.push(message.length);
      super.send(message);
    }
  }
  const client = await sdk(await echoRoute(), { WebSocket: Counting });
  await Promise.all(Array.from({ length: 100 }, () => client.request('x')));
  expect(sizes.slice(1)).toEqual([100 * 14]);
  const large = 'x'.repeat(1024 * 1024);
  expect(await Promise.all([large, large, large].map(async (text) => (await client.request(text)) === text))).toEqual([
    true,
    true,
    true,
  ]);
});

test("what does not fit the bridge's limits is held back, and not refused", async () => {
  const client = await sdk(await echoRoute({}, { limits: { queue: 3, clientBuffer: 100 } }));
  const texts = Array.from({ length: 300 }, (_, index) => `${index}`.repeat(index % 70));
  expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts);
});

test("a signal that is already aborted sends nothing, and a call cannot extend the route's timeout", async () => {
  const backend = await silentBackend();
  const clock = new FakeClock();
  const client = await sdk((await startRoute(backend, { timeouts: { reply: '50ms' } }, { clock })).route);
  backend.frames.reach(1).then(() => clock.advance(50));
  expect(await failure(client.request('no', { signal: AbortSignal.abort('why') }))).toBe('why');
  expect((await failure(client.request('yes', { timeout: 60_000 }))).message).toContain('timeouts.reply (50ms)');
  expect(backend.frames.items).toEqual(['yes']);
});

test('close flushes sends, rejects requests with CLOSED, and is final', async () => {
  const backend = await silentBackend();
  const client = await sdk((await startRoute(backend)).route);
  const written = failure(client.request('written'));
  await backend.frames.reach(1);
  const [unsent, sent] = [failure(client.request('unsent')), client.send('sent')];
  await Promise.all([client.close(), client.close(), sent]);
  expect([await written, await unsent, await failure(client.send('late'))]).toMatchObject([
    { code: 'CLOSED', outcome: 'unknown' },
    { code: 'CLOSED', outcome: 'not-sent' },
    { code: 'CLOSED', outcome: 'not-sent' },
  ]);
  await backend.closes.reach(1);
  expect([backend.frames.items, client.states.items]).toEqual([['written', 'sent'], ['closed']]);
});

describe('a first dial', () => {
  test('takes an http URL', async () => {
    expect(await (await sdk((await echoRoute()).replace('ws', 'http'))).request('a')).toBe('a');
  });

  test('that fails rejects with the cause', async () => {
    const bridge = await startRoute({ address: await deadAddress() });
    const urls = [
      `ws://${await deadAddress()}/r?token=secret`,
      `${bridge.ws}/nowhere`,
      bridge.route,
      'ftp://127.0.0.1/r',
    ];
    const errors = await Promise.all(urls.map((url) => failure(connect(url))));
    expect(errors.map(({ code }) => code)).toEqual([
      'BRIDGE_UNREACHABLE',
      'UNKNOWN_ROUTE',
      'UPSTREAM_UNREACHABLE',
      'BAD_CONFIG',
    ]);
    for (const error of errors)
      expect([error instanceof FramegateError, error.outcome, /secret/.test(error.message)]).toEqual([
        true,
        'not-sent',
        false,
      ]);
  });

  test('can be aborted or time out, and a failed setup rejects it', async () => {
    const backend = await silentBackend();
    const bridge = await startRoute(backend, { handshake: [{ expect: 'never' }] });
    const controller = new AbortController();
    const aborted = failure(connect(bridge.route, { signal: controller.signal }));
    await backend.sockets.reach(1);
    controller.abort('enough');
    expect(await aborted).toBe('enough');
    await backend.closes.reach(1);
    expect((await failure(connect(bridge.route, { timeout: 50 }))).code).toBe('TIMEOUT');
    const refusal = new Error('wrong password');
    expect(await failure(connect(await echoRoute(), { setup: () => Promise.reject(refusal) }))).toBe(refusal);
  });
});
