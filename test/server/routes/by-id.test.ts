import { describe, expect, test } from 'vitest';
import { MAX_RESERVED_IDS } from '../../../server/dispatch/id-matcher.js';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { failure, heard, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';

const BY_PATTERN = { request: '^(\\w+) ', reply: '^(re )?(?<id>\\w+) ' };

describe.each([
  ['offset', { offset: 0, size: 2 }, (id, rest) => `0${id} ${rest}`],
  ['JSON', { json: 'a.b' }, (id, rest) => `{"n":12345678901234567890, "a":{"b":"${id}"},"t":"${rest}"}`],
])('%s ids on a shared socket', (_name, id, payload) => {
  test('are replaced, so that equal ones are in flight together, and restored', async () => {
    const backend = await silentBackend();
    const { route } = await startRoute(backend, { connection: 'shared', replies: { id } });
    const sent = [payload(7, 'left'), payload(7, 'right')];
    const replies = Promise.all(sent.map(async (text) => (await sdk(route)).request(text)));
    const written = await backend.frames.reach(2);
    expect(written.map((text) => text.replace(/left|right/, ''))).toEqual([payload(1, ''), payload(2, '')]);
    backend.sockets.items[0].reply(...written.toReversed());
    expect(await replies).toEqual(sent);
  });
});

describe.each(['dedicated', 'shared'])('on a %s socket', (connection) => {
  test('a late reply is dropped and counted, the next request gets its own, and the socket stays', async () => {
    const backend = await silentBackend();
    const clock = new FakeClock();
    const replies = { id: { json: 'id' }, inFlight: 1 };
    const bridge = await startRoute(backend, { connection, replies, timeouts: { reply: '300ms' } }, { clock });
    const client = await sdk(bridge.route);
    const messages = heard(client);
    const [first, second] = [failure(client.request('{"id":1}')), client.request('{"id":2}')];
    await backend.frames.reach(1);
    clock.advance(300);
    backend.sockets.items[0].reply(...(await backend.frames.reach(2)));
    expect(await first).toMatchObject({ code: 'TIMEOUT', outcome: 'unknown' });
    expect(await second).toBe('{"id":2}');
    expect(await bridge.metric('dropped_frames_total', 'late')).toBe(1);
    expect([backend.sockets.items.length, messages.items.length]).toEqual([1, 0]);
  });

  test.each([
    ['patterns', BY_PATTERN],
    ['a function', (payload, direction) => payload.toString().split(' ')[direction === 'request' ? 0 : 1]],
  ])('an id found by %s waits while the same is in flight', async (_name, id) => {
    const backend = await silentBackend();
    const client = await sdk((await startRoute(backend, { connection, replies: { id } })).route);
    const replies = Promise.all(['x 1', 'y 2', 'x 3'].map((text) => client.request(text)));
    expect(await backend.frames.reach(2)).toEqual(['x 1', 'y 2']);
    backend.sockets.items[0].reply('re y 2', 're x 1');
    await backend.frames.reach(3);
    backend.sockets.items[0].reply('re x 3');
    expect(await replies).toEqual(['re x 1', 're y 2', 're x 3']);
  });

  test('the socket is replaced when a request needs a reserved id', async () => {
    const backend = await framedBackend((text, reply) => text !== 'x lost' && reply(text));
    const clock = new FakeClock();
    const route = { connection, replies: { id: BY_PATTERN }, timeouts: { reply: '100ms' } };
    const client = await sdk((await startRoute(backend, route, { clock })).route);
    await Promise.all([failure(client.request('x lost')), clock.elapse(100)]);
    clock.advance(100);
    expect(await client.request('y other')).toBe('y other');
    expect(backend.sockets.items).toHaveLength(1);
    expect(await client.request('x again')).toBe('x again');
    expect(backend.sockets.items).toHaveLength(2);
  });

  test('a payload without its id is refused, unless it is one-way', async () => {
    const backend = await silentBackend();
    const client = await sdk(
      (await startRoute(backend, { connection, replies: { id: { json: 'id' }, oneWay: 'notify' } })).route,
    );
    expect(await failure(client.request('{"a":1}'))).toMatchObject({
      code: 'BAD_PAYLOAD',
      outcome: 'not-sent',
      message: expect.stringContaining('"id"'),
    });
    await client.send('{"notify":1}');
    expect(await backend.frames.reach(1)).toEqual(['{"notify":1}']);
  });
});

test('a shared socket is replaced once too many ids are reserved', async () => {
  const backend = await framedBackend((text, reply) => text.includes('answer') && reply(text));
  const clock = new FakeClock();
  const replies = { id: { json: 'id' }, inFlight: 2000 };
  const { route } = await startRoute(
    backend,
    { connection: 'shared', replies, timeouts: { reply: '300ms' } },
    { clock },
  );
  const client = await sdk(route);
  const failures = Promise.all(Array.from({ length: MAX_RESERVED_IDS }, () => failure(client.request('{"id":1}'))));
  await backend.frames.reach(MAX_RESERVED_IDS);
  clock.advance(300);
  await failures;
  expect(await client.request('{"id":1,"answer":1}')).toBe('{"id":1,"answer":1}');
  expect([backend.sockets.items.length, backend.mostOpen]).toEqual([2, 1]);
});

test('replaceIds: false leaves a payload that has a checksum as it is', async () => {
  const backend = await framedBackend();
  const { route } = await startRoute(backend, {
    connection: 'shared',
    replies: { id: { offset: 0, size: 2 }, replaceIds: false },
  });
  await (await sdk(route)).request('77 crc');
  expect(backend.frames.items).toEqual(['77 crc']);
});

test('a replacement is never zero, nor one that would turn the reply into a broadcast', async () => {
  const backend = await framedBackend();
  const replies = { id: { offset: 0, size: 2 }, unsolicited: '^9' };
  const client = await sdk((await startRoute(backend, { connection: 'shared', replies })).route);
  await Promise.all(Array.from({ length: 200 }, () => client.request('42 private')));
  const ids = new Set(backend.frames.items.map((text) => Number.parseInt(text, 10)));
  expect([ids.size, Math.min(...ids), Math.max(...ids)]).toEqual([89, 1, 89]);
});

test('an id of great length is refused, since it could stay reserved', async () => {
  const client = await sdk((await startRoute(await silentBackend(), { replies: { id: { json: 'id' } } })).route);
  expect((await failure(client.request(`{"id":"${'x'.repeat(2000)}"}`))).code).toBe('BAD_PAYLOAD');
});
