import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import { parseDuration, parseSize } from '../../../server/config/units.js';
import { framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, plain, sdk, startRoute } from '../../support/bridge.js';
import { bareSocket, http, TRANSPORTS, upgradeRequest, visit } from '../../support/transports.js';

const limited = async (limits, options) =>
  startRoute(await framedBackend(), {}, { limits, socketIo: true, ...options });
const via = (address) => ({ headers: { 'X-Forwarded-For': address } });
const eventually = (check) => vi.waitFor(check, { timeout: 20_000 });

describe.each(TRANSPORTS)('over %s', (transport) => {
  test('limits.clients refuses with 503, until a client leaves', async () => {
    const bridge = await limited({ clients: 2 });
    const [first] = [await visit(transport, bridge.http), await visit('sdk', bridge.http)];
    expect((await visit(transport, bridge.http)).refused).toBe(503);
    expect(await bridge.metric('refusals_total', 'reason="clients"')).toBe(1);
    await first.leave();
    await eventually(async () => expect((await visit(transport, bridge.http)).refused).toBeUndefined());
  });

  test('limits.clientsPerAddress refuses one address with 429', async () => {
    const bridge = await limited({ clientsPerAddress: 1 }, { auth: 'none', trustProxy: '127.0.0.1' });
    const refusals = [];
    for (const address of ['127.0.0.5', '::ffff:127.0.0.5', '127.0.0.6'])
      refusals.push((await visit(transport, bridge.http, via(address))).refused);
    expect(refusals).toEqual([undefined, 429, undefined]);
  });

  test('a client that is turned away gives its seat back', async () => {
    const bridge = await limited({ clients: 1 }, { auth: { tokens: ['t'] } });
    expect((await visit(transport, bridge.http)).refused).toBe('UNAUTHORIZED');
    await eventually(async () => expect((await visit(transport, bridge.http, { token: 't' })).refused).toBeUndefined());
  });
});

test('a refusal names the limit', async () => {
  const bridge = await limited({ clients: 1 });
  await sdk(bridge.route);
  const socket = await bareSocket(bridge.http);
  socket.write(upgradeRequest('/r'));
  expect(await socket.ended).toMatch(/^HTTP\/1.1 503 .*OVERLOADED: the bridge is at limits\.clients \(1\)\n$/s);
});

test('malformed handshakes take no seat', async () => {
  const bridge = await limited({ clients: 1 });
  for (const path of ['/r', '/socket.io/?EIO=4&transport=websocket']) {
    const socket = await bareSocket(bridge.http);
    socket.write(upgradeRequest(path).replace('Version: 13', 'Version: 1'));
    expect(await socket.ended).toMatch(/^HTTP\/1.1 400/);
  }
  for (const query of ['EIO=3&transport=polling', 'EIO=4&transport=pigeon'])
    expect((await http(`${bridge.http}/socket.io/?${query}`)).status).toBe(400);
  expect(await (await visit('sdk', bridge.http)).ask('in')).toBe('in');
});

describe('for one client', () => {
  test('limits.requestsPerSecond fails the excess calls, and closes a plain client', async () => {
    const bridge = await limited({ requestsPerSecond: 2 });
    const client = await sdk(bridge.route);
    const calls = ['a', 'b', 'c'].map((text) => client.request(text));
    expect(await failure(calls[2])).toMatchObject({
      code: 'OVERLOADED',
      outcome: 'not-sent',
      message: expect.stringContaining('limits.requestsPerSecond (2)'),
    });
    expect(await Promise.all(calls.slice(0, 2))).toEqual(['a', 'b']);
    const hasty = await plain(bridge.route);
    for (let count = 0; count < 50; count++) hasty.send('x');
    expect(await hasty.closed).toMatchObject({ code: 4012, reason: expect.stringMatching(/^OVERLOADED/) });
  });

  test('the SDK holds back what limits.queue does not allow, and loses nothing', async () => {
    const backend = await silentBackend();
    const bridge = await startRoute(backend, {}, { limits: { queue: 3 } });
    const client = await sdk(bridge.route);
    const texts = [...'abcdefgh'];
    const replies = Promise.all(texts.map((text) => client.request(text)));
    await backend.frames.reach(1);
    expect(await bridge.metric('queue_depth')).toBe(2);
    for (const _ of texts) backend.sockets.items[0].reply(await backend.frames.next());
    expect(await replies).toEqual(texts);
  });

  test('limits.clientBuffer closes a client that falls behind a shared socket', async () => {
    const backend = await rawBackend();
    const bridge = await startRoute(
      backend,
      { connection: 'shared', replies: 'none' },
      { limits: { clientBuffer: '64KiB' } },
    );
    const client = await plain(bridge.route);
    client.pause();
    const socket = await backend.sockets.next();
    await new Promise((resolve) => socket.write(`${'x'.repeat(65_534)}\r\n`.repeat(500), resolve));
    client.resume();
    expect(await client.closed).toMatchObject({ code: 4013, reason: expect.stringContaining('limits.clientBuffer') });
  });
});

