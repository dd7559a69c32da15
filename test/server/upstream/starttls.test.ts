import dns from 'node:dns';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { hex, rawBackend } from '../../support/backends.js';
import { failure, heard, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/clock.js';
import { ask, dialError, resolved } from '../../support/dialling.js';
import { fleet } from '../../support/fleet.js';
import {
  dialInWithStarttls,
  identity,
  onlyVersion,
  readUntil,
  STARTTLS,
  starttlsBackend,
  tlsBackend,
} from '../../support/tls-backends.js';
import { once, until } from '../../support/waits.js';

const own = async (options, flaws) => {
  const server = await identity(flaws);
  const backend = await starttlsBackend(server, options);
  return { ...server, backend, route: { tls: { ca: server.ca }, handshake: STARTTLS } };
};
const noSockets = (bridge) => until('no sockets', async () => (await bridge.metric('sockets')) === 0);

/** Gives its go-ahead, and then does `next` with the bridge's first bytes of TLS. */
const afterGoAhead = (next) =>
  rawBackend(async (socket) => {
    socket.write('READY\r\n');
    await readUntil(socket, 'STARTTLS\r\n');
    socket.write('GO\r\n');
    socket.once('data', () => next(socket)).resume();
  });

test.each(['dedicated', 'shared', 'per-request'])(
  'on a %s socket, later steps and calls are secured',
  async (connection) => {
    const { backend, route } = await own();
    const handshake = [...STARTTLS, { send: 'login' }, { expect: '^login' }];
    const bridge = await startRoute(backend, { ...route, connection, handshake });
    const client = await sdk(bridge.route);
    expect(await client.request('hi')).toBe('hi');
    expect([backend.plain.items, backend.received.items]).toEqual([['STARTTLS\r\n'], ['login\r\n', 'hi\r\n']]);
    if (connection !== 'per-request') expect(await bridge.metric('sockets')).toBe(1);
    backend.secured.items[0].end();
    await bridge.events['upstream:close'].next();
    await client.close();
    await Promise.all([noSockets(bridge), backend.closes.next()]);
    expect([bridge.events['upstream:open'].items.length, bridge.events['upstream:error'].items]).toEqual([1, []]);
  },
);

test('the PROXY header and the sends before it go out in plain, with no go-ahead to wait for', async () => {
  const { backend, ca } = await own({ goAhead: '' });
  const handshake = [{ expect: '^READY' }, { send: 'a' }, { send: 'STARTTLS' }, { starttls: true }];
  expect(await ask(backend, { tls: { ca }, handshake, proxyProtocol: 'v1' })).toBe('hi');
  expect(backend.plain.items).toEqual([expect.stringMatching(/^PROXY .*\r\na\r\nSTARTTLS\r\n$/)]);
});

test('the certificate is verified as for tls://', async () => {
  const { backend, ca, fingerprint } = await own(onlyVersion('TLSv1'), { hosts: ['mail.example'] });
  const handshake = [...STARTTLS, { send: 'password' }, { expect: '^password' }];
  const errorWith = (tls) => dialError(backend, { handshake, tls: { minVersion: 'TLSv1', ...tls } });
  expect(await dialError(backend, { handshake })).toContain('tls.minVersion');
  expect(await errorWith({})).toContain('tls.ca');
  expect(await errorWith({ ca })).toContain('tls.servername');
  expect(await errorWith({ fingerprint: 'AB'.repeat(32) })).toContain(fingerprint);
  await backend.closes.reach(4);
  expect(backend.received.items).toEqual([]);
  for (const tls of [{ ca, servername: 'mail.example' }, { fingerprint }])
    expect(await ask(backend, { handshake, tls: { minVersion: 'TLSv1', ...tls } })).toBe('hi');
});

describe('plain text after the go-ahead fails the dial', () => {
  const crlf = createFraming('crlf');
  test.each([
    ['a frame', 'hunter2\r\n'],
    ['part of a frame', 'hunter2'],
    ['a frame that the route ignores', 'hunter2\r\n', { ignore: '^hunter2' }],
    ['more frames than are decoded at once', 'hunter2\r\n'.repeat(5000)],
    [
      "part of a frame, under the user's own framing",
      'hunter2',
      { framing: { encode: crlf.encode, decoder: crlf.decoder } },
    ],
  ])('%s', async (_name, extra, options) => {
    const { backend, route } = await own({ goAhead: `GO\r\n${extra}` });
    const bridge = await startRoute(backend, { ...route, ...options });
    const { message } = await failure(sdk(bridge.route));
    expect(message).toContain('plain text came after the go-ahead');
    expect(message).not.toContain('hunter2');
    await Promise.all([noSockets(bridge), backend.closes.next()]);
    expect([backend.secured.items, bridge.events['upstream:open'].items]).toEqual([[], []]);
  });

  test('a frame that comes once TLS has begun', async () => {
    const backend = await afterGoAhead((socket) => socket.write('250 OK, and more\r\n'));
    expect(await dialError(backend, { handshake: STARTTLS })).toContain('it sent plain text where TLS was due');
  });
});

test('a prompt that a wait has discarded is no part of the first secured frame', async () => {
  const { backend, route } = await own({ goAhead: 'GO\r\n> ' });
  const handshake = STARTTLS.toSpliced(3, 0, { wait: 10 });
  expect(await ask(backend, { ...route, handshake })).toBe('hi');
});

test('a send after it still waits for replies.settle', async () => {
  const server = await identity();
  const backend = await tlsBackend(server, { onSecure: (socket) => socket.write('hello\r\n') });
  const clock = new FakeClock();
  const handshake = [{ starttls: true }, { expect: '^hello' }, { send: 'login' }];
  const route = { connection: 'shared', tls: { ca: server.ca }, handshake, timeouts: { reply: '1s' } };
  const bridge = await startRoute({ address: `127.0.0.1:${backend.port}` }, route, { clock });
  const client = await sdk(bridge.route);
  const logins = () => backend.received.items.filter((text) => text.includes('login')).length;
  const failed = failure(client.request('slow'));
  await until('the request', () => backend.received.items.join().includes('slow'));
  clock.advance(1000);
  await failed;
  await bridge.hasRead(2 * 'hello\r\n'.length);
  expect([await bridge.metric('sockets'), logins()]).toEqual([1, 1]);
  clock.advance(1000);
  await until('the second login', () => logins() === 2);
});

describe('in the TLS handshake', () => {
  test.each(['end', 'resetAndDestroy'])('%s() fails the dial, and the next upstream is tried', async (close) => {
    const closing = await afterGoAhead((socket) => socket[close]());
    const { backend, route } = await own();
    const bridge = await startRoute({ address: [closing.address, backend.address] }, route);
    expect(await (await sdk(bridge.route)).request('hi')).toBe('hi');
    expect(bridge.events['upstream:error'].items.map(({ cause }) => cause.message)).toEqual([
      expect.stringMatching(/starttls: .*ECONNRESET.*tls\.minVersion/),
    ]);
    expect(await bridge.metric('sockets')).toBe(1);
  });

  test.each([
    ['timeouts.connect', ({ clock }) => clock.advance(10_000), /timeouts\.connect/],
    ['a shutdown', ({ bridge }) => bridge.close(), /shutting down/],
  ])('%s ends a silence', async (_name, act, cause) => {
    const clock = new FakeClock();
    const backend = await afterGoAhead(() => act({ clock, bridge }));
    const bridge = await startRoute(backend, { handshake: STARTTLS }, { clock });
    expect((await failure(sdk(bridge.route))).message).toMatch(cause);
    await backend.closes.next();
  });
});

describe('a handshake that is a function', () => {
  const upToGoAhead = async ({ send, receive }) => {
    await receive();
    send('STARTTLS');
    await receive();
  };

  test('never sends in plain after starttls(), even if it does not wait for it', async () => {
    const { backend, route } = await own();
    const handshake = async (socket) => {
      await upToGoAhead(socket);
      socket.starttls();
      socket.send('login');
      await socket.receive();
    };
    expect(await ask(backend, { ...route, handshake })).toBe('hi');
    expect(backend.received.items).toEqual(['login\r\n', 'hi\r\n']);
  });

  test.each([
    ['catches the failure', (socket) => socket.starttls().catch(() => {}), /tls\.ca/, { tls: undefined }],
    ['has tls, and never calls it', () => {}, /did not call starttls/],
    ['calls it twice', (socket) => socket.starttls().then(socket.starttls), /TLS already/],
  ])('fails the dial if it %s', async (_name, rest, cause, options) => {
    const { backend, route } = await own();
    const handshake = (socket) => upToGoAhead(socket).then(() => rest(socket));
    expect(await dialError(backend, { ...route, handshake, ...options })).toMatch(cause);
    await backend.closes.next();
  });
});

test('under telnet://, TLS goes beneath the telnet layer', async () => {
  const server = await identity();
  const onSecure = (socket) => socket.write(hex('fffd18'));
  const backend = await tlsBackend(server, { onSecure });
  const upstream = backend.address.replace('tls', 'telnet');
  const route = { upstream, tls: { ca: server.ca }, handshake: [{ starttls: true }], charset: 'latin1' };
  const bridge = await startRoute({}, route);
  const client = await sdk(bridge.route);
  await backend.received.next();
  await client.send('ÿ');
  expect(await backend.received.reach(2)).toEqual(['\xff\xfc\x18', '\xff\xff\r\n']);
  const messages = heard(client);
  backend.secured.items[0].write('\xff\xf1\xff\xff\r\n', 'latin1');
  expect(await messages.next()).toBe('ÿ');
  await client.close();
  await Promise.all([noSockets(bridge), backend.closes.next()]);
});

test('on a unix socket, the certificate must be for localhost', async () => {
  const { pem, ca } = await identity({ hosts: ['localhost'] });
  const path = join(tempFolder(), 'socket');
  const server = createServer(pem, (socket) => socket.on('error', () => {}).pipe(socket));
  await once(server.listen(path), 'listening');
  onTestFinished(() => void server.close());
  expect(await ask({ address: `unix:${path}` }, { tls: { ca }, handshake: [{ starttls: true }] })).toBe('hi');
});

test('two targets at one address are each verified for their own name', async () => {
  const { backend, route } = await own({}, { hosts: ['a.test'] });
  const targets = ['a.test', 'b.test'].map((name) => `${name}:${backend.port}`);
  const bridge = await startBridge({ routes: { r: { ...route, targets, connection: 'shared' } } });
  vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => done(null, [{ address: '127.0.0.1' }]));
  expect(await (await sdk(`${bridge.ws}/r?target=${targets[0]}`)).request('hi')).toBe('hi');
  const { message } = await failure(sdk(`${bridge.ws}/r?target=${targets[1]}`));
  expect(message).toMatch(/^cannot reach 127\.0\.0\.1:.*ERR_TLS_CERT_ALTNAME_INVALID/);
});

