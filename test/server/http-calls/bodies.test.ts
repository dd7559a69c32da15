// Requests as they are on the wire: large, slow, pipelined, or never read.
import { expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { FakeClock } from '../../support/clock.js';
import { outcome, postHead, rawCaller, rawPost, startHttpRoute } from '../../support/http-calls.js';
import { capturedLog } from '../../support/log-lines.js';
import { until } from '../../support/waits.js';

const CHUNKED = 'Transfer-Encoding: chunked';
const EXPECT = 'Expect: 100-continue';
const BYTES = { charset: undefined, maxFrameSize: 8 };
const statusesIn = (text) => [...text.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, status]) => Number(status));

/** A caller that has been asked for a body of two bytes, and has sent the first. */
async function halfSent(bridge, path = '/r') {
  const caller = await rawCaller(bridge.http, postHead(path, 'Content-Length: 2', EXPECT));
  await caller.received(/100 Continue/);
  caller.write('a');
  return caller;
}

test.each([
  ['too long', postHead('/r?token=t', 'Content-Length: 9000000000'), 413],
  ['too long, and held back', postHead('/r?token=t', 'Content-Length: 9', EXPECT), 413],
  ['too long, in chunks', `${postHead('/r?token=t', CHUNKED)}5\r\naaaaa\r\n5\r\naaaaa\r\n`, 413],
  ["a stranger's", postHead('/r', 'Content-Length: 1', EXPECT), 401],
  ['for no route', postHead('/none?token=t', 'Content-Length: 1', EXPECT), 404],
  ['compressed', postHead('/r?token=t', 'Content-Length: 1', 'Content-Encoding: gzip'), 415],
  ['compressed in transfer', postHead('/r?token=t', 'Transfer-Encoding: gzip, chunked'), 415],
])('a body that is %s is refused before its end', async (_what, text, status) => {
  const backend = await framedBackend();
  const bridge = await startHttpRoute(backend, BYTES, { auth: { tokens: ['t'] }, limits: { clients: 1 } });
  const caller = await rawCaller(bridge.http, text);
  const answer = await caller.received(/"not-sent"}/);
  expect([statusesIn(answer), /^Connection: (\w+)/m.exec(answer)[1], backend.sockets.items]).toEqual([
    [status],
    'close',
    [],
  ]);
  expect(await outcome(`${bridge.calls}?token=t`, '12345678')).toBe('200 12345678');
  caller.destroy();
});

test('a caller that is still sending reads its refusal, and one that never ends is cut off', async () => {
  const bridge = await startHttpRoute(await framedBackend(), BYTES);
  const endless = await rawCaller(bridge.http, postHead('/r', 'Content-Length: 9'));
  const response = await fetch(bridge.calls, { method: 'POST', body: Buffer.alloc(8_000_000) });
  expect([response.status, (await response.json()).code]).toEqual([413, 'FRAME_TOO_LARGE']);
  expect(statusesIn(await endless.ended)).toEqual([413]);
});

test('a body in small chunks is one payload', async () => {
  const bridge = await startHttpRoute(await framedBackend(), BYTES);
  const chunks = [...'abcdefg'].map((letter) => `1\r\n${letter}\r\n`).join('');
  const caller = await rawCaller(bridge.http, `${postHead('/r', CHUNKED, 'Connection: close')}${chunks}0\r\n\r\n`);
  expect(await caller.ended).toMatch(/^HTTP\/1.1 200 .*\r\n\r\nabcdefg$/s);
});

test('half a body is never written, and dials nothing', async () => {
  const clock = new FakeClock();
  const backend = await framedBackend();
  const { log, find } = capturedLog();
  const bridge = await startHttpRoute(backend, {}, { clock, log });
  (await halfSent(bridge)).destroy();
  expect((await find('client refused')).cause).toContain('hung up');
  const slow = await halfSent(bridge);
  clock.advance(10_000);
  expect(await slow.received(/"not-sent"}/)).toMatch(/408 .*limits.admission/s);
  slow.write('b');
  await slow.ended;
  const stopped = await halfSent(bridge);
  const closed = bridge.close();
  expect(await stopped.received(/"not-sent"}/)).toMatch(/503 .*shutting down/s);
  stopped.write('b');
  await closed;
  expect(backend.sockets.items).toEqual([]);
});

test('a body that comes across a reload goes to the new route, if its token still holds', async () => {
  const bridge = await startHttpRoute(await silentBackend(), {}, { auth: { tokens: ['stays', 'goes'] } });
  const callers = [await halfSent(bridge, '/r?token=stays'), await halfSent(bridge, '/r?token=goes')];
  const r = { upstream: (await framedBackend()).address };
  await bridge.reload({ log: 'silent', http: true, auth: { tokens: ['stays'] }, routes: { r } });
  for (const caller of callers) caller.write('b');
  expect(statusesIn(await callers[0].received(/\nab$/))).toEqual([100, 200]);
  expect(statusesIn(await callers[1].received(/"not-sent"}/))).toEqual([100, 401]);
});

test('pipelined calls run in order, on a connection that outlasts an error', async () => {
  const backend = await framedBackend();
  const bridge = await startHttpRoute(backend);
  const calls = [rawPost('/r', 'one'), rawPost('/none', 'lost'), rawPost('/r', 'two')];
  const caller = await rawCaller(bridge.http, calls.join(''));
  await caller.received(/two$/);
  caller.write(rawPost('/r', 'three'));
  expect(statusesIn(await caller.received(/three$/))).toEqual([200, 404, 200, 200]);
  expect(backend.frames.items).toEqual(['one', 'two', 'three']);
});

test('a pipeline has a bound, and a hang-up cancels all of it', async () => {
  const backend = await framedBackend((text, reply) => text !== 'held' && reply(text));
  const bridge = await startHttpRoute(backend, { connection: 'shared' });
  const flood = await rawCaller(bridge.http, rawPost('/r', 'q').repeat(200));
  expect([statusesIn(await flood.ended), backend.frames.items.length]).toEqual([[...Array(65).fill(200), 429], 65]);
  const caller = await rawCaller(bridge.http, rawPost('/r', 'held') + rawPost('/r', 'behind'));
  await backend.frames.reach(66);
  caller.destroy();
  await bridge.events['client:close'].reach(66);
  backend.sockets.items[0].reply('late');
  expect([await outcome(bridge.calls, 'next'), backend.frames.items.slice(65)]).toEqual(['200 next', ['held', 'next']]);
});

test('a caller that does not read holds its slot and no socket, until timeouts.stall', async () => {
  const clock = new FakeClock();
  const backend = await framedBackend((text, reply) => reply(text === 'big' ? 'x'.repeat(16_000_000) : text));
  const route = { charset: undefined, maxFrameSize: '16MiB' };
  const bridge = await startHttpRoute(backend, route, { clock, limits: { clients: 1 } });
  (await rawCaller(bridge.http, rawPost('/r', 'big'))).pause();
  await backend.closes.next();
  expect(await outcome(bridge.calls, 'q')).toBe('503 OVERLOADED not-sent');
  clock.advance(300_000);
  await until('the slot to be free', async () => (await outcome(bridge.calls, 'q')) === '200 q');
  expect(await bridge.metric('errors_total', 'SLOW_CLIENT')).toBe(1);
});
