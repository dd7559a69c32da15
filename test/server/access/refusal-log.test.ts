import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { plain, sdk, startRoute } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/clock.js';
import { capturedLog } from '../../support/log-lines.js';
import { bareSocket, http, upgradeRequest, visit } from '../../support/transports.js';
import { once, until } from '../../support/waits.js';

const ENGINE = '/socket.io/?EIO=4&transport=websocket';
const get = (path, ...headers) => [`GET ${path} HTTP/1.1`, 'Host: 127.0.0.1', ...headers, '', ''].join('\r\n');

async function logged(options, backend) {
  const captured = capturedLog();
  const { log } = captured;
  return {
    ...captured,
    bridge: await startRoute(backend ?? (await framedBackend()), {}, { socketIo: true, log, ...options }),
  };
}

const BAD_HANDSHAKES = [ENGINE, '/r'].flatMap((path) => [
  [
    `an old version at ${path}`,
    upgradeRequest(path).replace('Version: 13', 'Version: 7'),
    '400 .*Version: 13',
    'Sec-WebSocket-Version',
  ],
  [`a bad key at ${path}`, upgradeRequest(path).replace('AAAA', ''), '400', 'Sec-WebSocket-Key'],
  [
    `a bad subprotocol at ${path}`,
    upgradeRequest(path, 'Sec-WebSocket-Protocol: a b'),
    '400',
    'Sec-WebSocket-Protocol',
  ],
]);

test.each([
  ...BAD_HANDSHAKES,
  ['a Socket.IO 2 poll', get('/socket.io/?EIO=3&transport=polling'), '400', 'version 3 or later'],
  ['a Socket.IO 2 WebSocket', upgradeRequest(ENGINE.replace('4', '3')), '101', 'version 3 or later'],
  ['an unknown transport', get('/socket.io/?EIO=4&transport=pigeon'), '400', 'Transport unknown'],
  ['an unknown session', get('/socket.io/?EIO=4&transport=polling&sid=hunter2'), '400', 'sticky sessions'],
  ['an upgrade that lost its headers', get('/r?token=hunter2'), '404', 'a proxy must pass on Upgrade'],
  ['a Socket.IO upgrade that lost its headers', get(ENGINE), '400', 'TRANSPORT_HANDSHAKE_ERROR'],
  ['headers that are too large', get('/r', `Cookie: ${'hunter2'.repeat(3000)}`), '431', '--max-http-header-size'],
  ['a bad header', get('/r', 'hunter2 : x'), '400', 'HPE_INVALID_HEADER_TOKEN'],
  ['TLS on a plain port', '\x16\x03\x01\x00\x05hello', '400', 'wss:// needs the tls option'],
])('%s is logged and counted once', async (_what, request, answer, cause) => {
  const { bridge, find, lines } = await logged();
  const socket = await bareSocket(bridge.http);
  socket.write(request);
  expect(String((await once(socket, 'data'))[0])).toMatch(new RegExp(`^HTTP/1.1 ${answer}`, 's'));
  expect((await find(cause)).address).toBe('127.0.0.1');
  expect(await bridge.metric('refusals_total')).toBe(1);
  expect(JSON.stringify(lines.items)).not.toContain('hunter2');
});

test('a Socket.IO client of a bridge that serves none is logged', async () => {
  const { bridge, find } = await logged({ socketIo: false });
  expect((await visit('polling', bridge.http)).refused).toBe(404);
  expect((await find('socketIo: true')).address).toBe('127.0.0.1');
});

test.each([
  ['sends a bad packet', (ws) => ws.send('4nonsense')],
  ['sends too much', (ws) => ws.send(`6${'x'.repeat(300_000)}`)],
  ['asks for nothing in time', (_ws, clock) => clock.advance(10_000)],
])('a Socket.IO connection that %s is logged', async (_what, act) => {
  const clock = new FakeClock();
  const { bridge, find } = await logged({ clock });
  const ws = await plain(bridge.ws + ENGINE);
  await ws.received.next();
  act(ws, clock);
  expect((await find('before it joined a namespace')).address).toBe('127.0.0.1');
});

test.each([
  ['sends text', (ws) => ws.send('hello'), 'records are binary'],
  ['sends no HELLO in time', (_ws, clock) => clock.advance(10_000), 'no HELLO came'],
])('a framegate.v1 client that %s is logged', async (_what, act, cause) => {
  const clock = new FakeClock();
  const { bridge, find } = await logged({ clock });
  act(await plain(bridge.route, 'framegate.v1'), clock);
  expect(await find('client refused')).toMatchObject({ address: '127.0.0.1', cause: expect.stringContaining(cause) });
});

test('half a request is logged when it times out', async () => {
  const { bridge, find } = await logged({ limits: { admission: 100 } });
  (await bareSocket(bridge.http)).write('GET /r HTTP/1.1\r\n');
  expect((await find('within limits.admission')).address).toBe('127.0.0.1');
});

test('each failed TLS handshake is logged with its cause', async () => {
  const folder = tempFolder();
  const [ours, theirs] = [await createAuthority(folder, 'ours'), await createAuthority(folder, 'theirs')];
  const { bridge, lines } = await logged({ tls: { ...(await ours.issue('bridge')), ca: ours.ca } });
  const ca = readFileSync(ours.ca);
  const { cert, key } = await theirs.issue('outsider');
  for (const [url, tls, cause] of [
    [bridge.http, { ca }, /certificate/],
    [bridge.http, { ca, cert: readFileSync(cert), key: readFileSync(key) }, /not trusted by tls\.ca/],
    [bridge.http.replace('https', 'http'), {}, /TLS handshake failed: http request/],
  ]) {
    await visit('sdk', url, { tls });
    expect(await lines.next()).toMatchObject({ address: '127.0.0.1', msg: expect.stringMatching(cause) });
  }
});

test.each([
  ['clientsPerAddress', 514],
  ['clients', 1026],
])('a socket over the cap that follows from limits.%s is logged', async (limit, cap) => {
  const { bridge, find } = await logged({ limits: { [limit]: 1, admission: '1m' } });
  await Promise.all(Array.from({ length: cap + 1 }, () => bareSocket(bridge.http, { localAddress: '127.0.0.7' })));
  expect((await find(`${cap} sockets open, the most that limits.${limit} allows`)).address).toBe('127.0.0.7');
});

test('a client that comes during a shutdown is logged', async () => {
  const backend = await silentBackend();
  const { bridge, find } = await logged({ shutdownTimeout: '1m' }, backend);
  const reply = (await sdk(bridge.route, { reconnect: false })).request('x');
  await backend.frames.reach(1);
  const closed = bridge.close();
  await until('the shutdown to begin', async () => (await http(`${bridge.http}/readyz`)).status === 503);
  expect((await visit('plain', bridge.http)).refused).toBe(503);
  expect((await find('shutting down')).address).toBe('127.0.0.1');
  backend.sockets.items[0].reply('x');
  await Promise.all([reply, closed]);
});

test('clients that come and go, a port check and a missing page are no refusals', async () => {
  const { bridge, lines } = await logged();
  for (const transport of ['plain', 'sdk', 'websocket']) await (await visit(transport, bridge.http)).leave();
  await (await bareSocket(bridge.http)).end().ended;
  await http(`${bridge.http}/favicon.ico`);
  await bridge.events['client:close'].reach(3);
  await plain(bridge.ws + ENGINE);
  await bridge.close();
  expect(lines.items.filter(({ msg }) => !/^(client|upstream):/.test(msg))).toEqual([]);
});
