import { createSocket } from 'node:dgram';
import { describe, expect, onTestFinished, test } from 'vitest';
import { framedBackend, hex, Log, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { capturedLog } from '../../support/log-lines.js';
import { serialLine } from '../../support/serial-line.js';
import { joined, TRANSPORTS } from '../../support/transports.js';
import { once, until } from '../../support/waits.js';

const PING = { when: '^PING$', send: 'PONG' };
const DATA = { when: '^DATA (\\d+)', send: 'ACK $1', deliver: true };
const answers = [PING, DATA];

/** An answer to a later frame shows that the bridge has said all that it will about the earlier ones. */
async function saidSoFar(device) {
  const before = device.lines.items.length;
  device.write('PING\r\n');
  await until('a PONG', () => device.lines.items.includes('PONG', before));
  return device.lines.items.filter((line) => line !== 'PONG');
}

/** What `read` gives once that has stopped changing. */
async function steadyValue(read) {
  let [value, repeats] = [undefined, 0];
  await until('the bridge to stop reading', async () => {
    const now = await read();
    [value, repeats] = [now, now === value ? repeats + 1 : 0];
    return repeats > 20;
  });
  return value;
}

test('a one-way payload on a per-request socket leaves room for an answer', async () => {
  const backend = await framedBackend((text, reply) => text === 'job' && reply('PING'), { allowHalfOpen: true });
  const route = { connection: 'per-request', answers, replies: 'none' };
  await (await sdk((await startRoute(backend, route, { clock: new FakeClock() })).route)).send('job');
  expect(await backend.frames.reach(2)).toEqual(['job', 'PONG']);
  backend.sockets.items[0].end();
});

/** A plain client sends its close frame, and then keeps the TCP connection half open. */
function beginToClose(client) {
  Object.assign(client._socket, { end() {}, allowHalfOpen: true });
  client.close();
  return once(client._socket, 'end');
}

test('a timeout says that an answer may have taken the reply', async () => {
  const clock = new FakeClock();
  const backend = await framedBackend((text, reply) => text === 'get' && reply('PING'));
  const failed = failure((await sdk((await startRoute(backend, { answers }, { clock })).route)).request('get'));
  await backend.frames.reach(2);
  clock.advance(10_000);
  expect((await failed).message).toContain('without deliver: true');
});

test('nothing is answered in plain text before a starttls', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply('PING', 'other') });
  const route = { answers, ignore: '^PING', handshake: [{ expect: '^READY' }, { starttls: true }] };
  expect((await failure(sdk((await startRoute(backend, route)).route))).message).toContain('did not expect (5 bytes');
  await backend.closes.next();
  expect(backend.frames.items).toEqual([]);
});

describe.each(['dedicated', 'shared', 'per-request'])('on a %s socket', (connection) => {
  test.each([false, true])(
    'a backend that waits for an answer before it replies gets one (exclusive: %s)',
    async (exclusive) => {
      const backend = await framedBackend((text, reply) => reply(text === 'PONG' ? 'approved' : 'PING'));
      const route = { connection, answers, ignore: 'PING', replies: { exclusive } };
      const client = await sdk((await startRoute(backend, route)).route);
      const messages = heard(client);
      expect(await client.request('pay')).toBe('approved');
      expect([backend.frames.items, messages.items]).toEqual([['pay', 'PONG'], []]);
    },
  );

  test.each([0, '1h'])('each frame of a reply is acknowledged (pause: %s)', async (pause) => {
    const backend = await framedBackend((text, reply) => text === 'get' && reply('DATA 1', 'DATA 2 end'));
    const client = await sdk(
      (await startRoute(backend, { connection, answers, replies: { last: 'end$', pause } })).route,
    );
    expect(await client.request('get')).toBe('DATA 2 end');
    // What waits for the pause is still written if the socket is closed.
    if (pause) await client.close();
    if (pause && connection === 'shared') expect(backend.frames.items).toEqual(['get']);
    else expect(await backend.frames.reach(3)).toEqual(['get', 'ACK 1', 'ACK 2']);
  });

  test('a message is acknowledged, and one that cannot be converted is not', async () => {
    const backend = await framedBackend((text, reply) => text === 'go' && reply('DATA 1 \xff', 'DATA 2', 'ok'));
    const route = { connection, answers, charset: 'utf-8', replies: { unsolicited: '^DATA' } };
    await (await sdk((await startRoute(backend, route)).route)).request('go');
    expect(await backend.frames.reach(2)).toEqual(['go', 'ACK 2']);
  });
});

