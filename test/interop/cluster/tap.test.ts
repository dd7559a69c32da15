import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { sdk } from '../../support/bridge.js';
import { capturedLog } from '../../support/log-lines.js';
import { watch } from '../../support/tap.js';
import { until } from '../../support/waits.js';
import { clientOnEach, threeNodes } from './nodes.js';

const cluster = threeNodes({ tap: true });
const { nodes } = cluster;

/** A bridge learns of the others within a second of their start, and says so to a tap that is open. */
async function watchAll(url, options) {
  const tap = await watch(url, options);
  const probes = await clientOnEach(nodes, 'probe', options);
  const probe = await watch(url.replace(/\w+$/, 'probe'), options);
  await until('the tap to hear every bridge', async () => {
    await Promise.all(probes.map((client) => client.request('x')));
    return new Set(probe.allFrames().map(({ socket }) => socket)).size === nodes.length;
  });
  return tap;
}

test.each(['shared', 'dedicated'])('a watcher on any bridge sees each frame of a %s route once', async (connection) => {
  const { address: upstream } = await framedBackend();
  const { log, find } = capturedLog();
  const auth = { tokens: [{ token: 't', tap: true, subject: 'ann' }] };
  await cluster.serve({ [connection]: { upstream, connection }, probe: { upstream } }, { auth });
  await nodes[0].serve({ [connection]: { upstream, connection }, probe: { upstream } }, { auth, log });
  const tap = await watchAll(`${nodes[2].ws}/${connection}`, { token: 't' });
  for (const [index, client] of (await clientOnEach(nodes, connection, { token: 't' })).entries())
    await client.request(`from ${index}`);
  const expected = [0, 1, 2].flatMap((index) => [`-> request from ${index}\r\n`, `<- reply from ${index}\r\n`]);
  expect((await tap.frames(6)).toSorted()).toEqual(expected.toSorted());
  expect(new Set(tap.allFrames().map(({ client }) => client)).size).toBe(3);
  expect(await find('tap opened')).toMatchObject({ subject: 'ann', route: connection });
});

test('more than a window of events comes through another bridge', async () => {
  const { address: upstream } = await framedBackend();
  await cluster.serve({ big: { upstream }, probe: { upstream } });
  const tap = await watchAll(`${nodes[0].ws}/big`);
  const client = await sdk(`${nodes[1].ws}/big`);
  for (let count = 1; count <= 20; count++) {
    await client.request('x'.repeat(30_000));
    await tap.frames(2 * count);
  }
  expect(tap.events.items.filter(({ type }) => type === 'missed')).toEqual([]);
});

test('a watcher is told of a bridge whose frames it cannot see, and when it can again', async () => {
  const { address: upstream } = await framedBackend();
  const routes = { told: { upstream }, probe: { upstream } };
  await cluster.serve(routes);
  await watchAll(`${nodes[0].ws}/told`);
  await nodes[1].serve(routes, { tap: false });
  const tap = await watch(`${nodes[0].ws}/told`);
  expect((await tap.events.next()).message).toMatch(new RegExp(`${nodes[1].url} are not shown: the tap is off`));
  await nodes[1].serve(routes);
  expect((await tap.events.next()).message).toContain(`${nodes[1].url} are shown from now on`);
  await (await sdk(`${nodes[1].ws}/told`)).request('back');
  expect(await tap.frames(2)).toHaveLength(2);
});
