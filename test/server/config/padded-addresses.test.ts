// Device panels show 127.0.0.10 as 127.000.000.010, which a URL would read as 127.0.0.8.
import { expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import { canonicalHost } from '../../../server/net/addresses.js';
import { framedBackend } from '../../support/backends.js';
import { failure, sdk, startBridge } from '../../support/bridge.js';
import { runCli } from '../../support/cli.js';

const PADDED = '127.000.000.010';

test.each([
  [PADDED, '127.0.0.10'],
  ['127.0.0.010.', '127.0.0.10'],
  ['127.08.009.099', '127.8.9.99'],
  [`[::ffff:${PADDED}]`, '127.0.0.10'],
  ['0177.0.0.1', '127.0.0.1'],
  ['0x7f.1', '127.0.0.1'],
  ['127.000.000.256', undefined],
  [`${PADDED}.test`, `${PADDED}.test`],
])('%s is %s', (written, host) => expect(canonicalHost(written)).toBe(host));

test('listen, upstream and send reach the decimal address', async () => {
  const { port } = await framedBackend(undefined, { host: '127.0.0.10' });
  const { ws } = await startBridge({ routes: { r: { upstream: `${PADDED}:${port}` } } }, `${PADDED}:0`);
  expect(ws).toContain('//127.0.0.10:');
  expect(await runCli(['send', `${ws.replace('127.0.0.10', PADDED)}/r`, 'a'])).toMatchObject({
    code: 0,
    stdout: 'a\n',
  });
});

test.each([PADDED, `${PADDED}/31`, '127.0.0.10'])('the target %s is checked as it is dialled', async (listed) => {
  const { port } = await framedBackend((_text, reply) => reply('ten'), { host: '127.0.0.10' });
  const { ws } = await startBridge({ routes: { r: { targets: `${listed}:${port}` } } });
  const enter = (host) => sdk(`${ws}/r?target=${host}:${port}`);
  for (const host of [PADDED, '127.0.0.10']) expect(await (await enter(host)).request('a')).toBe('ten');
  for (const host of ['127.0.0.8', '127.0.0.012']) expect((await failure(enter(host))).code).toBe('FORBIDDEN');
});

test('accept, ranges and URLs are read alike', () => {
  const { routes, trustProxy, cluster, auth } = resolveConfig({
    trustProxy: PADDED,
    auth: { jwt: { jwks: `http://${PADDED}/keys` } },
    cluster: { redis: `redis://:pw@${PADDED}:1/2`, advertise: `http://${PADDED}:1`, secret: 's' },
    routes: { r: { accept: `tcp://${PADDED}:1`, from: `${PADDED}/32` } },
  });
  const { address, from } = routes.get('r').accept;
  for (const isListed of [from, trustProxy]) expect(['127.0.0.10', '127.0.0.8'].map(isListed)).toEqual([true, false]);
  const hosts = [cluster.redis, cluster.advertise, auth.jwt.key.url].map((url) => new URL(url).hostname);
  expect([address.host, ...hosts]).toEqual(Array(4).fill('127.0.0.10'));
});