test('a plain client on a dedicated route has the bridge answer for it', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply('PING', 'DATA 7') });
  const client = await plain((await startRoute(backend, { answers, charset: 'latin1' })).route);
  expect([await client.received.next(), await backend.frames.reach(2)]).toEqual(['DATA 7', ['PONG', 'ACK 7']]);
});

test.each([0, 1, 20])('with %i pages, a frame is answered once, and answers keep their order', async (count) => {
  const bridge = await fleet({ answers });
  const device = bridge.dialIn('ID a\r\n');
  await bridge.joined();
  const pages = await Promise.all(Array.from({ length: count }, async () => heard(await sdk(`${bridge.route}/a`))));
  device.write('PING\r\nDATA 1\r\nPING\r\nDATA 2\r\nPING\r\n');
  const expected = count ? ['PONG', 'ACK 1', 'PONG', 'ACK 2', 'PONG'] : ['PONG', 'PONG', 'PONG'];
  expect(await device.lines.reach(expected.length)).toEqual(expected);
  for (const page of pages) await until('the last message', () => page.items.at(-1) === 'DATA 2');
  expect(pages.flatMap(({ items }) => items.filter((text) => text !== 'ID a'))).toEqual(
    pages.flatMap(() => ['DATA 1', 'DATA 2']),
  );
  expect(await saidSoFar(device)).toEqual(count ? ['ACK 1', 'ACK 2'] : []);
});

