// The built package, as a process of each supported version of Node.
import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../package/workshop.js';
import { framedBackend, silentBackend } from '../support/backends.js';
import { failure, plain, sdk } from '../support/bridge.js';
import { createAuthority } from '../support/certificates.js';
import { runCli, spawnNode, tempFolder } from '../support/cli.js';
import { bareSocket, http, TRANSPORTS, upgradeRequest, visit } from '../support/transports.js';
import { once } from '../support/waits.js';
import { runtimes } from './runtimes.js';
import { serveOn } from './serve.js';

/** What Java's HttpClient adds to every request. */
const H2C = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': 'AAEAAEAAAAIAAAAB' };

/** Sends the body only once the server has read the head, so that the two cannot come in one read. */
async function postInTwoSteps(url, body) {
  const request = httpRequest(url, { method: 'POST', agent: false, headers: { ...H2C, Expect: '100-continue' } });
  await once(request, 'continue');
  const [response] = await once(request.end(body), 'response');
  return { body: Buffer.concat(await response.toArray()).toString() };
}

async function tlsEcho({ cert, key }) {
  const server = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) =>
    socket.on('error', () => {}).pipe(socket),
  );
  await once(server.listen(0, '::1'), 'listening');
  onTestFinished(() => void server.close());
  return `tls://[::1]:${server.address().port}`;
}

