import { createServer } from 'node:http';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import { createBridge } from '../../../server/index.js';
import { framedBackend } from '../../support/backends.js';
import { failure, sdk } from '../../support/bridge.js';
import { runCli, tempFolder } from '../../support/cli.js';
import { outcome, post, startHttpRoute } from '../../support/http-calls.js';
import { capturedLog } from '../../support/log-lines.js';
import { http, joined, visit } from '../../support/transports.js';
import { once } from '../../support/waits.js';

const path = '/tools/tcp';
const PAGES = ['/', '/healthz', '/readyz', '/metrics', '/client.js', '/console.js', '/routes?x=1'];
const statuses = (base) => Promise.all(PAGES.map(async (page) => (await http(base + page)).status));
const clusterAt = (advertise) => ({ redis: 'redis://127.0.0.1:1', advertise, secret: 's'.repeat(32) });

test('all that is served lies under the path, and the rest is 404', async () => {
  const { log, find } = capturedLog();
  const bridge = await startHttpRoute(await framedBackend(), {}, { path, socketIo: true, defaultRoute: 'r', log });
  const { origin } = new URL(bridge.url);
  expect([bridge.url, bridge.http]).toEqual([origin + path, origin + path]);
  expect(await statuses(bridge.url)).toEqual(PAGES.map(() => 200));
  expect((await http(bridge.url)).headers.location).toBe('./tcp/');
  for (const transport of ['plain', 'sdk']) expect(await (await visit(transport, bridge.url)).ask('q')).toBe('q');
  for (const transport of ['polling', 'websocket']) {
    const socket = await joined(`${origin}/r`, transport, { path: `${path}/socket.io` });
    expect((await socket.emitWithAck('request', 'q')).payload).toBe('q');
  }
  expect(await outcome(bridge.calls, 'q')).toBe('200 q');
  for (const base of [origin, `${origin}/tools`, `${origin}${path}x`]) {
    expect(await statuses(base)).toEqual(PAGES.map(() => 404));
    expect([(await visit('sdk', base)).refused, (await post(`${base}/r`, 'q')).status]).toEqual([404, 404]);
  }
  expect((await visit('polling', origin)).refused).toBe(404);
  await find(`does not begin with the bridge's path, ${path}`);
});

test('a reload moves it, and keeps the clients', async () => {
  const backend = await framedBackend();
  const bridge = await startHttpRoute(backend, {}, { path });
  const client = await sdk(bridge.route);
  await bridge.reload({ log: 'silent', path: 'new', routes: { r: { upstream: backend.address, charset: 'utf8' } } });
  expect(bridge.url).toBe(`${new URL(bridge.http).origin}/new`);
  expect([await client.request('old'), await (await visit('sdk', bridge.url)).ask('new')]).toEqual(['old', 'new']);
  expect([(await visit('sdk', bridge.http)).refused, (await http(`${bridge.http}/healthz`)).status]).toEqual([
    404, 404,
  ]);
  expect((await http(`${bridge.url}/healthz`)).status).toBe(200);
});

test.each(['/', '/tools', path])("attach follows it, and so does a router at the app's %s", async (mountPoint) => {
  const options = { log: 'silent', auth: 'none', path, routes: { r: { upstream: (await framedBackend()).address } } };
  const bridge = createBridge(options);
  const app = express()
    .use(mountPoint, bridge.router)
    .use((request, response) => response.status(418).send(request.url));
  const server = createServer(app);
  onTestFinished(() => bridge.close().then(() => server.close()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  expect((await failure(bridge.attach(server, { path: '/tcp' }))).message).toContain('give the path in one place');
  await bridge.attach(server, mountPoint === path ? { path: `${path}/` } : {});
  const origin = `http://127.0.0.1:${server.address().port}`;
  expect([await statuses(origin + path), await statuses(origin)]).toEqual(
    [200, 418].map((code) => PAGES.map(() => code)),
  );
  expect((await http(`${origin}${path}/own?a`)).body).toBe(`${path}/own?a`);
  expect(await (await visit('sdk', origin + path)).ask('q')).toBe('q');
  const reloaded = await bridge.reload({ ...options, path: '/new' }).catch(({ code }) => code);
  expect(reloaded).toBe(mountPoint === path ? 'BAD_CONFIG' : undefined);
});

test.each([
  ['tools/tcp', path],
  ['//tools//tcp/', path],
  ['/v1.0/a_b-c~', '/v1.0/a_b-c~'],
  ['/', ''],
  ['', ''],
])('%j is read as %j', (written, read) => {
  expect(resolveConfig({ path: written, routes: {} }).path).toBe(read);
});

test.each([
  ['/tools/../tcp', 'a . or ..'],
  ['./tcp', 'a . or ..'],
  ['/a%20b', 'has "%"'],
  ['/tcp?x=1', 'has "?"'],
  ['/tcp#x', 'has "#"'],
  ['\\tcp', 'has "\\\\"'],
  ['/tcp\n', 'has "\\n"'],
  ['https://example.com/tcp', 'is a URL'],
  ['C:/Program Files/Git/tools/tcp', 'Git Bash'],
])('%j is refused', (written, advice) => {
  expect(() => resolveConfig({ path: written, routes: {} })).toThrow(advice);
});

test('advertise gets the path unless it has its own, and a cluster keeps its path', async () => {
  const advertised = (url) => resolveConfig({ path, cluster: clusterAt(url), routes: {} }).cluster.advertise;
  expect(['http://a:1', 'wss://a/', 'http://a/own'].map(advertised)).toEqual([
    `http://a:1${path}`,
    `wss://a${path}`,
    'http://a/own',
  ]);
  const options = { log: 'silent', cluster: clusterAt('http://127.0.0.1:1/own'), routes: {} };
  const bridge = createBridge(options);
  onTestFinished(() => bridge.close());
  expect((await failure(bridge.reload({ ...options, path }))).message).toMatch(/^path: cannot change/);
});

test('check prints it', async () => {
  const cwd = tempFolder({ 'framegate.yaml': 'path: tools/tcp/\nroutes: {}' });
  expect((await runCli(['check'], { cwd })).stdout).toBe(`path: ${path}\nroutes: {}\n`);
});
