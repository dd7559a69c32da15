import { describe, expect, test, vi } from 'vitest';
import { deadAddress, framedBackend, hex, Log, rawBackend, silentBackend } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock, fakeGlobalTimers } from '../../support/clock.js';
import { once, until } from '../../support/waits.js';

describe('replies by order', () => {
  test('requests made at once each get their own reply, one in flight at a time', async () => {
    let unanswered = 0;
    let most = 0;
    const backend = await framedBackend((text, reply) => {
      most = Math.max(most, ++unanswered);
      setImmediate(() => {
        unanswered--;
        reply(`re ${text}`);
      });
    });
    const client = await sdk((await startRoute(backend)).route);
    const texts = Array.from({ length: 200 }, (_, index) => `q${index}`);
    expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts.map((text) => `re ${text}`));
    expect(most).toBe(1);
  });

  test('inFlight writes that many and no more', async () => {
    const backend = await silentBackend();
    const bridge = await startRoute(backend, { replies: { inFlight: 3 } });
    const client = await sdk(bridge.route);
    const replies = ['a', 'b', 'c', 'd', 'e'].map((text) => client.request(text));
    expect(await backend.frames.reach(3)).toEqual(['a', 'b', 'c']);
    expect(await bridge.metric('queue_depth')).toBe(2);
    backend.sockets.items[0].reply('A', 'B');
    await backend.frames.reach(5);
    backend.sockets.items[0].reply('C', 'D', 'E');
    expect(await Promise.all(replies)).toEqual(['A', 'B', 'C', 'D', 'E']);
  });

  test('after a timeout the socket is replaced, and the next request never sees the late reply', async () => {
    const backend = await framedBackend(
      (text, reply, socket) => {
        if (text === 'A') socket.once('end', () => reply('late reply to A'));
        else reply(`re ${text}`);
      },
      { allowHalfOpen: true },
    );
    const clock = new FakeClock();
    const bridge = await startRoute(backend, { replies: { settle: 'off' }, timeouts: { reply: '100ms' } }, { clock });
    const client = await sdk(bridge.route, { setup: (early) => early.request('login') });
    const [a, b] = [failure(client.request('A')), client.request('B')];
    await backend.frames.reach(2);
    clock.advance(100);
    expect(await a).toMatchObject({
      code: 'TIMEOUT',
      outcome: 'unknown',
      message: expect.stringMatching(/timeouts\.reply.*route "r"/),
    });
    expect(await b).toBe('re B');
    expect(backend.frames.items).toEqual(['login', 'A', 'login', 'B']);
    expect(backend.sockets.items).toHaveLength(2);
  });

  test('a frame in the same read as a reply is not the reply to the next request', async () => {
    const backend = await framedBackend((text, reply) => (text === 'A' ? reply('re A', 'news') : reply(`re ${text}`)));
    const client = await sdk((await startRoute(backend)).route);
    const messages = heard(client);
    expect(await Promise.all([client.request('A'), client.request('B')])).toEqual(['re A', 're B']);
    expect(messages.items).toEqual(['news']);
  });

  test('a frame begun before a request was written is not its reply', async () => {
    const backend = await framedBackend((_text, _reply, socket) => socket.write('ws\r\nanswer\r\n'), {
      onSocket: (socket) => socket.write('hello\r\nne'),
    });
    const client = await sdk((await startRoute(backend)).route);
    const messages = heard(client);
    await messages.reach(1);
    expect(await client.request('question')).toBe('answer');
    expect(messages.items).toEqual(['hello', 'news']);
  });

  test('a caller that gives up keeps its place, and one that was still waiting is never written', async () => {
    const backend = await silentBackend();
    const client = await sdk((await startRoute(backend)).route);
    fakeGlobalTimers();
    const controller = new AbortController();
    const first = failure(client.request('first', { signal: controller.signal }));
    const second = failure(client.request('second', { timeout: 50 }));
    const third = client.request('third');
    await backend.frames.reach(1);
    vi.advanceTimersByTime(50);
    expect(await second).toMatchObject({
      code: 'TIMEOUT',
      outcome: 'not-sent',
      message: expect.stringContaining('50 ms'),
    });
    controller.abort('changed my mind');
    expect(await first).toBe('changed my mind');
    backend.sockets.items[0].reply('re first');
    expect(await backend.frames.reach(2)).toEqual(['first', 'third']);
    backend.sockets.items[0].reply('re third');
    expect(await third).toBe('re third');
  });

  test('a send goes out while a reply is awaited', async () => {
    const backend = await framedBackend((text, reply) => text === 'ACK' && reply('approved'));
    const client = await sdk((await startRoute(backend)).route);
    const [result] = await Promise.all([client.request('pay'), client.send('ACK')]);
    expect(result).toBe('approved');
  });

  test.each([
    [{ oneWay: '^Z' }, /oneWay/],
    ['none', /replies: none/],
  ])('request refuses what is never answered, under replies %j', async (replies, message) => {
    const backend = await silentBackend();
    const client = await sdk((await startRoute(backend, { replies })).route);
    expect(await failure(client.request('Zero'))).toMatchObject({
      code: 'BAD_PAYLOAD',
      outcome: 'not-sent',
      message: expect.stringMatching(message),
    });
    await client.send('Zap');
    expect(await backend.frames.reach(1)).toEqual(['Zap']);
  });

  test('a stream of a given count takes that many frames, and the rest are messages', async () => {
    const backend = await framedBackend((_text, reply) => reply('1', '2', '3'));
    const client = await sdk((await startRoute(backend)).route);
    expect(await collect(client.stream('list', { count: 2 }))).toEqual(['1', '2']);
    expect(await heard(client).next()).toBe('3');
  });
});

