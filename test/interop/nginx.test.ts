import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { parse } from 'yaml';
import { framedBackend } from '../support/backends.js';
import { failure, plain, sdk, startBridge } from '../support/bridge.js';
import { createAuthority } from '../support/certificates.js';
import { tempFolder } from '../support/cli.js';
import { codeBlock } from '../support/docs.js';
import { startNginx } from './servers.js';
import { socketIo } from './socket-io.js';

const PAGE = 'docs/operating/deployment.md';
const token = 'a-token-for-nginx';

/** The page's bridge behind the page's nginx. Its clients come from 127.0.0.9, and claim to come from elsewhere. */
async function deploy(changes = {}, readTimeout = '60s') {
  const options = parse(codeBlock(PAGE, 'yaml', 'The bridge').replace(/\$\{TOKEN}/, token));
  options.routes.scale.upstream = (await framedBackend()).address;
  const bridge = await startBridge({ ...options, ...changes });
  const folder = tempFolder();
  const authority = await createAuthority(folder);
  const { cert, key } = await authority.issue('bridge');
  const log = join(folder, 'access.log');
  const nginx = await startNginx((port) =>
    codeBlock(PAGE, 'nginx', 'nginx')
      .replace('listen 443', `listen 127.0.0.1:${port}`)
      .replace('/etc/ssl/bridge.pem', cert)
      .replace('/etc/ssl/bridge.key', key)
      .replace('/var/log/nginx/framegate.log', log)
      .replace('http://127.0.0.1:8080', bridge.http)
      .replace('proxy_read_timeout 60s', `proxy_read_timeout ${readTimeout}`),
  );
  const url = `wss://${nginx.address}/scale`;
  const ca = readFileSync(authority.ca);
  const dial = {
    ca,
    localAddress: '127.0.0.9',
    origin: options.origins[0],
    headers: { 'x-forwarded-for': '127.6.6.6' },
  };
  class Trusting extends WebSocket {
    constructor(address, protocols) {
      super(address, protocols, dial);
    }
  }
  return {
    bridge,
    log,
    sdk: (more) => sdk(url, { token, WebSocket: Trusting, reconnect: false, ...more }),
    plain: (more) => plain(`${url}?token=${token}`, [], { ...dial, ...more }),
    socketIo: (transport) => socketIo(url, { ca, auth: { token }, transports: [transport] }),
  };
}

const addresses = ({ events }) => events['client:open'].items.map(({ address }) => address);

test('SDK and plain clients pass, under their own address, and no token is logged', async () => {
  const site = await deploy();
  expect(await (await site.sdk()).request('café')).toBe('café');
  const client = await site.plain();
  client.send('plain');
  expect(await client.received.next()).toBe('plain');
  expect(addresses(site.bridge)).toEqual(['127.0.0.9', '127.0.0.9']);
  client.close();
  await vi.waitFor(() => expect(readFileSync(site.log, 'utf8')).toContain('GET /scale 101'), 30_000);
  expect(readFileSync(site.log, 'utf8')).not.toContain(token);
});

test('a wrong token and a wrong origin are refused', async () => {
  const site = await deploy();
  expect((await failure(site.sdk({ token: 'wrong' }))).code).toBe('UNAUTHORIZED');
  expect((await failure(site.plain({ origin: 'https://other.example.com' }))).message).toContain('403');
});

test("without trustProxy a client has nginx's address, and without auth it is refused", async () => {
  const site = await deploy({ trustProxy: undefined });
  await site.sdk();
  expect(addresses(site.bridge)).toEqual(['127.0.0.1']);
  expect((await failure((await deploy({ auth: undefined })).plain())).message).toContain('403');
});

test.each(['polling', 'websocket'])('Socket.IO carries a payload of maxFrameSize over %s', async (transport) => {
  const socket = await (await deploy()).socketIo(transport);
  const payload = 'x'.repeat(1024 * 1024);
  const answer = await socket.emitWithAck('request', Buffer.from(payload));
  expect([answer.ok, answer.payload === payload]).toEqual([true, true]);
});

test('pings keep quiet clients open past proxy_read_timeout, and with ping: off nginx cuts them', async () => {
  const [pinged, silent] = await Promise.all([deploy({ ping: '800ms' }, '2s'), deploy({ ping: 'off' }, '2s')]);
  const kept = await Promise.all([
    pinged.sdk(),
    pinged.plain(),
    pinged.socketIo('websocket'),
    pinged.socketIo('polling'),
  ]);
  const cut = await silent.plain();
  expect((await cut.closed).code).toBe(1006);
  // The others have been quiet for longer than that one. A second more puts them well past the timeout.
  await delay(1000);
  const [connection, ws, ...sockets] = kept;
  expect([connection.state, ws.readyState, ...sockets.map(({ connected }) => connected)]).toEqual([
    'open',
    1,
    true,
    true,
  ]);
  expect(await connection.request('still here')).toBe('still here');
});
