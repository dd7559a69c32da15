import { expect, test } from 'vitest';
import { createBridge } from '../../../server/index.js';
import { failure, startBridge } from '../../support/bridge.js';
import { http } from '../../support/transports.js';

test('health, readiness and the SDK need no token', async () => {
  const bridge = await startBridge({ routes: {}, auth: { tokens: ['t'] } });
  expect(await http(`${bridge.http}/healthz`)).toMatchObject({ status: 200, body: 'ok\n' });
  expect(await http(`${bridge.http}/readyz`)).toMatchObject({ status: 200, body: 'ready\n' });
  expect(await http(`${bridge.http}/client.js`)).toMatchObject({
    headers: { 'content-type': expect.stringContaining('javascript'), 'access-control-allow-origin': '*' },
    body: expect.stringContaining('framegate.v1'),
  });
});

test('a route looks like any other path over HTTP', async () => {
  const bridge = await startBridge({ routes: { r: { upstream: '127.0.0.1:1' } }, auth: { tokens: ['t'] } });
  const [known, unknown] = [await http(`${bridge.http}/r`), await http(`${bridge.http}/nope`)];
  expect([known.status, known.body]).toEqual([404, unknown.body]);
  expect((await http(`${bridge.http}/routes`)).status).toBe(401);
});

test.each([{ Host: 'evil.test' }, { 'X-Forwarded-For': '127.0.0.9' }])(
  'with no auth, %j gets no page',
  async (headers) => {
    const bridge = await startBridge({ routes: {}, console: true });
    for (const path of ['', 'routes', 'metrics', 'healthz', 'client.js'])
      expect((await http(`${bridge.http}/${path}`, { headers })).status).toBe(403);
  },
);

test('a health check that offers h2c is answered', async () => {
  const bridge = await startBridge({ routes: {} });
  expect((await http(`${bridge.http}/healthz`, { headers: { Connection: 'Upgrade', Upgrade: 'h2c' } })).body).toBe(
    'ok\n',
  );
});

test.each(['0.0.0.0:0', '[::]:0'])('with no auth it will not listen on %s', async (listen) => {
  const refusal = { code: 'BAD_CONFIG', message: expect.stringContaining('beyond loopback') };
  expect(() => createBridge({ routes: {}, listen })).toThrow(expect.objectContaining(refusal));
  expect(await failure(createBridge({ routes: {} }).listen(listen))).toMatchObject(refusal);
  expect(await failure((await startBridge({ routes: {} })).reload({ routes: {}, listen }))).toMatchObject(refusal);
});

test('listen may be tried again after a port in use, and not after it has worked or after close', async () => {
  const { http: taken } = await startBridge({ routes: {} });
  const bridge = createBridge({ routes: { devices: { accept: 'tcp://127.0.0.1:0' } } });
  expect((await failure(bridge.listen(new URL(taken).host))).code).toBe('EADDRINUSE');
  expect(bridge.addresses).toEqual({});
  await bridge.listen(0);
  expect(bridge.addresses).toEqual({ devices: expect.stringMatching(/^127\.0\.0\.1:[1-9]/) });
  expect((await failure(bridge.listen(0))).message).toContain('already listens');
  await bridge.close();
  expect((await failure(bridge.listen(0))).code).toBe('CLOSED');
});