describe('a refused payload fails that call alone', () => {
  test.each([
    ['a\r\nb', 'BAD_PAYLOAD'],
    ['x'.repeat(17), 'FRAME_TOO_LARGE'],
    ['\ud800', 'BAD_PAYLOAD'],
  ])('%j', async (payload, code) => {
    const backend = await framedBackend();
    const client = await sdk((await startRoute(backend, { maxFrameSize: 16 })).route);
    const [error, next] = await Promise.all([failure(client.request(payload)), client.request('x'.repeat(16))]);
    expect(error).toMatchObject({ code, outcome: 'not-sent' });
    expect(backend.frames.items).toEqual([next]);
  });
});

describe('closing', () => {
  test("a backend's last frames arrive before the close, which is clean", async () => {
    const lines = Array.from({ length: 2000 }, (_, index) => `${index}`.padEnd(1000, '.'));
    const backend = await rawBackend((socket) => socket.end(`${lines.join('\r\n')}\r\n`));
    const bridge = await startRoute(backend, { charset: 'utf-8' });
    const page = await plain(bridge.route);
    expect((await page.closed).code).toBe(1000);
    expect(page.received.items).toEqual(lines);
    expect(await collect((await sdk(bridge.route, { reconnect: false })).messages())).toEqual(lines);
  });

  test.each(['plain', 'sdk'])(
    'a long job from a %s client that closes at once reaches a slow printer',
    async (kind) => {
      const totals = new Log();
      const backend = await rawBackend((socket) => {
        let total = 0;
        socket.on('data', (chunk) => {
          total += chunk.length;
          // A status byte for each read: closing with these unread would reset the socket.
          socket.pause().write('busy\r\n', () => setImmediate(() => socket.resume()));
        });
        socket.on('end', () => totals.add(total));
      });
      const { route } = await startRoute(backend, { replies: 'none' });
      const client = kind === 'plain' ? await plain(route) : await sdk(route);
      const sends = Array.from({ length: 200 }, () => client.send('x'.repeat(99_998)));
      await Promise.all([client.close(), ...sends]);
      expect(await totals.next()).toBe(20_000_000);
    },
  );

  test('an answer that comes 200 ms after a half-close is delivered, and the close is final', async () => {
    const backend = await rawBackend(
      (socket) => socket.resume().on('end', () => setTimeout(() => socket.end('total 3\r\n'), 200)),
      { allowHalfOpen: true },
    );
    const client = await sdk((await startRoute(backend)).route);
    await client.send('a');
    await client.end();
    expect(await failure(client.send('b'))).toMatchObject({ code: 'CLOSED', outcome: 'not-sent' });
    expect(await collect(client.messages())).toEqual(['total 3']);
    expect(client.states.items).toEqual(['closed']);
  });

  test('under close framing the request ends with a half-close and the reply with the stream', async () => {
    const backend = await rawBackend((socket) => socket.pipe(socket), { allowHalfOpen: true });
    const client = await sdk((await startRoute(backend, { framing: 'close' })).route);
    expect(await client.request('a\r\nb')).toBe('a\r\nb');
    expect(await client.states.reach(1)).toEqual(['closed']);
  });

  test('closeOn ends the connection cleanly and for good, and is not delivered', async () => {
    const backend = await silentBackend({ onSocket: (socket) => socket.reply('result', '\x04', 'after') });
    const client = await sdk((await startRoute(backend, { closeOn: '^\\x04$' })).route);
    expect(await collect(client.messages())).toEqual(['result']);
    expect(client.state).toBe('closed');
    await backend.closes.reach(1);
  });

  test('a plain client is told if the backend closed before all was written', async () => {
    const backend = await rawBackend((socket) => socket.once('data', () => socket.pause().end()), {
      allowHalfOpen: true,
    });
    const page = await plain((await startRoute(backend)).route);
    for (let count = 0; count < 40; count++) page.send('x'.repeat(1_000_000));
    expect(await page.closed).toMatchObject({ code: 4006, reason: expect.stringMatching(/^UPSTREAM_CLOSED/) });
  });
});

