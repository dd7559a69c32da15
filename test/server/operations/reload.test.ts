import { expect, test } from 'vitest';
import { deadAddress, framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, plain, sdk, startBridge } from '../../support/bridge.js';
import { steadyClient } from '../../support/steady.js';
import { bareSocket, http, visit } from '../../support/transports.js';

async function start(options) {
  const bridge = await startBridge(options);
  return { bridge, reload: (next) => bridge.reload({ log: 'silent', shutdownTimeout: '30s', ...next }) };
}

test.each(['dedicated', 'shared', 'per-request'])(
  'adding and removing another route fails no %s request',
  async (connection) => {
    const backend = await framedBackend();
    const route = () => ({ upstream: backend.address, connection, ignore: /^ping$/, timeouts: { reply: '20s' } });
    const { bridge, reload } = await start({ routes: { r: route() } });
    const steady = await steadyClient(`${bridge.ws}/r`);
    const added = { upstream: (await framedBackend()).address };
    for (let round = 0; round < 3; round++) {
      await reload({ routes: { r: route(), added } });
      const client = await sdk(`${bridge.ws}/added`);
      expect(await client.request('new')).toBe('new');
      await reload({ routes: { r: route() } });
      expect(await client.states.reach(2)).toEqual(['reconnecting CLOSED', 'closed UNKNOWN_ROUTE']);
      await steady.progress();
    }
    expect([await steady.stop(), steady.states.items]).toEqual([[], []]);
    if (connection !== 'per-request') expect(backend.sockets.items).toHaveLength(1);
  },
);

test('a bad reload changes nothing, whichever part of it is bad', async () => {
  const backend = await framedBackend();
  const taken = (await rawBackend()).address;
  const free = await deadAddress();
  const { bridge, reload } = await start({ routes: { r: { upstream: backend.address } }, auth: { tokens: ['old'] } });
  const steady = await steadyClient(`${bridge.ws}/r`, { token: 'old' });
  const routes = { r: { upstream: backend.address, framing: 'lf' }, devices: { accept: `tcp://${free}` } };
  const auth = { tokens: ['new'] };
  const bad = [
    [{ routes: { ...routes, typo: { upstreem: taken } } }, /upstreem/],
    [{ routes: { ...routes, busy: { accept: `tcp://${taken}` } } }, /route "busy" cannot accept.*in use/],
    [{ routes, listen: taken }, /cannot listen.*in use/],
    [{ routes, tls: { cert: '/nowhere.pem', key: '/nowhere.key' } }, /tls\.cert/],
    [
      { routes, cluster: { redis: `redis://${free}`, advertise: bridge.http, secret: 's'.repeat(32) } },
      /cannot change in a reload/,
    ],
  ];
  for (const [options, message] of bad) {
    expect((await failure(reload({ auth, ...options }))).message).toMatch(message);
    await steady.progress();
  }
  expect([await steady.stop(), steady.states.items, bridge.url, bridge.addresses]).toEqual([[], [], bridge.http, {}]);
  expect((await visit('sdk', bridge.http, { token: 'new' })).refused).toBe('UNAUTHORIZED');
  await expect(bareSocket(`tcp://${free}`)).rejects.toThrow('ECONNREFUSED');
});

test('a changed route finishes the call in flight, closes with 1012, and hands later calls to its successor', async () => {
  const [old, next] = [await silentBackend(), await framedBackend((text, reply) => reply(`next ${text}`))];
  const { bridge, reload } = await start({ routes: { r: { upstream: old.address } } });
  const [client, idle] = [await sdk(`${bridge.ws}/r`), await plain(`${bridge.ws}/r`)];
  const first = client.request('a');
  await old.frames.reach(1);
  await reload({ routes: { r: { upstream: next.address } } });
  expect((await idle.closed).code).toBe(1012);
  const second = client.request('b');
  old.sockets.items[0].reply('old a');
  expect([await first, await second, old.frames.items]).toEqual(['old a', 'next b', ['a']]);
});

