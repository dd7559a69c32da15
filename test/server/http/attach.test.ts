import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import express from 'express';
import { Server } from 'socket.io';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { createBridge } from '../../../server/index.js';
import { framedBackend } from '../../support/backends.js';
import { failure, plain, sdk } from '../../support/bridge.js';
import { tempFolder } from '../../support/cli.js';
import { http, joined, visit } from '../../support/transports.js';
import { once } from '../../support/waits.js';

async function startApp(where = { port: 0, host: '127.0.0.1' }) {
  const app = express().post('/echo', express.text({ type: '*/*', limit: '1mb' }), (request, response) =>
    response.send(request.body),
  );
  const server = createServer(app);
  await once(server.listen(where), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  return { app, server, url, ws: url.replace('http', 'ws') };
}

async function bridgeTo(name, options) {
  const backend = await framedBackend((text, reply) => reply(`${name} ${text}`));
  const routes = { r: { upstream: backend.address, charset: 'utf8' } };
  const bridge = createBridge({ log: 'silent', auth: 'none', socketIo: true, routes, ...options });
  onTestFinished(() => bridge.close());
  return bridge;
}

const ask = async (transport, base, visitor) => (await visit(transport, base, visitor)).ask('q');

/** Each starts one of the app's own servers, and returns a check that it still answers. */
const NEIGHBOURS = {
  'ws on a path': (site) => wsEcho(site, { path: '/chat' }),
  'ws on every path': (site) => wsEcho(site, {}),
  'Socket.IO': ({ server, url }) => {
    const io = new Server(server);
    io.on('connection', (socket) => socket.on('echo', (text, answer) => answer(text)));
    onTestFinished(() => io.engine.close());
    return async () => {
      for (const transport of ['polling', 'websocket'])
        expect(await (await joined(url, transport)).emitWithAck('echo', 'own')).toBe('own');
    };
  },
};

function wsEcho({ server, ws }, options) {
  new WebSocketServer({ server, ...options }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(`${data}`)),
  );
  return async () => {
    const client = await plain(`${ws}/chat`);
    client.send('own');
    expect(await client.received.next()).toBe('own');
  };
}

test.each(
  Object.keys(NEIGHBOURS).flatMap((name) => [
    [name, 'before'],
    [name, 'after'],
  ]),
)("the app's %s, set up %s attach, and the bridge leave each other alone", async (name, when) => {
  const site = await startApp();
  const bridge = await bridgeTo('bridge');
  let check = when === 'before' && NEIGHBOURS[name](site);
  await bridge.attach(site.server, { path: '/tcp' });
  check ||= NEIGHBOURS[name](site);
  for (const transport of ['plain', 'sdk']) expect(await ask(transport, `${site.url}/tcp`)).toBe('bridge q');
  for (const transport of ['polling', 'websocket']) {
    const socket = await joined(`${site.url}/r`, transport, { path: '/tcp/socket.io' });
    expect((await socket.emitWithAck('request', 'q')).payload).toBe('bridge q');
  }
  await check();
  await bridge.close();
  await check();
});

test("the app's Socket.IO does not end an upgrade that waits for a slow hook", async () => {
  const site = await startApp();
  new Server(site.server, { destroyUpgradeTimeout: 1 });
  await (await bridgeTo('bridge', { authorize: () => delay(20, true) })).attach(site.server, { path: '/tcp' });
  expect(await ask('plain', `${site.url}/tcp`)).toBe('bridge q');
});

test("at the root, it takes only its routes' upgrades from an app that has its own", async () => {
  const site = await startApp();
  await (await bridgeTo('bridge')).attach(site.server);
  expect((await visit('sdk', site.url, { route: 'chat' })).refused).toBe('UNKNOWN_ROUTE');
  await NEIGHBOURS['ws on a path'](site)();
  expect(await ask('sdk', site.url)).toBe('bridge q');
});