describe('a close is not clean while something is unwritten', () => {
  test("in the socket's own buffer", async () => {
    const backend = await rawBackend((socket) => socket.pause(), { allowHalfOpen: true });
    const bridge = await startRoute(backend, { replies: 'none', maxFrameSize: '32MiB' });
    const client = await sdk(bridge.route, { reconnect: false });
    failure(client.send('x'.repeat(30_000_000)));
    await until('the write to begin', async () => (await bridge.metric('frames_total', 'to_backend')) === 1);
    (await backend.sockets.next()).end();
    expect(await client.states.reach(1)).toEqual(['closed UPSTREAM_CLOSED']);
    expect(client.errors.items[0].message).toContain('before all was written');
  });

  test("in a plain client's queue", async () => {
    const backend = await rawBackend((socket) => socket.resume());
    // The silence that must follow each write never passes on this clock.
    const bridge = await startRoute(backend, { framing: { type: 'gap', ms: 50 } }, { clock: new FakeClock() });
    const page = await plain(bridge.route);
    const socket = await backend.sockets.next();
    for (const message of ['written', 'queued']) page.send(message);
    await until('one write', async () => socket.bytesRead > 0 && (await bridge.metric('queue_depth')) === 1);
    socket.end();
    expect((await page.closed).code).toBe(4006);
  });
});

describe('plain clients', () => {
  test('send text or binary, and get text only where there is a charset', async () => {
    const backend = await framedBackend();
    for (const [route, expected] of [
      [{}, [Buffer.from('é'), Buffer.from('b')]],
      [{ charset: 'utf-8' }, ['é', 'b']],
    ]) {
      const page = await plain((await startRoute(backend, route)).route, ['mqtt', 'binary']);
      page.send('é');
      page.send(Buffer.from('b'));
      expect(await page.received.reach(2)).toEqual(expected);
      expect(page.protocol).toBe('mqtt');
    }
  });

  test('get a pure relay: no inFlight, and frames of every size class', async () => {
    const held = [];
    const sizes = [0, 125, 126, 65_535, 65_536, 1_048_576];
    const backend = await framedBackend((text, reply) => held.push(text) === sizes.length && reply(...held), {
      framing: 'length',
    });
    const page = await plain((await startRoute(backend, { framing: 'length' })).route);
    for (const size of sizes) page.send(Buffer.alloc(size, size));
    const received = await page.received.reach(sizes.length);
    expect(received.map((payload, index) => payload.equals(Buffer.alloc(sizes[index], sizes[index])))).toEqual(
      sizes.map(() => true),
    );
  });

  test.each([
    ['a\r\nb', 4008, /^BAD_PAYLOAD: /],
    ['x'.repeat(17), 4010, /^FRAME_TOO_LARGE: .*16/],
  ])('are closed by a failed message, and nothing after it is written', async (payload, code, reason) => {
    const backend = await silentBackend();
    const page = await plain((await startRoute(backend, { maxFrameSize: 16 })).route);
    for (const message of ['before', payload, 'after']) page.send(message);
    expect(await page.closed).toEqual({ code, reason: expect.stringMatching(reason) });
    await backend.closes.reach(1);
    expect(backend.frames.items).toEqual(['before']);
  });

  test('learn after the upgrade of a missing route or backend', async () => {
    const address = await deadAddress();
    const bridge = await startRoute({ address });
    expect(await (await plain(`${bridge.ws}/${'é'.repeat(100)}`)).closed).toEqual({
      code: 4001,
      reason: expect.stringMatching(/^UNKNOWN_ROUTE: /),
    });
    expect(await (await plain(bridge.route)).closed).toEqual({
      code: 4005,
      reason: expect.stringContaining(`${address}: connection refused`),
    });
  });
});

