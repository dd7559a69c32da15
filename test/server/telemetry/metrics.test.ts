import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { failure, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { http, TRANSPORTS, visit } from '../../support/transports.js';

async function samples(bridge) {
  const lines = (await http(`${bridge.http}/metrics`)).body.split('\n').filter((line) => line.startsWith('framegate_'));
  return Object.fromEntries(
    lines.map((line) => line.slice('framegate_'.length).split(' ')).map(([name, value]) => [name, Number(value)]),
  );
}

test('the figures follow the traffic, and reading them changes nothing', async () => {
  const backend = await framedBackend((text, reply) => (text === 'ab' ? reply('xyz') : reply('stray', text)));
  const bridge = await startRoute(backend, {
    connection: 'shared',
    replies: { id: (payload) => (payload.length > 3 ? payload.toString() : 0) },
  });
  const [client] = [await sdk(bridge.route), await sdk(bridge.route)];
  await client.request('ab');
  await client.request('abcd');
  await failure(client.request('a\r\nb'));
  const figures = await samples(bridge);
  expect(figures).toMatchObject({
    'clients{route="r"}': 2,
    'sockets{route="r"}': 1,
    'queue_depth{route="r"}': 0,
    'frames_total{route="r",direction="to_backend"}': 2,
    'frames_total{route="r",direction="from_backend"}': 3,
    'bytes_total{route="r",direction="to_backend"}': 10,
    'bytes_total{route="r",direction="from_backend"}': 18,
    'errors_total{route="r",code="BAD_PAYLOAD"}': 1,
    'dropped_frames_total{route="r",reason="stray"}': 1,
    'reply_seconds_count{route="r"}': 2,
  });
  expect(await samples(bridge)).toEqual(figures);
});

test('nothing that a client chooses becomes a label', async () => {
  const bridge = await startRoute(await framedBackend(), {}, { socketIo: true });
  const round = async (name) => {
    for (const transport of TRANSPORTS) {
      for (const visitor of [{ route: name }, { target: name }, { headers: { Origin: `https://${name}.test` } }])
        await visit(transport, bridge.http, visitor);
    }
    return samples(bridge);
  };
  const [first, second] = [await round('one'), await round('two')];
  expect(Object.keys(second)).toEqual(Object.keys(first));
  expect(second).toMatchObject(
    Object.fromEntries(
      ['UNKNOWN_ROUTE', 'FORBIDDEN', 'origin'].map((reason) => [`refusals_total{reason="${reason}"}`, 8]),
    ),
  );
});

test("a changed route keeps its counts, and a removed one's series go, even if a reply comes later", async () => {
  const backend = await silentBackend();
  const bridge = await startRoute(backend);
  const reply = (await sdk(bridge.route)).request('q');
  await backend.frames.reach(1);
  await bridge.reload({ log: 'silent', routes: { r: { upstream: backend.address, framing: 'lf' } } });
  expect(await bridge.metric('frames_total', 'to_backend')).toBe(1);
  await bridge.reload({ log: 'silent', routes: {} });
  backend.sockets.items[0].reply('late');
  await reply;
  expect(Object.keys(await samples(bridge)).filter((name) => name.includes('route='))).toEqual([]);
});

test('with auth they need a token, and show only the routes that it opens', async () => {
  const route = { upstream: (await framedBackend()).address };
  const bridge = await startBridge({
    routes: { a: route, b: route },
    auth: { tokens: ['all', { token: 'narrow', routes: ['a'] }] },
  });
  const read = (token) =>
    http(`${bridge.http}/metrics`, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
  for (const token of [undefined, 'wrong'])
    expect(await read(token)).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer' } });
  const routesIn = ({ body }) => [...new Set([...body.matchAll(/route="(\w+)"/g)].map(([, name]) => name))];
  expect([routesIn(await read('all')), routesIn(await read('narrow'))]).toEqual([['a', 'b'], ['a']]);
});

test('an authorize hook is asked with an empty route', async () => {
  const bridge = await startBridge({
    routes: {},
    authorize: ({ route, token }) => route === '' && token === 'scraper',
  });
  expect([
    (await http(`${bridge.http}/metrics`)).status,
    (await http(`${bridge.http}/metrics?token=scraper`)).status,
  ]).toEqual([401, 200]);
});

test('docs/operating/operations.md lists each metric', async () => {
  const { body } = await http(`${(await startBridge({ routes: {} })).http}/metrics`);
  const page = readFileSync(new URL('../../../docs/operating/operations.md', import.meta.url), 'utf8');
  const names = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name).sort();
  expect(names(page, /^\| `(framegate_\w+)`/gm)).toEqual(names(body, /^# TYPE (\w+)/gm));
});