test('an upgrade that nobody takes reaches the app as a request, body and all', async () => {
  const site = await startApp();
  for (const path of ['/tcp', 'other/']) await (await bridgeTo(path)).attach(site.server, { path });
  const body = 'x'.repeat(300_000);
  const headers = { Connection: 'Upgrade', Upgrade: 'h2c', 'Content-Type': 'text/plain' };
  expect((await http(`${site.url}/echo`, { method: 'POST', headers, body })).body === body).toBe(true);
  expect((await visit('sdk', `${site.url}/tcpx`)).refused).toBe(404);
});

test('two bridges on one server share no token, limit, event, metric or fate', async () => {
  const site = await startApp();
  const bridges = {};
  const opened = [];
  for (const [name, path] of [
    ['inner', '/tcp/inner'],
    ['outer', '/tcp'],
  ]) {
    bridges[name] = await bridgeTo(name, { auth: { tokens: [name] }, limits: { clients: name === 'inner' ? 1 : 9 } });
    await bridges[name].on('client:open', () => opened.push(name)).attach(site.server, { path });
    site.app.use(path, bridges[name].router);
  }
  expect((await visit('sdk', `${site.url}/tcp`, { token: 'inner' })).refused).toBe('UNAUTHORIZED');
  const outer = await visit('sdk', `${site.url}/tcp`, { token: 'outer' });
  expect(await ask('sdk', `${site.url}/tcp/inner`, { token: 'inner' })).toBe('inner q');
  expect(opened).toEqual(['outer', 'inner']);
  const refusals = async (path, token) =>
    (await http(`${site.url}${path}/metrics?token=${token}`)).body.includes('reason="UNAUTHORIZED"');
  expect([await refusals('/tcp', 'outer'), await refusals('/tcp/inner', 'inner')]).toEqual([true, false]);
  await bridges.inner.close();
  expect(await outer.ask('q')).toBe('outer q');
  await bridges.outer.close();
  expect([site.server.listenerCount('upgrade'), site.server.emit]).toEqual([0, createServer().emit]);
});

test("the router serves below its mount point, is ready only while attached, and passes on what is the app's", async () => {
  const site = await startApp();
  const bridge = await bridgeTo('bridge');
  site.app.use('/tcp', bridge.router).get('/tcp/own', (_request, response) => response.send('own'));
  const status = async (path) => (await http(`${site.url}/tcp${path}`)).status;
  expect(await status('/readyz')).toBe(503);
  await bridge.attach(site.server, { path: '/tcp' });
  expect(await Promise.all(['/readyz', '/healthz', '/metrics', '/client.js', '/own', '/nope'].map(status))).toEqual([
    200, 200, 200, 200, 200, 404,
  ]);
  await bridge.close();
  expect(await status('/readyz')).toBe(503);
});

test('attach needs auth, and a reload cannot take it away', async () => {
  const { server, url } = await startApp();
  const refusal = { code: 'BAD_CONFIG', message: expect.stringContaining('auth: is required to attach') };
  expect(await failure((await bridgeTo('open', { auth: undefined })).attach(server))).toMatchObject(refusal);
  const bridge = await bridgeTo('bridge');
  await bridge.attach(server);
  expect(await failure(bridge.reload({ routes: {} }))).toMatchObject(refusal);
  expect(await ask('sdk', url)).toBe('bridge q');
});

test('with no auth, the router does not take a Host header as proof of loopback', async () => {
  const path = join(tempFolder(), 'app.sock');
  const { app } = await startApp({ path });
  app.use((await bridgeTo('open', { auth: undefined })).router);
  expect((await http('http://localhost/metrics', { socketPath: path })).status).toBe(403);
});

test('listeners hear of each connection, and off stops that', async () => {
  const site = await startApp();
  const bridge = await bridgeTo('bridge');
  await bridge.attach(site.server);
  const events = [];
  const unwanted = () => events.push('unwanted');
  for (const name of ['client:open', 'upstream:open']) bridge.on(name, (event) => events.push(event));
  bridge.on('client:open', unwanted).off('client:open', unwanted);
  await sdk(`${site.ws}/r`);
  expect(events).toMatchObject([
    { route: 'r', address: '127.0.0.1', transport: 'framegate.v1' },
    { route: 'r', client: events[0].id },
  ]);
});
