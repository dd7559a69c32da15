import { createServer } from 'node:http';
import express from 'express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createBridge } from '../../../server/index.js';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { startCli } from '../../support/cli.js';
import { FakeClock } from '../../support/clock.js';
import { abandonedPost, outcome, post, postHead, rawCaller, startHttpRoute } from '../../support/http-calls.js';
import { capturedLog } from '../../support/log-lines.js';
import { http } from '../../support/transports.js';
import { once } from '../../support/waits.js';

const PAGE = 'https://app.example.com';
const bearer = (token) => ({ Authorization: `Bearer ${token}` });

function preflight(url, origin) {
  const asked = { 'Access-Control-Request-Method': 'POST', 'Access-Control-Request-Headers': 'authorization' };
  return http(url, { method: 'OPTIONS', headers: { Origin: origin, ...asked } });
}

test('a POST while http is off says what to turn on, and --http does it', async () => {
  const backend = await framedBackend();
  const { log, find } = capturedLog();
  const { status, body } = await post((await startHttpRoute(backend, {}, { http: false, log })).calls, 'q');
  expect([status, body]).toEqual([404, expect.stringContaining('http: true, or --http')]);
  await find('needs http: true');
  const cli = await startCli([backend.address, '--http', '--path', 'a/b', '--listen', '127.0.0.1:0']);
  expect([cli.http, await outcome(cli.http, 'q')]).toEqual([expect.stringMatching(/:\d+\/a\/b$/), '200 q']);
});

test('tokens and the hook decide, and a stranger learns nothing of the routes', async () => {
  const backend = await framedBackend();
  const auth = { tokens: ['good', 'banned', 'faulty', { token: 'narrow', routes: ['other'] }] };
  const authorize = ({ token }) => (token === 'faulty' ? Promise.reject(new Error('down')) : token !== 'banned');
  const bridge = await startHttpRoute(backend, {}, { auth, authorize });
  const [known, unknown] = [await post(bridge.calls, 'q'), await post(`${bridge.http}/none`, 'q')];
  expect([known.status, known.headers['www-authenticate'], known.body]).toEqual([401, 'Bearer', unknown.body]);
  expect(
    await Promise.all(
      ['wrong', 'narrow', 'banned', 'faulty'].map((token) => outcome(bridge.calls, 'q', bearer(token))),
    ),
  ).toEqual([
    '401 UNAUTHORIZED not-sent',
    '403 FORBIDDEN not-sent',
    '403 FORBIDDEN not-sent',
    '503 UNAUTHORIZED not-sent',
  ]);
  expect(await outcome(`${bridge.http}/none`, 'q', bearer('good'))).toBe('404 UNKNOWN_ROUTE not-sent');
  expect(backend.sockets.items).toEqual([]);
  expect(await outcome(bridge.calls, 'q', bearer('good'))).toBe('200 q');
});

test('a guesser is delayed, and holds no slot meanwhile', async () => {
  const clock = new FakeClock();
  const { log, lines } = capturedLog();
  const options = { clock, log, auth: { tokens: ['good'] }, limits: { clients: 1 } };
  const { calls } = await startHttpRoute(await framedBackend(), {}, options);
  for (let guess = 0; guess < 5; guess++) await post(calls, 'q', bearer('wrong'));
  const logged = lines.items.length;
  const delayed = outcome(calls, 'q', bearer('wrong'));
  expect((await lines.reach(logged + 1))[logged].delay).toBe(250);
  expect(await Promise.race([delayed, outcome(calls, 'q', bearer('good'))])).toBe('200 q');
  clock.advance(250);
  expect(await delayed).toBe('401 UNAUTHORIZED not-sent');
});

test('a listed origin gets CORS, on errors too, and no other page gets in', async () => {
  const backend = await framedBackend();
  const { calls } = await startHttpRoute(backend, {}, { origins: [PAGE] });
  for (const origin of ['https://evil.example', 'null']) {
    const form = await post(calls, 'a=b', { Origin: origin, 'Content-Type': 'application/x-www-form-urlencoded' });
    for (const { status, headers } of [form, await preflight(calls, origin)])
      expect([status, headers['access-control-allow-origin']]).toEqual([403, undefined]);
  }
  for (const headers of [{ Host: 'rebound.example' }, { 'X-Forwarded-For': '192.0.2.1' }])
    expect(await outcome(calls, 'q', headers)).toBe('403 FORBIDDEN not-sent');
  expect(backend.sockets.items).toEqual([]);
  const listed = { Origin: PAGE };
  const responses = [
    await preflight(calls, PAGE),
    await post(calls, 'q', listed),
    await post(`${calls}x`, 'q', listed),
  ];
  expect(responses.map(({ status, headers }) => `${status} ${headers['access-control-allow-origin']}`)).toEqual(
    [204, 200, 404].map((status) => `${status} ${PAGE}`),
  );
  expect(responses[0].headers['access-control-allow-headers']).toBe('authorization');
});

