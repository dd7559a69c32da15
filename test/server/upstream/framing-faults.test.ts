// What a client sees when the backend's bytes are cut awkwardly, are wrong, or are framed otherwise than configured.

import { expect, test, vi } from 'vitest';
import { framedBackend, hex, Log, rawBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock, fakeGlobalTimers } from '../../support/clock.js';
import { once } from '../../support/waits.js';

/** Writes each part only once the bridge has read the one before, then ends. Returns what a plain client got. */
async function relay(route, wire) {
  const backend = await rawBackend();
  const bridge = await startRoute(backend, route);
  const page = await plain(bridge.route);
  const socket = await backend.sockets.next();
  const parts = wire.split('/').map(hex);
  for (const part of parts.slice(0, -1)) {
    socket.write(part);
    await bridge.hasRead(socket.bytesWritten);
  }
  socket.end(parts.at(-1));
  const closed = await page.closed;
  return {
    ...closed,
    frames: page.received.items.map((frame) => (typeof frame === 'string' ? frame : frame.toString('hex'))),
    bridge,
  };
}

const ANALYSER = { type: 'stx-etx', trailer: 4, control: ['hex:05', 'hex:04'], verbatim: true };

test.each([
  ['a length header', { framing: { type: 'length', size: 2 } }, '00 02 41 / 42 00 01 43', ['4142', '43']],
  [
    'CR, LF or CRLF',
    { framing: { type: 'delimiter', end: ['\r\n', '\r', '\n'] } },
    '41 0D / 0A 42 0D 0A',
    ['41', '42'],
  ],
  ['a lab analyser', { framing: ANALYSER }, '05 / 02 31 41 03 37 35 0D 0A / 04', ['05', '0231410337350d0a', '04']],
  ['an inclusive length', { framing: { type: 'length', size: 2, inclusive: true } }, '00 04 41 42', ['4142']],
  ['a length in digits', { framing: { type: 'text-length', size: 4 } }, '30 30 30 32 41 42', ['4142']],
  ['UTF-8 cut inside a character', { framing: 'mllp', charset: 'utf-8' }, '0B C3 / A9 1C 0D', ['é']],
  ['Latin-1', { framing: 'mllp', charset: 'latin1' }, '0B E9 1C 0D', ['é']],
])('%s arrives whole', async (_name, route, wire, frames) => {
  expect(await relay(route, wire)).toMatchObject({ code: 1000, frames });
});

test('junk between MLLP frames is skipped and counted', async () => {
  const { frames, bridge } = await relay({ framing: 'mllp' }, '0B 41 1C 0D 0A 0B 42 1C 0D');
  expect(frames).toEqual(['41', '42']);
  expect(await bridge.metric('dropped_frames_total', 'junk')).toBe(1);
});

test.each([
  [{ framing: 'lf', maxFrameSize: 4 }, '41 42 43 44 45 46 0A', [], 4010, /^FRAME_TOO_LARGE/],
  [{ framing: 'lf' }, '41 0A 42', ['41'], 4011, /^TRUNCATED_FRAME/],
  [{ framing: 'length' }, '48 45 4C 4C 4F 0D 0A', [], 4010, /48 45 4C 4C.*"HELL".*delimited/],
  [{ framing: 'lf', charset: 'utf-8' }, '41 0A 42 E9 0A', ['A'], 4009, /^BAD_FRAME: byte E9 at offset 1/],
])('under %j, %s is an error, after the frames before it', async (route, wire, frames, code, reason) => {
  expect(await relay(route, wire)).toMatchObject({ code, frames, reason: expect.stringMatching(reason) });
});