describe('limits.admission closes', () => {
  test.each([
    ['a silent socket', ''],
    ['half a request', 'GET /r HTTP/1.1\r\nHost: 127.0.0.1\r\n'],
    ['an SDK client with no HELLO', upgradeRequest('/r', 'Sec-WebSocket-Protocol: framegate.v1')],
    ['a Socket.IO client with no namespace', upgradeRequest('/socket.io/?EIO=4&transport=websocket')],
    ['a refused client that never answers the close', upgradeRequest('/nope')],
  ])(
    '%s',
    async (_what, text) => {
      const bridge = await limited({ admission: 300, clients: 1 });
      const socket = await bareSocket(bridge.http);
      socket.write(text);
      await socket.ended;
      await eventually(async () => expect((await visit('sdk', bridge.http)).refused).toBeUndefined());
    },
    15_000,
  );

  test('a Socket.IO handshake that is never polled', async () => {
    const bridge = await limited({ admission: 300, clients: 1 });
    expect((await http(`${bridge.http}/socket.io/?EIO=4&transport=polling`)).status).toBe(200);
    await eventually(async () => expect((await visit('sdk', bridge.http)).refused).toBeUndefined());
  });
});

test('one address cannot hold every socket by never upgrading', async () => {
  const bridge = await limited({ clients: 10, clientsPerAddress: 1, admission: '1m' });
  const hoard = () => bareSocket(bridge.http, { localAddress: '127.0.0.7' });
  const held = await Promise.all(Array.from({ length: 2 + 512 }, hoard));
  expect(await (await hoard()).ended).toBe('');
  expect(held.filter(({ destroyed }) => destroyed)).toEqual([]);
  expect(await (await visit('sdk', bridge.http)).ask('in')).toBe('in');
});

test.each([
  [undefined, '127.0.0.5', '127.0.0.1'],
  ['127.0.0.2', '127.0.0.5', '127.0.0.1'],
  ['127.0.0.1', '127.0.0.66, 127.0.0.5', '127.0.0.5'],
  [['127.0.0.1', '127.0.1.0/24'], '127.0.0.66, 127.0.0.5, 127.0.1.3', '127.0.0.5'],
  ['127.0.0.1', '127.0.0.5:4711', '127.0.0.5'],
  ['127.0.0.1', '[0:0::1]:4711', '::1'],
  ['127.0.0.1', '127.0.0.66, unknown', '127.0.0.1'],
  ['127.0.0.1', '127.0.0.66,', '127.0.0.1'],
  [['127.0.0.1', '127.0.1.0/24'], '127.0.0.66, , 127.0.1.3', '127.0.1.3'],
  ['127.0.0.1', '127.0.0.66,, 127.0.0.5', '127.0.0.5'],
  ['127.0.0.1', '127.0.0.66, fe80::127.0.0.5%lo', 'fe80::127.0.0.5%lo'],
  [['127.0.0.1', 'fe80::127.0.0.5%lo'], '127.0.0.6, fe80::7f00:5', '127.0.0.6'],
])('with trustProxy %j, X-Forwarded-For "%s" makes the client %s', async (trustProxy, header, address) => {
  const bridge = await limited({}, { auth: 'none', trustProxy });
  await visit('sdk', bridge.http, via(header));
  expect((await bridge.events['client:open'].next()).address).toBe(address);
});

test('the table in docs/operating/operations.md gives every limit with its default', () => {
  const page = readFileSync(new URL('../../../docs/operating/operations.md', import.meta.url), 'utf8');
  const parse = (text) => (/iB$/.test(text) ? parseSize(text) : parseDuration(text.replaceAll(',', '')));
  const rows = [...page.matchAll(/^\| `limits\.(\w+)` \| (\S+) \|/gm)].map(([, name, text]) => [name, parse(text)]);
  expect(Object.fromEntries(rows)).toEqual(resolveConfig({ routes: {} }).limits);
});