describe('a frame that no client has', () => {
  test.each(TRANSPORTS)('is acknowledged when a client comes by %s', async (transport) => {
    const bridge = await fleet({ answers }, { socketIo: true });
    const device = bridge.dialIn('ID a\r\nDATA 1\r\nother\r\nDATA 2\r\n');
    expect(await saidSoFar(device)).toEqual([]);
    const url = `${bridge.route}/a`;
    await (transport === 'plain'
      ? plain(url)
      : transport === 'sdk'
        ? sdk(url)
        : joined(url.replace('ws', 'http'), transport));
    expect(await saidSoFar(device)).toEqual(['ACK 1', 'ACK 2']);
  });

  test("is not acknowledged on the device's next socket", async () => {
    const bridge = await fleet({ answers });
    await saidSoFar(bridge.dialIn('ID a\r\nDATA 1\r\n'));
    const next = bridge.dialIn('ID a\r\nDATA 2\r\n');
    await saidSoFar(next);
    expect(await heard(await sdk(`${bridge.route}/a`)).reach(4)).toEqual(['ID a', 'DATA 1', 'ID a', 'DATA 2']);
    expect(await saidSoFar(next)).toEqual(['ACK 2']);
  });

  test('is not acknowledged once the device has begun again, if the answers are all alike', async () => {
    const alike = [PING, { when: '^ENQ', send: 'ACK' }, { ...DATA, send: 'ACK' }];
    const bridge = await fleet({ answers: alike });
    const device = bridge.dialIn('ID a\r\nENQ\r\nDATA 1\r\nENQ\r\nDATA 1\r\n');
    expect(await saidSoFar(device)).toEqual(['ACK', 'ACK']);
    await sdk(`${bridge.route}/a`);
    expect(await saidSoFar(device)).toEqual(['ACK', 'ACK', 'ACK']);
  });

  test('waits for the next client if the only one is closing', async () => {
    const bridge = await fleet({ answers });
    const device = bridge.dialIn('ID a\r\n');
    await bridge.joined();
    const leaving = await plain(`${bridge.route}/a`);
    await leaving.received.next();
    await beginToClose(leaving);
    device.write('DATA 1\r\n');
    expect([await saidSoFar(device), await bridge.metric('clients')]).toEqual([[], 1]);
    expect(await heard(await sdk(`${bridge.route}/a`)).next()).toBe('DATA 1');
    expect(await saidSoFar(device)).toEqual(['ACK 1']);
  });

  test('is not acknowledged if the client that comes is closed before it', async () => {
    const bridge = await fleet({ answers });
    const device = bridge.dialIn(Buffer.from('ID a\r\nDATA 1\r\n\xff\r\nDATA 2\r\n', 'latin1'));
    await saidSoFar(device);
    await (await plain(`${bridge.route}/a`)).closed;
    expect(await saidSoFar(device)).toEqual(['ACK 1']);
    expect(await heard(await sdk(`${bridge.route}/a`)).next()).toBe('DATA 2');
    expect(await saidSoFar(device)).toEqual(['ACK 1', 'ACK 2']);
  });

  test.each([
    ['a message after the last page has left', { unsolicited: '^DATA' }],
    ['a reply whose caller has left', { id: { request: '^(g)et', reply: '^DATA 1 (g)' } }],
  ])('is never acknowledged on a shared socket: %s', async (_, replies) => {
    const backend = await silentBackend();
    const bridge = await startRoute(backend, { connection: 'shared', answers, replies });
    const client = await sdk(bridge.route);
    const gaveUp = new AbortController();
    const call = failure(client.request('get', { signal: gaveUp.signal }));
    await backend.frames.next();
    gaveUp.abort();
    await Promise.all([call, client.close(), bridge.events['client:close'].next()]);
    backend.sockets.items[0].reply('DATA 1 g', 'PING');
    expect(await backend.frames.next()).toBe('PONG');
  });

  test.each([
    ['shared', 'DATA 1', true],
    ['shared', 'DATA 1 \xff', false],
    ['dedicated', 'DATA 1 \xff', false],
  ])(
    "by order on a %s socket, the repeat of the unacknowledged reply %j is not the next caller's",
    async (connection, result, givesUp) => {
      const clock = new FakeClock();
      const line = await serialLine(() => {});
      const bridge = await startRoute(line, { connection, answers, charset: 'utf-8' }, { clock });
      const client = await sdk(bridge.route);
      const gaveUp = new AbortController();
      const first = failure(client.request('sale 1', { signal: gaveUp.signal }));
      await line.lines.next();
      if (givesUp) {
        gaveUp.abort();
        // A call that is refused at once shows that the bridge has the cancellation.
        await failure(client.end());
      }
      line.write(Buffer.from(`${result}\r\n`, 'latin1'));
      await Promise.all([first, line.sockets.reach(2), client.states.reach(2)]);
      const second = client.request('sale 2');
      line.write(Buffer.from(`${result}\r\n`, 'latin1'));
      await bridge.hasRead(2 * (result.length + 2));
      await clock.elapse(5000);
      expect(await line.lines.next()).toBe('sale 2');
      line.say('DATA 2');
      expect([await second, await line.lines.next()]).toEqual(['DATA 2', 'ACK 2']);
    },
  );

  test('by id, the repeats of an unacknowledged reply reach nobody', async () => {
    const backend = await silentBackend();
    const replies = { id: { request: '^get (.)', reply: '^DATA (.)' }, unmatched: 'message' };
    const bridge = await startRoute(backend, { connection: 'shared', answers, replies });
    const [leaving, other] = [await sdk(bridge.route), await sdk(bridge.route)];
    leaving.request('get 1').catch(() => {});
    await backend.frames.next();
    await Promise.all([leaving.close(), bridge.events['client:close'].next()]);
    backend.sockets.items[0].reply('DATA 1', 'DATA 1', 'DATA 1', 'DATA 2');
    expect([await heard(other).next(), await backend.frames.next()]).toEqual(['DATA 2', 'ACK 2']);
  });

  test.each(['dedicated', 'per-request'])(
    'is not acknowledged on a %s socket whose client is closing',
    async (connection) => {
      const backend = await silentBackend();
      const client = await plain(
        (await startRoute(backend, { connection, answers, replies: { unsolicited: '^DATA 1', last: 'end' } })).route,
      );
      client.send('get');
      await backend.frames.next();
      await beginToClose(client);
      backend.sockets.items[0].reply('DATA 1', 'DATA 2', 'PING');
      expect(await backend.frames.next()).toBe('PONG');
    },
  );
});

