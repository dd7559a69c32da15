import { connect } from 'node:net';
import { createClient } from 'redis';
import { expect, test } from 'vitest';
import { PREFIX } from '../../../server/cluster/redis-scripts.js';
import { framedBackend, rawBackend } from '../../support/backends.js';
import { sdk, startBridge } from '../../support/bridge.js';
import { freePort, startRedis } from '../servers.js';
import { SECRET } from './nodes.js';

async function startNode(redis, routes) {
  const address = `127.0.0.1:${await freePort()}`;
  const cluster = { redis: `redis://${redis.address}`, advertise: `http://${address}`, secret: SECRET };
  return startBridge({ routes, cluster }, address);
}

test('an owner that is cut off from Redis closes its socket before another bridge opens one', async () => {
  const [redis, device] = await Promise.all([startRedis(), framedBackend()]);
  let isCut = false;
  const network = await rawBackend((socket) => {
    const onward = connect(redis.port, '127.0.0.1').on('error', () => {});
    socket.on('data', (chunk) => isCut || onward.write(chunk)).on('close', () => onward.destroy());
    onward.pipe(socket);
  });
  const routes = { r: { upstream: device.address, connection: 'shared', timeouts: { connect: '30s' } } };
  const [owner, other] = await Promise.all([startNode(network, routes), startNode(redis, routes)]);
  const client = await sdk(`${owner.ws}/r`, { reconnect: false });
  expect(await client.request('before')).toBe('before');

  isCut = true;
  const survivor = await sdk(`${other.ws}/r`);
  expect((await client.errors.next()).message).toContain('could not renew its lease');
  // It gave up while Redis still had it down as the holder, so no other bridge can have begun.
  const observer = await createClient({ url: `redis://${redis.address}` }).connect();
  expect(await observer.get(`${PREFIX}lease:r`).finally(() => observer.destroy())).toContain(owner.http);
  await survivor.states.reach(2);
  expect(await survivor.request('after')).toBe('after');
  expect([device.sockets.items.length, device.mostOpen]).toEqual([2, 1]);
});
