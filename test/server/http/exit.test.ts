import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { plain } from '../../support/bridge.js';
import { spawnNode } from '../../support/cli.js';
import { bareSocket, http, joined, TRANSPORTS, upgradeRequest, visit } from '../../support/transports.js';

const STARTS = {
  listen: 'const { url } = await bridge.listen(0); const stop = () => {};',
  attach: `const server = (await import('node:http')).createServer().listen(0, '127.0.0.1');
    await bridge.attach(server);
    while (!server.listening) await new Promise(setImmediate);
    const url = 'http://127.0.0.1:' + server.address().port; const stop = () => server.close().closeAllConnections();`,
};

test.each(Object.keys(STARTS))('after %s and close, nothing keeps the process alive', async (start) => {
  const { address } = await framedBackend(undefined, { allowHalfOpen: true });
  const routes = {
    r: { upstream: address },
    shared: { upstream: address, connection: 'shared', heartbeat: { every: '1m', send: 'p', expect: '^p$' } },
    pooled: { upstream: address, connection: 'per-request' },
    fleet: { targets: [address], connection: 'shared' },
    devices: { accept: 'tcp://127.0.0.1:0' },
  };
  const script = `
    const { createBridge } = await import('${new URL('../../../dist/index.js', import.meta.url)}');
    const authorize = ({ token }) => token === 'hang' ? new Promise(() => console.log('asked')) : { expiresAt: Date.now() + 1e7 };
    const bridge = createBridge({ routes: ${JSON.stringify(routes)}, authorize, socketIo: true, limits: { admission: '5m' } });
    ${STARTS[start]}
    console.log(url);
    await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    await bridge.close();
    stop();
    setTimeout(() => { console.log('alive', process.getActiveResourcesInfo()); process.exit(1); }, 10_000).unref();`;
  const app = spawnNode(['--input-type=module', '-e', script]);
  const [, url] = await app.printed('stdout', /^(\S+)\n/);
  const ws = url.replace('http', 'ws');
  for (const transport of TRANSPORTS) {
    for (const visitor of [{}, { route: 'shared' }, { route: 'pooled' }, { route: 'fleet', target: address }]) {
      expect(await (await visit(transport, url, visitor)).ask('x')).toBe('x');
    }
  }
  (await plain(`${ws}/r`)).pause();
  (await joined(`${url}/r`, 'websocket')).io.engine.transport.ws.pause();
  await http(`${url}/socket.io/?EIO=4&transport=polling`);
  (await bareSocket(url, { allowHalfOpen: true })).write(upgradeRequest('/r', 'Sec-WebSocket-Protocol: framegate.v1'));
  const waiting = visit('plain', url, { token: 'hang' });
  await app.printed('stdout', /asked/);
  app.stdin.end();
  expect(await app.exited).toEqual({ code: 0, stdout: `${url}\nasked\n`, stderr: '' });
  expect((await waiting).closeCode).toBe(1001);
});