test('a drain ends at shutdownTimeout, and the unanswered call is told', async () => {
  const backend = await silentBackend();
  const { bridge, reload } = await start({ routes: { r: { upstream: backend.address } } });
  const call = failure((await sdk(`${bridge.ws}/r`)).request('a'));
  await backend.frames.reach(1);
  await reload({ routes: {}, shutdownTimeout: 50 });
  expect(await call).toMatchObject({ code: 'CLOSED', outcome: 'unknown', message: expect.stringContaining('reload') });
});

test.each([
  ['shared', 'shared'],
  ['dedicated', 'shared'],
  ['shared', 'dedicated'],
])('from %s to %s and back, the device never has two sockets, and no request fails', async (...modes) => {
  const backend = await framedBackend((text, reply) => setImmediate(reply, text));
  const options = (round) => ({
    routes: { r: { upstream: backend.address, connection: modes[round % 2], maxFrameSize: 100 + round } },
  });
  const { bridge, reload } = await start(options(0));
  const steady = await steadyClient(`${bridge.ws}/r`);
  for (let round = 1; round <= 3; round++) {
    await reload(options(round));
    await backend.sockets.reach(round + 1);
    await steady.progress();
  }
  expect([await steady.stop(), backend.mostOpen]).toEqual([[], 1]);
});

test('a shared successor waits no longer than shutdownTimeout for a socket that cannot flush', async () => {
  const backend = await rawBackend((socket) => socket.pause());
  const route = { upstream: backend.address, maxFrameSize: '32MiB' };
  const { bridge, reload } = await start({ routes: { r: route } });
  const client = await sdk(`${bridge.ws}/r`, { reconnect: false });
  client.send('x'.repeat(30_000_000)).catch(() => {});
  while (!(await bridge.metric('frames_total', 'to_backend')) && client.state === 'open');
  await reload({ routes: { r: { ...route, connection: 'shared' } }, shutdownTimeout: 100 });
  expect((await sdk(`${bridge.ws}/r`)).state).toBe('open');
});

test('a new listen moves the bridge; clients stay, and sockets that are not yet clients do not', async () => {
  const routes = { r: { upstream: (await framedBackend()).address } };
  const { bridge, reload } = await start({ routes });
  const stranger = await bareSocket(bridge.http);
  stranger.write('GET /r HTTP/1.1\r\n');
  const steady = await steadyClient(`${bridge.ws}/r`);
  await reload({ routes, listen: '127.0.0.1:0' });
  expect(bridge.url).toBe(bridge.http);
  const listen = await deadAddress();
  await reload({ routes, listen });
  await reload({ routes });
  expect(bridge.url).toBe(`http://${listen}`);
  expect(await (await visit('sdk', bridge.url)).ask('moved')).toBe('moved');
  expect((await failure(http(`${bridge.http}/healthz`))).code).toBe('ECONNREFUSED');
  await stranger.ended;
  await steady.progress();
  expect([await steady.stop(), steady.states.items]).toEqual([[], []]);
});

test('a new description is shown, and closes nobody', async () => {
  const r = { upstream: (await framedBackend()).address };
  const { bridge, reload } = await start({ routes: { r } });
  const client = await visit('plain', bridge.http);
  await reload({ routes: { r: { ...r, description: 'new' } } });
  expect(JSON.parse((await http(`${bridge.http}/routes`)).body).routes).toMatchObject([
    { description: 'new', clients: 1 },
  ]);
  expect(await client.ask('x')).toBe('x');
});

test('a reload turns Socket.IO on and off', async () => {
  const routes = { r: { upstream: (await framedBackend()).address } };
  const { bridge, reload } = await start({ routes });
  expect((await visit('polling', bridge.http)).refused).toBe(404);
  await reload({ routes, socketIo: true });
  const client = await visit('polling', bridge.http);
  expect(await client.ask('x')).toBe('x');
  await reload({ routes });
  await client.ended;
  expect((await visit('polling', bridge.http)).refused).toBe(404);
});
