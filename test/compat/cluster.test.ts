// A cluster half way through a rolling upgrade.

import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../interop/servers.js';
import { framedBackend, Log } from '../support/backends.js';
import { collect, failure, heard } from '../support/bridge.js';
import { capturedLog } from '../support/log-lines.js';
import { once } from '../support/waits.js';
import { DEVICE_ROUTE, dialIn, load, newBridge, sdk } from './public.js';
import { releases, today } from './releases.js';

/** On a server that is bound first, since `advertise` must name the port. */
async function startNode(version, redis, routes) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  const { log, lines } = capturedLog();
  const bridge = await newBridge(version, {
    log,
    routes,
    ...(version === today && { tap: true }),
    auth: { tokens: [{ token: 'far', subject: 'ann', ...(version === today && { tap: true }) }, 'near'] },
    cluster: { redis: `redis://${redis.address}`, advertise: url, secret: 'a secret that the bridges share' },
  });
  await bridge.attach(server);
  const connect = (path, token, options) => sdk(version, `${url}/${path}`, { token, ...options });
  return { version, bridge, lines, connect };
}

async function expectForwarding(owner, other, route, backend) {
  // The first bridge to get a client takes the lease.
  const near = await owner.connect(route, 'near');
  const far = await other.connect(route, 'far');
  expect(await far.request('a')).toBe('a end');
  expect(await collect(far.stream('b'))).toEqual(['b 1', 'b end']);
  expect(await failure(far.request('!'))).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-sent' });
  (await backend.sockets.next()).reply('!news');
  for (const client of [near, far]) expect(await heard(client).next()).toBe('!news');
  expect(backend.sockets.items).toHaveLength(1);
  expect(owner.lines.items).toContainEqual(expect.objectContaining({ msg: 'client:open', route, subject: 'ann' }));
}

async function expectDeviceShared(holder, other, id) {
  const { listDevices } = await load(other.version, './devices');
  const joined = new Log();
  const list = await listDevices(await other.connect('meters', 'far', { codec: 'json' }));
  list.on(({ device }) => device === id && joined.add(device));
  await dialIn(holder.bridge.addresses.meters, id);
  await joined.next();
  expect(await (await other.connect(`meters/${id}`, 'far')).request('total')).toBe(`${id}: total`);
}

/** A bridge with no tap must not take the watcher for a client. */
async function expectWatcherTold(older, newer) {
  const clients = () => older.lines.items.filter(({ msg, route }) => msg === 'client:open' && route === 'first').length;
  const before = clients();
  const events = heard(await newer.connect('first?tap', 'far', { codec: 'json' }));
  expect(await events.reach(2)).toMatchObject([
    { type: 'start' },
    { message: expect.stringContaining('are not shown') },
  ]);
  expect(clients()).toBe(before);
}

test.each(releases)("a bridge of $name and one of today's forward to each other", async (release) => {
  const redis = await startRedis();
  const inTwoParts = () => framedBackend((text, reply) => reply(`${text} 1`, `${text} end`));
  const [first, second] = [await inTwoParts(), await inTwoParts()];
  const shared = {
    connection: 'shared',
    allowRequests: '[a-z]',
    replies: { last: 'end$', unsolicited: '^!' },
    // A new cluster waits out a lease before it dials.
    timeouts: { connect: 'off' },
  };
  const routes = {
    first: { ...shared, upstream: first.address },
    second: { ...shared, upstream: second.address },
    meters: DEVICE_ROUTE,
  };
  const [older, newer] = [await startNode(release, redis, routes), await startNode(today, redis, routes)];

  await expectForwarding(older, newer, 'first', first);
  await expectForwarding(newer, older, 'second', second);
  await expectDeviceShared(older, newer, 'm1');
  await expectDeviceShared(newer, older, 'm2');
  await expectWatcherTold(older, newer);
  for (const { lines } of [older, newer]) {
    expect(lines.items).toContainEqual(expect.objectContaining({ level: 30, msg: 'connected to Redis' }));
  }
});