describe("a device's first frame", () => {
  test('is answered, and goes no further', async () => {
    const bridge = await fleet({ answers: [{ when: '^ID (.+)', send: 'HELLO $1' }] });
    const device = bridge.dialIn('ID a\r\nnext\r\n');
    expect(await device.lines.next()).toBe('HELLO a');
    expect(await heard(await sdk(`${bridge.route}/a`)).next()).toBe('next');
  });

  test('waits for a client under deliver', async () => {
    const bridge = await fleet({ answers, identify: '^DATA (\\d+)' });
    const device = bridge.dialIn('DATA 5\r\n');
    expect(await saidSoFar(device)).toEqual([]);
    expect(await heard(await sdk(`${bridge.route}/5`)).next()).toBe('DATA 5');
    expect(await saidSoFar(device)).toEqual(['ACK 5']);
  });

  test('may be a keepalive, which is answered and names nobody', async () => {
    const bridge = await fleet({ answers, ignore: '^(PING|#)' });
    const device = bridge.dialIn('PING\r\n#\r\nID a\r\n');
    expect([await device.lines.next(), (await bridge.joined()).device]).toEqual(['PONG', 'a']);
  });

  test('is not acknowledged if it holds data and no id', async () => {
    const device = (await fleet({ answers })).dialIn('DATA 1\r\n');
    await device.gone;
    expect(device.lines.items).toEqual([]);
  });

  test("is the handshake's to answer if that expects it, and the route's if not", async () => {
    const route = {
      answers: [PING, { when: '^ID', send: 'twice' }],
      handshake: [{ expect: '^ID' }, { send: 'WELCOME' }],
    };
    const bridge = await fleet(route);
    expect(await bridge.dialIn('PING\r\nID a\r\nPING\r\n').lines.reach(3)).toEqual(['PONG', 'WELCOME', 'PONG']);
    expect((await bridge.joined()).device).toBe('a');
  });

  test('cannot pile up answers before it has an id', async () => {
    const bridge = await fleet({ answers: [{ when: '^PING', send: 'x'.repeat(10_000) }] });
    bridge.dialIn('PING\r\n'.repeat(10_000)).pause();
    expect((await bridge.events['upstream:error'].next()).cause.code).toBe('OVERLOADED');
  });

  test('closes the socket if a pattern throws on it, and leaves no device behind', async () => {
    const bridge = await fleet({ answers: [{ when: (frame) => JSON.parse(frame), send: 'a' }] });
    await bridge.dialIn('ID a\r\n').gone;
    expect((await failure(sdk(`${bridge.route}/a`))).code).toBe('UPSTREAM_UNREACHABLE');
  });

  test('pauses the device if it fills the buffer', async () => {
    const bridge = await fleet({ identify: '^ID (.)' });
    const big = `${'x'.repeat(500_000)}\r\n`;
    bridge.dialIn(`ID a${big.repeat(4)}`);
    await bridge.joined();
    expect(await steadyValue(() => bridge.metric('bytes_total', 'from_backend'))).toBeLessThan(2 * big.length);
  });

  test('is answered while the socket settles', async () => {
    const route = { answers: [{ when: '^ID', send: 'HELLO' }], replies: { settle: '1h' } };
    const bridge = await fleet(route, { clock: new FakeClock() });
    const first = bridge.dialIn('ID a\r\n');
    await first.lines.next();
    const unanswered = failure((await sdk(`${bridge.route}/a`, { reconnect: false })).request('get'));
    await first.lines.next();
    expect(await bridge.dialIn('ID a\r\n').lines.next()).toBe('HELLO');
    expect((await unanswered).code).toBe('UPSTREAM_CLOSED');
  });

  test('is answered over UDP, to the port that it came from', async () => {
    const bridge = await startBridge({
      routes: { r: { accept: 'udp://127.0.0.1:0', answers: [{ when: '^(.+)', send: 'ok $1' }] } },
    });
    const ask = async (text) => {
      const socket = createSocket('udp4');
      onTestFinished(() => void socket.close());
      socket.send(text, Number(bridge.addresses.r.split(':')[1]), '127.0.0.1');
      return String((await once(socket, 'message'))[0]);
    };
    expect(await Promise.all([ask('a'), ask('b')])).toEqual(['ok a', 'ok b']);
  });
});