describe('timeouts and nak', () => {
  test('silence inside a frame writes the nak, and the error shows the bytes', async () => {
    const backend = await rawBackend((socket) => socket.write(hex('02 41 42')));
    const { route } = await startRoute(backend, { framing: 'stx-etx', nak: 'hex:15', timeouts: { byte: '50ms' } });
    const page = await plain(route);
    expect((await once(await backend.sockets.next(), 'data'))[0]).toEqual(hex('15'));
    expect(await page.closed).toEqual({ code: 4007, reason: expect.stringMatching(/timeouts\.byte.*02 41 42/) });
  });

  test('a bad frame writes the nak, after the frames before it are delivered', async () => {
    const backend = await rawBackend((socket) => socket.write(hex('02 41 03 78')));
    const page = await plain((await startRoute(backend, { framing: 'stx-etx', nak: '\\x15' })).route);
    expect((await once(await backend.sockets.next(), 'data'))[0]).toEqual(hex('15'));
    expect((await page.closed).code).toBe(4009);
    expect(page.received.items).toEqual([hex('41')]);
  });

  test('idle closes a silent socket', async () => {
    const page = await plain((await startRoute(await silentBackend(), { timeouts: { idle: '50ms' } })).route);
    expect(await page.closed).toEqual({ code: 4007, reason: expect.stringContaining('timeouts.idle') });
  });

  test('stall bounds a backend that does not read', async () => {
    const backend = await rawBackend((socket) => socket.pause());
    const page = await plain((await startRoute(backend, { timeouts: { stall: '100ms' } })).route);
    for (let count = 0; count < 40; count++) page.send('x'.repeat(1_000_000));
    expect(await page.closed).toEqual({ code: 4007, reason: expect.stringContaining('timeouts.stall') });
  });

  test('stall also bounds one small write that is stuck, and the send names it', async () => {
    const backend = await rawBackend((socket) => socket.pause());
    const client = await sdk((await startRoute(backend, { timeouts: { stall: '300ms' } })).route, { reconnect: false });
    const sending = async () => {
      for (let count = 0; count < 10_000; count++) await client.send('x'.repeat(8000));
    };
    expect(await failure(sending())).toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringContaining('timeouts.stall'),
    });
  });

  test('stall bounds a client that does not read, and until then the byte timer and the pings wait', async () => {
    const line = `${'x'.repeat(99_999)}\r\n`;
    const backend = await rawBackend((socket) => socket.write(line.repeat(400)));
    const clock = new FakeClock();
    const bridge = await startRoute(backend, { timeouts: { stall: '2s', byte: '400ms' } }, { ping: '300ms', clock });
    (await plain(bridge.route)).pause();
    // The kernel may take more for a while, so time moves only while the stall is being timed, and in small steps.
    const isStalled = () => [...clock.timers].some(({ delay }) => delay === 2000);
    await until('the stall to run out', async () => {
      if (isStalled()) clock.advance(100);
      return (await bridge.metric('errors_total')) > 0;
    });
    expect((await bridge.events['client:close'].next()).cause).toMatchObject({
      code: 'SLOW_CLIENT',
      message: expect.stringContaining('timeouts.stall'),
    });
  });
});