describe.each(runtimes)('Node $version', ({ version, execPath }) => {
  const serve = (config) => serveOn(execPath, config);

  const startApp = async (options) => {
    const { address } = await framedBackend();
    const argument = JSON.stringify({ upstream: address, ...options });
    const app = spawnNode([join(ROOT, 'test/node/app.js'), argument], { execPath });
    const [, url] = await app.printed('stdout', /^(\S+)\n/);
    return Object.assign(app, { url });
  };

  test('the SDK makes a request, and its process ends by itself', async () => {
    const bridge = await serve({ routes: { r: { upstream: (await framedBackend()).address } } });
    const script = `
      import { connect } from 'framegate/client';
      const connection = await connect('${bridge.ws}/r', { codec: 'text' });
      console.log(await connection.request(process.versions.node));
      await connection.close();`;
    const client = spawnNode(['--input-type=module', '-e', script], { cwd: ROOT, execPath });
    expect(await client.exited).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  });

  test('the command serves every transport, and sends', async () => {
    const { address } = await framedBackend();
    const bridge = await serve({ socketIo: true, routes: { r: { upstream: address, charset: 'utf8' } } });
    for (const transport of TRANSPORTS) expect(await (await visit(transport, bridge.http)).ask('x')).toBe('x');
    expect(await runCli(['send', `${bridge.ws}/r`, 'y'], { execPath })).toEqual({ code: 0, stdout: 'y\n', stderr: '' });
  });

  // The bridge moves an accepted socket's handle, which Node does not document.
  test('a device dials in, is paused with no page, and then gives one all that it sent', async () => {
    const bridge = await serve({
      routes: { r: { accept: 'tcp://127.0.0.1:0', charset: 'utf8', identify: '^ID (.+)' } },
    });
    const [, port] = await bridge.printed('stdout', /accepts on \S+:(\d+)\n/);
    const lines = ['ID meter', ...Array.from({ length: 50_000 }, (_, index) => String(index))];
    const device = connect(Number(port), '127.0.0.1')
      .resume()
      .end(`${lines.join('\r\n')}\r\n`);
    onTestFinished(() => void device.destroy());
    await bridge.printed('stderr', /upstream:open/);
    const page = await plain(`${bridge.ws}/r/meter`);
    expect([(await page.closed).code, page.received.items]).toEqual([1000, lines]);
  });

  test("attach leaves the app's POST with Upgrade: h2c to the app", async () => {
    const { url } = await startApp();
    for (const path of ['/orders', '/tcp/r']) {
      for (const body of ['small', 'x'.repeat(300_000)]) {
        const whole = await http(url + path, { method: 'POST', headers: H2C, body });
        for (const answer of [whole, await postInTwoSteps(url + path, body)])
          expect(JSON.parse(answer.body)).toEqual({ method: 'POST', upgrade: 'h2c', body });
      }
    }
    expect(await (await visit('sdk', `${url}/tcp`)).ask('x')).toBe('x');
  });

  test('a WebSocket upgrade that announces a body is refused where Node would wait for it', async () => {
    const socket = await bareSocket((await startApp()).url);
    socket.write(upgradeRequest('/tcp/r', 'Content-Length: 4'));
    const [, status] = String((await once(socket, 'data'))[0]).split(' ');
    expect(status).toBe(Number.parseInt(version, 10) >= 26 ? '400' : '101');
  });

  test.each([false, true])(
    "attach keeps the app's own WebSockets, and undoes itself (the app filters upgrades: %s)",
    async (filtersUpgrades) => {
      const app = await startApp({ ownUpgrades: true, filtersUpgrades });
      const greeting = async () => (await plain(`${app.url.replace('http', 'ws')}/chat`)).received.next();
      expect([await greeting(), await (await visit('sdk', `${app.url}/tcp`)).ask('x')]).toEqual(['own', 'x']);
      app.kill('SIGTERM');
      expect((await app.printed('stdout', /^.*restored$/m))[0]).toBe('restored');
      expect(await greeting()).toBe('own');
    },
  );

  test('tls://[::1] takes a certificate for that address, and no other', async () => {
    const { ca, issue } = await createAuthority(tempFolder());
    const route = async (name, hosts) => ({ upstream: await tlsEcho(await issue(name, hosts)), tls: { ca } });
    const routes = { right: await route('right', ['::1']), wrong: await route('wrong', ['::2', 'localhost']) };
    const bridge = await serve({ routes });
    expect(await (await sdk(`${bridge.ws}/right`)).request('x')).toBe('x');
    expect(await failure(sdk(`${bridge.ws}/wrong`))).toMatchObject({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringMatching(/::1 .*ERR_TLS_CERT_ALTNAME_INVALID/),
    });
  });

  test('refusals that Node itself makes are logged with their address', async () => {
    const folder = tempFolder();
    const [ours, theirs] = [await createAuthority(folder, 'ours'), await createAuthority(folder, 'theirs')];
    const bridge = await serve({ routes: {}, tls: { ...(await ours.issue('bridge')), ca: ours.ca } });
    const holder = async (authority) => {
      const { cert, key } = await authority.issue('client');
      return { ca: readFileSync(ours.ca), cert: readFileSync(cert), key: readFileSync(key) };
    };
    await visit('sdk', bridge.http, { tls: await holder(theirs) });
    await bridge.printed('stderr', /"address":"127\.0\.0\.1".*not trusted by tls\.ca/);
    await visit('sdk', bridge.http, { tls: await holder(ours), headers: { Cookie: 'x'.repeat(20_000) } });
    await bridge.printed('stderr', /"address":"127\.0\.0\.1".*max-http-header-size/);
    expect(bridge.output.stderr.trimEnd().split('\n')).toHaveLength(2);
  });

  test.each(['1ms', '120ms'])('a shutdown that runs out of its %s logs nothing but JSON', async (shutdownTimeout) => {
    const backend = await silentBackend({ allowHalfOpen: true });
    const bridge = await serve({ shutdownTimeout, routes: { r: { upstream: backend.address } } });
    const failed = failure((await sdk(`${bridge.ws}/r`, { reconnect: false })).request('x'));
    await backend.frames.reach(1);
    bridge.kill('SIGTERM');
    const { code, stderr } = await bridge.exited;
    expect([code, (await failed).code]).toEqual([0, 'CLOSED']);
    const lines = stderr.trimEnd().split('\n');
    expect(lines.filter((line) => !line.startsWith('{'))).toEqual([]);
    expect(lines.map((line) => JSON.parse(line).msg)).toContain('client:close');
  });
});
