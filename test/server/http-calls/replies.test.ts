import { describe, expect, test } from 'vitest';
import { deadAddress, framedBackend, hex, rawBackend, silentBackend } from '../../support/backends.js';
import { FakeClock } from '../../support/clock.js';
import { outcome, post, startHttpRoute } from '../../support/http-calls.js';

const MODES = ['dedicated', 'shared', 'per-request'];
const api = {
  operations: { weigh: { request: 'SI', reply: 'S {weight:number}' }, beep: { request: 'BEEP' } },
  errors: { syntax: 'ES' },
};

describe('a reply', () => {
  test.each(MODES)('comes on a %s route, to each of many callers its own', async (connection) => {
    const bridge = await startHttpRoute(await framedBackend(), { connection, charset: 'latin1' });
    const payloads = ['', ...Array.from({ length: 20 }, (_, index) => `é${index}`)];
    const replies = await Promise.all(payloads.map((payload) => post(bridge.calls, payload)));
    expect(replies.map(({ body }) => body)).toEqual(payloads);
    const closes = await bridge.events['client:close'].reach(payloads.length);
    expect(closes[0]).toMatchObject({ route: 'r', transport: 'http', address: '127.0.0.1' });
    expect([await bridge.metric('clients'), await bridge.metric('errors_total')]).toEqual([0, 0]);
  });

  test.each([
    [{}, '<script>', '<script>', 'text/plain; charset=utf-8'],
    [{ charset: undefined }, '<script>', '<script>', 'application/octet-stream'],
    [{ api }, '{"op":"weigh"}', '{"weight":5}', 'application/json'],
    [{ envelope: 'map-json', framing: 'crlf' }, '{"payload":1}', '{"headers":{},"payload":1}', 'application/json'],
  ])('under %j has a type that no browser runs', async (route, payload, reply, type) => {
    const backend = await framedBackend((text, answer) => answer(text === 'SI' ? 'S 5' : text));
    const { status, body, headers } = await post((await startHttpRoute(backend, route)).calls, payload);
    expect([status, body, headers['content-type']]).toEqual([200, reply, type]);
    expect(headers).toMatchObject({ 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' });
  });

  test('keeps every byte', async () => {
    const framing = { type: 'length', size: 4 };
    const bridge = await startHttpRoute(await framedBackend(undefined, { framing }), { framing, charset: undefined });
    const body = Buffer.alloc(300_000, hex('00 ff 0d 0a 80 01 02'));
    expect(Buffer.from(await (await fetch(bridge.calls, { method: 'POST', body })).arrayBuffer()).equals(body)).toBe(
      true,
    );
  });
});

describe.each(MODES)('on a %s route', (connection) => {
  test.each([
    [{ replies: 'none' }, '', 'BEEP'],
    [{ replies: { oneWay: '^BEEP' } }, '', 'BEEP'],
    [{ api }, '', '{"op":"beep"}'],
    [{}, '?send', 'BEEP'],
  ])('a one-way payload under %j%s is written, and gets 202', async (route, query, payload) => {
    const backend = await silentBackend();
    const bridge = await startHttpRoute(backend, { connection, ...route }, { shutdownTimeout: 0 });
    expect([await outcome(bridge.calls + query, payload), await backend.frames.next()]).toEqual(['202', 'BEEP']);
    expect(await bridge.metric('errors_total')).toBe(0);
  });

  test('a reply of several frames is an array, and one that fails midway is an error that holds them', async () => {
    const backend = await framedBackend((text, reply, socket) => {
      reply(...text.split(','));
      if (text.endsWith('cut')) socket.end();
    });
    const { calls } = await startHttpRoute(backend, { connection, replies: { last: '^end', settle: 'off' } });
    expect((await post(calls, 'a"\n,,end')).json).toEqual(['a"\n', '', 'end']);
    expect([await outcome(calls, 'end'), await outcome(`${calls}?array`, 'end')]).toEqual(['200 end', '200 ["end"]']);
    expect(await post(calls, 'a,cut')).toMatchObject({
      status: 502,
      json: { code: 'UPSTREAM_CLOSED', outcome: 'unknown', frames: ['a', 'cut'] },
    });
  });

  test('a backend that is down is 502, with nothing sent', async () => {
    const { calls } = await startHttpRoute({ address: await deadAddress() }, { connection });
    expect(await outcome(calls, 'q')).toBe('502 UPSTREAM_UNREACHABLE not-sent');
  });
});

test.each([
  [{ charset: undefined }, 'q', ['532031', '532032']],
  [{ api }, '{"op":"weigh"}', [{ weight: 1 }, { weight: 2 }]],
])('?count takes that many frames, and under %j they are %j', async (route, payload, frames) => {
  const { calls } = await startHttpRoute(await framedBackend((_text, reply) => reply('S 1', 'S 2')), route);
  expect((await post(`${calls}?count=2`, payload)).json).toEqual(frames);
});

test('a reply with no end stops at limits.clientBuffer', async () => {
  const backend = await framedBackend((_text, reply) => reply(...Array(1000).fill('')));
  const bridge = await startHttpRoute(backend, { replies: { last: 'end' } }, { limits: { clientBuffer: '1KiB' } });
  const { status, json } = await post(bridge.calls, 'q');
  expect([status, json.code, json.outcome]).toEqual([502, 'OVERLOADED', 'unknown']);
  expect(json.frames.length).toBeLessThan(100);
  await backend.closes.next();
});

test.each([
  ['two\r\nlines', {}, '400 BAD_PAYLOAD not-sent'],
  [hex('ff'), {}, '400 BAD_PAYLOAD not-sent'],
  ['{"op":"format"}', { api }, '400 BAD_PAYLOAD not-sent'],
  ['q', { allowRequests: 'SI' }, '403 FORBIDDEN not-sent'],
  ['12345', { maxFrameSize: 4 }, '413 FRAME_TOO_LARGE not-sent'],
  ['q', { maxFrameSize: 4 }, '502 FRAME_TOO_LARGE unknown'],
  ['{"op":"weigh"}', { api }, '502 BAD_FRAME unknown'],
  ['q', { framing: 'stx-etx' }, '502 BAD_FRAME unknown'],
  ['q', { framing: { type: 'delimiter', end: '!' } }, '502 TRUNCATED_FRAME unknown'],
])('%j under %j is %s', async (payload, route, expected) => {
  const backend = await rawBackend((socket) => socket.once('data', () => socket.end('a long reply\r\n')));
  expect(await outcome((await startHttpRoute(backend, route)).calls, payload)).toBe(expected);
});

test('a wrong query is named, and dials nothing', async () => {
  const backend = await framedBackend();
  const { calls } = await startHttpRoute(backend);
  for (const query of ['timeout=soon', 'timeout=0', 'count=0', 'count=1e3', 'send=maybe', 'send&count=2']) {
    const { status, json } = await post(`${calls}?${query}`, 'q');
    expect([status, json.message]).toEqual([400, expect.stringMatching(`^\\?${/\w+/.exec(query)} .*route "r"`)]);
  }
  expect([backend.sockets.items.length, await outcome(`${calls}?send=false&other=1`, 'q')]).toEqual([0, '200 q']);
});

test("?timeout says whether the call was written, and the route's timeout holds without it", async () => {
  const clock = new FakeClock();
  const backend = await silentBackend();
  const bridge = await startHttpRoute(backend, { connection: 'shared', replies: { settle: 'off' } }, { clock });
  const written = post(`${bridge.calls}?timeout=2s`, 'written');
  await backend.frames.reach(1);
  const queued = outcome(`${bridge.calls}?timeout=1000`, 'queued');
  const patient = post(bridge.calls, 'patient');
  await bridge.events['client:open'].reach(3);
  clock.advance(1000);
  expect(await queued).toBe('504 TIMEOUT not-sent');
  clock.advance(1000);
  expect((await written).json).toMatchObject({ outcome: 'unknown', message: expect.stringContaining('?timeout (2s)') });
  backend.sockets.items[0].reply('late');
  expect(await backend.frames.reach(2)).toEqual(['written', 'patient']);
  clock.advance(10_000);
  expect(await patient).toMatchObject({ status: 504, json: { message: expect.stringContaining('timeouts.reply') } });
});