describe('limits', () => {
  test('the rate counts all the calls of one address and subject', async () => {
    const clock = new FakeClock();
    const auth = { tokens: ['ann', 'bob'].map((name) => ({ token: name, subject: name })) };
    const options = { clock, auth, trustProxy: '127.0.0.1', limits: { requestsPerSecond: 2 } };
    const { calls } = await startHttpRoute(await framedBackend(), {}, options);
    const status = async (token, address = '2001:db8::1') =>
      (await post(calls, 'q', { ...bearer(token), 'X-Forwarded-For': address })).status;
    expect([await status('ann'), await status('ann'), await status('ann', '2001:db8::2')]).toEqual([200, 200, 429]);
    expect([await status('bob'), await status('ann', '192.0.2.1')]).toEqual([200, 200]);
    clock.advance(500);
    expect([await status('ann'), await status('ann')]).toEqual([200, 429]);
  });

  test.each([
    [{ clients: 1 }, '503 OVERLOADED not-sent'],
    [{ clientsPerAddress: 1 }, '429 OVERLOADED not-sent'],
    [{ queue: 1 }, '429 OVERLOADED not-sent'],
    [{ clientBuffer: 4 }, '429 OVERLOADED not-sent'],
  ])('%j counts a call until it ends', async (limits, refusal) => {
    const backend = await framedBackend((text, reply) => text === 'q' && reply(text));
    const bridge = await startHttpRoute(backend, { replies: { settle: 'off' } }, { limits });
    const first = abandonedPost(bridge.calls, 'unanswered');
    await backend.frames.reach(1);
    expect(await outcome(bridge.calls, 'q')).toBe(refusal);
    first.destroy();
    await bridge.events['client:close'].next();
    expect(await outcome(bridge.calls, 'q')).toBe('200 q');
  });

  test('a caller that leaves during its check dials nothing, and gives its slot back', async () => {
    const backend = await silentBackend();
    const { log, find } = capturedLog();
    const authorize = ({ request, token }) => {
      if (token) return true;
      gone.destroy();
      return once(request.socket, 'close').then(() => true);
    };
    const { calls } = await startHttpRoute(backend, {}, { authorize, log, limits: { clients: 1, queue: 1 } });
    const gone = abandonedPost(calls, 'gone');
    await find('client refused');
    expect([await outcome(`${calls}?send&token=t`, 'next'), await backend.frames.next()]).toEqual(['202', 'next']);
  });
});

describe.each(['', '/tcp'])("on an app's server, under the path %j", (path) => {
  async function startApp(options) {
    const app = express().use(express.text({ type: () => true }), (request, response) =>
      response.send(`app ${request.body}`),
    );
    const server = createServer(app);
    const routes = { r: { upstream: (await framedBackend()).address } };
    const bridge = createBridge({ log: 'silent', auth: 'none', http: true, defaultRoute: 'r', routes, ...options });
    onTestFinished(() => bridge.close().then(() => server.close().closeAllConnections()));
    await bridge.attach(server, { path });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return { bridge, server, url: `http://127.0.0.1:${server.address().port}${path}` };
  }

  test('only a POST to a route is taken', async () => {
    const { url, bridge, server } = await startApp();
    const bodies = ['/r', '/r/', '/login', '/', '/r/extra', '/rr'].map(async (to) => (await post(url + to, 'q')).body);
    expect(await Promise.all(bodies)).toEqual(['q', 'q', 'app q', 'app q', 'app q', 'app q']);
    expect([(await http(`${url}/r`)).body, (await preflight(`${url}/login`, PAGE)).body]).toEqual(
      Array(2).fill('app undefined'),
    );
    await bridge.close();
    expect([(await post(`${url}/r`, 'q')).body, server.listenerCount('checkContinue')]).toEqual(['app q', 0]);
    expect((await post(`${(await startApp({ http: false })).url}/r`, 'q')).body).toBe('app q');
  });

  test("the app's own requests get 100 Continue as before", async () => {
    const { url, server } = await startApp();
    const head = postHead(`${path}/upload`, 'Content-Length: 1', 'Expect: 100-continue');
    const caller = await rawCaller(url, head);
    await caller.received(/^HTTP\/1.1 100 /);
    caller.write('q');
    await caller.received(/app q$/);
    server.prependOnceListener('checkContinue', (_request, response) => response.writeHead(417).end());
    expect(await (await rawCaller(url, head)).received(/\r\n\r\n/)).toMatch(/^HTTP\/1.1 417 /);
  });
});