test.each([
  ["the route's", { timeouts: { reply: '100ms' } }, {}, /timeouts\.reply/],
  ["the call's", {}, { timeout: 300 }, /call's timeout of 300 ms/],
])(
  'when an MLLP request is answered with a line, %s timeout shows what came and what was expected',
  async (_name, route, options, which) => {
    const backend = await rawBackend((socket) => socket.on('data', () => socket.write('OK\r')));
    const clock = new FakeClock();
    const bridge = await startRoute(backend, { framing: 'mllp', ...route }, { clock });
    const client = await sdk(bridge.route);
    fakeGlobalTimers();
    const failed = failure(client.request('MSH', options));
    await bridge.hasRead(3);
    clock.advance(300);
    vi.advanceTimersByTime(300);
    const { code, message } = await failed;
    expect(code).toBe('TIMEOUT');
    expect(message).toMatch(which);
    expect(message).toMatch(/got 4F 4B 0D \("OK\."\), but expected .*0B/);
  },
);

test('a timeout names the framing that the bytes look like', async () => {
  const backend = await rawBackend((socket) => socket.on('data', () => socket.write('S S 100.00 g\nS S 100.05 g\n')));
  const clock = new FakeClock();
  const bridge = await startRoute(backend, { timeouts: { reply: '100ms' } }, { clock });
  const failed = failure((await sdk(bridge.route)).request('SI'));
  await bridge.hasRead(26);
  clock.advance(100);
  expect((await failed).message).toContain('framing: lf');
});

test('a reset is never taken for the end of a frame that ends with the stream', async () => {
  const backend = await rawBackend((socket) => socket.write('half'));
  const bridge = await startRoute(backend, { framing: 'close' });
  const page = await plain(bridge.route);
  await expect.poll(() => bridge.metric('bytes_total', 'from_backend')).toBe(4);
  backend.sockets.items[0].resetAndDestroy();
  expect([(await page.closed).code, page.received.items]).toEqual([4011, []]);
});

test('a header and its body are one write', async () => {
  const reads = new Log();
  const backend = await rawBackend((socket) => socket.on('data', (chunk) => reads.add(chunk.length)));
  const client = await sdk((await startRoute(backend, { framing: 'length' })).route);
  for (let size = 1; size < 30_000; size += 499) {
    await client.send('x'.repeat(size));
    expect(await reads.next()).toBe(size + 4);
  }
});

test('under gap framing a silence ends a frame, and one is left between writes', async () => {
  const reads = new Log();
  const backend = await rawBackend((socket) => socket.on('data', (chunk) => reads.add(String(chunk))));
  const clock = new FakeClock();
  const bridge = await startRoute(backend, { framing: { type: 'gap', ms: 150 } }, { clock });
  const client = await sdk(bridge.route);
  const sends = Promise.all([client.send('one'), client.send('two')]);
  await reads.reach(1);
  clock.advance(150);
  expect(await bridge.metric('queue_depth')).toBe(1);
  clock.advance(75);
  await sends;
  expect(await reads.reach(2)).toEqual(['one', 'two']);
  const socket = await backend.sockets.next();
  for (const part of ['wei', 'ght']) {
    socket.write(part);
    await bridge.hasRead(socket.bytesWritten);
    clock.advance(100);
  }
  clock.advance(50);
  expect(await heard(client).next()).toBe('weight');
});

test("each direction may have its own framing, and one may be the user's own", async () => {
  const shouting = {
    encode: (payload) => Buffer.from(`${Buffer.from(payload).toString().toUpperCase()}!`),
    decoder: () => ({ push() {}, end() {} }),
  };
  const backend = await rawBackend(async (socket) => socket.write(`${(await once(socket, 'data'))[0]}\n`));
  const client = await sdk((await startRoute(backend, { framing: { send: shouting, receive: 'lf' } })).route);
  expect(await client.request('hey')).toBe('HEY!');
});

test("one client's bad backend disturbs no other client", async () => {
  const backend = await framedBackend(
    (text, reply, socket) => (text === 'garble' ? socket.write(hex('ff ff ff ff')) : reply(text)),
    { framing: 'length' },
  );
  const { route } = await startRoute(backend, { framing: 'length' });
  const [unlucky, other] = [await sdk(route), await sdk(route)];
  expect((await failure(unlucky.request('garble'))).code).toBe('BAD_FRAME');
  expect([await other.request('fine'), other.states.items]).toEqual(['fine', []]);
});

test('a timeout on a socket that has never sent a byte points to the framing', async () => {
  const client = await sdk((await startRoute(await rawBackend(), { timeouts: { reply: '50ms' } })).route);
  expect((await failure(client.request('SI'))).message).toMatch(/timeouts\.reply.*sent nothing.*framegate detect/);
});
