import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { deadAddress, framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, heard, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';

const LOGIN = [{ expect: '^hello' }, { send: 'login hunter2' }, { expect: '^ok' }];
const guarded = (verdict = 'ok') =>
  framedBackend((text, reply) => reply(text.startsWith('login') ? verdict : text), {
    onSocket: (socket) => socket.reply('hello'),
  });

describe.each(['dedicated', 'shared'])('a handshake on a %s socket', (connection) => {
  test('runs on each new socket, unseen', async () => {
    const backend = await guarded();
    const client = await sdk((await startRoute(backend, { connection, handshake: LOGIN })).route);
    const messages = heard(client);
    await client.request('a');
    backend.sockets.items[0].destroy();
    await client.states.reach(2);
    await client.request('b');
    expect(backend.frames.items).toEqual(['login hunter2', 'a', 'login hunter2', 'b']);
    expect(messages.items).toEqual([]);
  });

  test.each([
    ['is refused', () => guarded('denied hunter2'), /step 3/],
    [
      'gets part of a frame',
      () => silentBackend({ onSocket: (socket) => socket.write('hunter2') }),
      /timeouts\.connect/,
    ],
    [
      'is cut off inside a frame',
      () => silentBackend({ onSocket: (socket) => socket.end('hunter2') }),
      /handshake failed/,
    ],
  ])('that %s is a failed dial, and quotes nothing', async (name, start, cause) => {
    const clock = new FakeClock();
    const route = { connection, handshake: LOGIN, timeouts: { connect: '300ms' } };
    const bridge = await startRoute(await start(), route, { clock });
    const failed = failure(sdk(bridge.route));
    await bridge.hasRead(7);
    if (name === 'gets part of a frame') clock.advance(300);
    const { code, message } = await failed;
    expect([code, message]).toEqual(['UPSTREAM_UNREACHABLE', expect.stringMatching(cause)]);
    expect(message).not.toMatch(/hunter2|68 75/);
  });

  test('fails over past a dead address and a failed login, and starts from the top each time', async () => {
    const [dead, refusing, good] = [await deadAddress(), await guarded('denied'), await guarded()];
    const bridge = await startRoute(
      {},
      { connection, upstream: [dead, refusing.address, good.address], handshake: LOGIN },
    );
    const client = await sdk(bridge.route);
    expect(await client.request('a')).toBe('a');
    expect(bridge.events['upstream:error'].items.map(({ address }) => address)).toEqual([dead, refusing.address]);
    const revived = await framedBackend((_text, reply) => reply('ok first'), {
      port: Number(dead.split(':')[1]),
      onSocket: (socket) => socket.reply('hello'),
    });
    await good.close();
    await client.states.reach(2);
    expect(await client.request('b')).toBe('ok first');
    expect(revived.frames.items).toEqual(['login hunter2', 'b']);
  });
});

describe('a wait that ends inside a frame', () => {
  /** Resolves once the wait is over. The backend has sent `early` during it, and echoes. */
  async function afterWait(early, route = {}) {
    const backend = await framedBackend(undefined, {
      framing: route.framing,
      onSocket: (socket) => socket.write(early, 'latin1'),
    });
    const clock = new FakeClock();
    const options = { connection: 'shared', handshake: [{ wait: '200ms' }], timeouts: { connect: '150ms' }, ...route };
    const bridge = await startRoute(backend, options, { clock });
    const connecting = sdk(bridge.route);
    await bridge.hasRead(early.length);
    clock.advance(200);
    await bridge.metric('sockets');
    return { connecting, clock, socket: backend.sockets.items[0] };
  }

  test.each([
    ['crlf', '-12', '50.5 kg\r\nnext\r\n'],
    ['crlf', 'whole\r\n-1250.5 kg\r', '\nnext\r\n'],
    [{ type: 'length', size: 1 }, '\x0a-12', '50.5 kg\x04next'],
    ['stx-etx', '\x02-12', '50.5 kg\x03\x02next\x03'],
  ])('drops that frame whole, under %j', async (framing, early, rest) => {
    const { connecting, socket } = await afterWait(early, { framing, replies: 'none' });
    socket.write(rest, 'latin1');
    expect(await heard(await connecting).next()).toBe('next');
  });

  test('drops it however late its end comes, as long as nothing has been written', async () => {
    const { connecting, socket, clock } = await afterWait('-12', { replies: 'none' });
    clock.advance(500);
    const client = await connecting;
    clock.advance(60_000);
    socket.write('50.5 kg\r\nnext\r\n');
    expect([await heard(client).next(), client.states.items]).toEqual(['next', []]);
  });

  test.each(['crlf', { type: 'length', size: 2 }, { type: 'length', size: 4 }])(
    'does not let a prompt cost the first reply, under %j',
    async (framing) => {
      const { connecting, clock } = await afterWait('banner\r\nprompt> ', { framing });
      clock.advance(500);
      expect(await (await connecting).request('a')).toBe('a');
    },
  );
});

test('frames that follow the last step are messages, and not the first reply', async () => {
  const backend = await framedBackend(undefined, { onSocket: (socket) => socket.reply('hello', 'motd') });
  const client = await sdk((await startRoute(backend, { handshake: [{ expect: '^hello' }] })).route);
  expect([await client.request('a'), await heard(client).next()]).toEqual(['a', 'motd']);
});

test('a function can answer a challenge', async () => {
  const digest = (seed) => createHash('md5').update(`${seed}password`).digest('hex');
  const backend = await framedBackend((text, reply) => reply(text === digest('s33d') ? 'ok' : text), {
    onSocket: (socket) => socket.reply('s33d'),
  });
  const handshake = async ({ send, receive }) => {
    send(digest(await receive()));
    if (String(await receive()) !== 'ok') throw new Error('refused');
  };
  expect(await (await sdk((await startRoute(backend, { handshake })).route)).request('a')).toBe('a');
});

test("a later error does not quote the end of a handshake's frame", async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.write('OK ') });
  const bridge = await startRoute(backend, { handshake: [{ expect: '^OK' }], timeouts: { reply: '50ms' } });
  const connecting = sdk(bridge.route);
  await expect.poll(() => bridge.metric('bytes_total', 'from_backend')).toBe(3);
  backend.sockets.items[0].write('session=hunter2\r\n> ');
  expect((await failure((await connecting).request('a'))).message).toMatch(
    /^no reply within timeouts.reply \(50ms\) \(route/,
  );
});

test('closeOn applies during a handshake too', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply('hello, goodbye') });
  const bridge = await startRoute(backend, { handshake: [{ expect: '^hello' }], closeOn: 'goodbye' });
  expect((await failure(sdk(bridge.route))).message).toMatch(/handshake failed: .*closeOn/);
});

test('a handshake that runs out of time says that bytes came which made no frame, and does not quote them', async () => {
  const clock = new FakeClock();
  const backend = await rawBackend((socket) => socket.write('login: '));
  const bridge = await startRoute(backend, { handshake: [{ expect: '^login' }] }, { clock });
  const refused = failure(sdk(bridge.route));
  await bridge.hasRead(7);
  clock.advance(10_000);
  const { message } = await refused;
  expect([message.includes('login'), message]).toEqual([
    false,
    expect.stringContaining('got 7 bytes, but expected a frame that ends with 0D 0A'),
  ]);
});