describe('the payload', () => {
  test.each([
    ['groups and dollars', { when: '^(a)(x)?(b)', send: '$3$2$1 $$1 $PACK \\x241$' }, 'ab', 'ba $1 $PACK $1$'],
    ['groups among hex', { when: '^(..)(.)', send: 'hex:0102 $2 ff$1' }, '\x00\x80\xfe', '\x01\x02\xfe\xff\x00\x80'],
    ['a group that looks like BYTES', { when: '^(.+)', send: '$1hex:41' }, 'hex:\\x41$1', 'hex:\\x41$1hex:41'],
    ['the entry of a list that matched', { when: ['^x(.)', '^.(.)'], send: '$1' }, 'ab', 'b'],
    ['bytes', { when: '^', send: Uint8Array.of(0x24, 0x31) }, 'a', '$1'],
    ['a function', { when: (frame) => frame[0] === 0x61, send: (frame) => frame.subarray(1) }, 'abc', 'bc'],
    ['a function that gives BYTES', { when: '^', send: (frame) => `hex:0${frame.length}` }, 'abc', '\x03'],
    ['UTF-8', { when: '^é(.)', send: '<$1>' }, '\xc3\xa9\xe2\x82\xac', '<\xe2\x82\xac>', 'utf-8'],
    ['text that ends in no UTF-8', { when: '^PING (.*)', send: 'PONG $1' }, 'PING \xe9', 'PONG \xe9', 'utf-8'],
    ['Shift_JIS', { when: '^能(.)', send: '<$1>' }, '\x94\x5c\x82\xa0', '<\x82\xa0>', 'shift_jis'],
    [
      'EBCDIC',
      { when: '^0800(.*)', send: 'hex:f0f8f1f0 $1' },
      '\xf0\xf8\xf0\xf0\xc1\x0c',
      '\xf0\xf8\xf1\xf0\xc1\x0c',
      'cp037',
    ],
  ])('is made from %s', async (_, answer, frame, expected, charset) => {
    const framing = { type: 'length', size: 1 };
    const backend = await silentBackend({ framing, onSocket: (socket) => socket.reply(frame) });
    await sdk(
      (await startRoute(backend, { framing, charset, answers: [answer, { when: '^', send: 'second' }] })).route,
    );
    expect(await backend.frames.next()).toBe(expected);
  });

  test.each([
    ['bytes that would add a second frame', { when: '^DATA (.*)', send: 'ACK $1' }, /holds the delimiter 0A/],
    ['a function that throws', { when: '^DATA', send: (frame) => JSON.parse(frame) }, /a function in answers threw$/],
    ['an async function', { when: '^DATA', send: async () => 'ACK' }, /a function in answers threw$/],
    ['a function that gives a number', { when: '^DATA', send: () => 6 }, /must be a string or a Uint8Array/],
  ])('is not written for %s, and the log says why', async (_, answer, cause) => {
    const { log, lines } = capturedLog();
    const backend = await silentBackend({
      framing: 'lf',
      onSocket: (socket) => socket.write('DATA secret\nRESET\0PING\0'),
    });
    const bridge = await startRoute(
      backend,
      { framing: { send: 'lf', receive: 'nul' }, answers: [answer, PING] },
      { log },
    );
    await sdk(bridge.route);
    expect(await backend.frames.next()).toBe('PONG');
    expect(lines.items.filter(({ msg }) => msg.startsWith('an answer failed'))).toMatchObject([
      { route: 'r', msg: expect.stringMatching(cause) },
    ]);
    expect(JSON.stringify(lines.items)).not.toContain('secret');
    expect(await bridge.metric('errors_total', 'BAD_PAYLOAD')).toBe(1);
  });
});

test('under gap, answers keep a silence between them', async () => {
  const clock = new FakeClock();
  const writes = new Log();
  const backend = await rawBackend((socket) =>
    socket.on('data', (chunk) => writes.add(String(chunk))).write('PING\nPING\n'),
  );
  await sdk(
    (await startRoute(backend, { framing: { send: { type: 'gap', ms: 20 }, receive: 'lf' }, answers }, { clock }))
      .route,
  );
  expect(await writes.next()).toBe('PONG');
  await clock.elapse(30);
  expect(await writes.next()).toBe('PONG');
});