describe('as the server', () => {
  const handshake = [{ expect: 'STARTTLS' }, { send: 'GO' }, { starttls: true }];

  async function setUp() {
    const [ours, device] = [await identity(), await identity()];
    const bridge = await fleet({ handshake, tls: { ...ours.files, fingerprint: device.fingerprint } });
    const dialIn = (...given) => dialInWithStarttls(bridge.port, ...given);
    return { bridge, device, dialIn };
  }

  test('only a secured frame names the device, and its certificate lets it move', async () => {
    const { bridge, device, dialIn } = await setUp();
    await dialIn(device.pem, 'ID STARTTLS\r\n');
    expect((await bridge.joined()).device).toBe('secured');
    const moved = await dialIn(device.pem, undefined, '127.0.0.2');
    await bridge.joined();
    await (await sdk(`${bridge.route}/secured`)).send('hello');
    expect(await readUntil(moved, '\r\n')).toBe('hello\r\n');
  });

  test('a device that leaves in the TLS handshake is logged', async () => {
    const { bridge } = await setUp();
    const device = bridge.dialIn('STARTTLS\r\n');
    await device.lines.next();
    device.end();
    expect((await bridge.events['upstream:error'].next()).cause.message).toContain('it left during the TLS handshake');
    await noSockets(bridge);
  });

  test('another certificate is refused, and so is plain text behind the request', async () => {
    const { bridge, device, dialIn } = await setUp();
    const stranger = await identity();
    await dialIn(stranger.pem);
    expect((await bridge.events['upstream:error'].next()).cause.message).toContain(stranger.fingerprint);
    await dialIn(device.pem, 'STARTTLS\r\nID forged\r\n');
    expect((await bridge.events['upstream:error'].next()).cause.message).toContain('plain text came after');
    await noSockets(bridge);
    expect(bridge.events['upstream:open'].items).toEqual([]);
  });
});

test.each([
  [{ upstream: ['a:1', 'tls://a:2'] }, 'handshake[3]: tls:// is TLS from its first byte'],
  [{ upstream: 'udp://a:1' }, 'starttls needs a stream'],
  [{ upstream: 'a:1', handshake: [...STARTTLS, { starttls: true }] }, 'handshake[4]: the socket is TLS already'],
  [{ upstream: 'a:1', handshake: [{ starttls: false }] }, 'must be true'],
  [{ upstream: 'a:1', handshake: [{ send: 'STARTTLS' }], tls: {} }, 'or the handshake has { starttls: true }'],
  [{ accept: 'tcp://127.0.0.1:0' }, 'needs tls.cert and tls.key'],
])('%j is refused', (route, message) => expect(() => resolved({ handshake: STARTTLS, ...route })).toThrow(message));