test('a backend that floods and does not read is paused, and gets every answer once it reads', async () => {
  const [count, size] = [200_000, 1000];
  const bridge = await fleet({ identify: 'address', answers: [{ when: '^', send: 'x'.repeat(size - 2) }] });
  const device = bridge.dialIn('').removeAllListeners('data').pause();
  device.write(`${'p'.repeat(8)}\r\n`.repeat(count));
  const answered = () => bridge.metric('frames_total', 'from_backend');
  await bridge.hasRead(1);
  // The kernel holds a few megabytes of them.
  expect((await steadyValue(answered)) * size).toBeLessThan(32 * 1024 * 1024);
  let received = 0;
  device.on('data', (chunk) => (received += chunk.length)).resume();
  await until('every answer', () => received >= count * size);
  expect([received, await answered()]).toEqual([count * size, count]);
}, 60_000);

test('a burst of small frames gets every answer, in order', async () => {
  const numbers = Array.from({ length: 50_000 }, (_, index) => String(index));
  const bridge = await fleet({ identify: 'address', answers: [{ when: '(.*)', send: '$1' }] });
  expect(await bridge.dialIn(`${numbers.join('\r\n')}\r\n`).lines.reach(numbers.length)).toEqual(numbers);
});

describe('send, in replies.rules', () => {
  test('writes from the factory, from a hook and from a timer, and only to its own socket', async () => {
    const sends = new Log();
    const rules = ({ send }) => {
      sends.add(send);
      send('hello');
      return {
        received(frame) {
          if (String(frame) !== 'ENQ') return 'reply';
          send(hex('06'));
          return 'message';
        },
      };
    };
    const backend = await framedBackend(
      (text, reply) => text !== 'hello' && text !== 'later' && reply(text === '\x06' ? 'done' : 'ENQ'),
    );
    const client = await sdk((await startRoute(backend, { connection: 'shared', replies: { rules } })).route);
    expect(await client.request('pay')).toBe('done');
    backend.sockets.items[0].destroy();
    const [old, present] = await sends.reach(2);
    for (const payload of [7, 'two\r\nlines']) present(payload);
    old('stale');
    present('later');
    expect(await backend.frames.reach(5)).toEqual(['hello', 'pay', '\x06', 'hello', 'later']);
  });

  test('cannot fill the memory', async () => {
    const sends = new Log();
    const rules = ({ send }) => void sends.add(send);
    const client = await sdk(
      (await startRoute(await rawBackend((socket) => socket.pause()), { replies: { rules } })).route,
    );
    const send = await sends.next();
    for (let count = 0; count < 24; count++) send(Buffer.alloc(1024 * 1024));
    expect((await client.errors.next()).code).toBe('OVERLOADED');
  });
});

describe('a heartbeat whose payload is a function', () => {
  test('is called once for each probe', async () => {
    const clock = new FakeClock();
    const backend = await framedBackend();
    let serial = 0;
    const heartbeat = { every: '5s', send: () => `PING ${++serial}`, expect: '^PING' };
    const client = await sdk((await startRoute(backend, { heartbeat }, { clock })).route);
    for (const round of [1, 2]) {
      await clock.elapse(5000);
      await backend.frames.next();
      await client.request(`round ${round}`);
    }
    expect(backend.frames.items).toEqual(['PING 1', 'round 1', 'PING 2', 'round 2']);
  });

  test.each([
    [() => JSON.parse('x'), /heartbeat.send failed: its function threw/],
    [() => 'a\r\nb', /heartbeat.send failed: the payload holds the delimiter/],
  ])('closes the socket if it fails', async (send, cause) => {
    const clock = new FakeClock();
    const client = await sdk(
      (await startRoute(await framedBackend(), { heartbeat: { every: '5s', send, expect: '^' } }, { clock })).route,
    );
    await clock.elapse(5000);
    expect((await client.errors.next()).message).toMatch(cause);
  });
});
