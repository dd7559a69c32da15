import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { framedBackend, rawBackend } from '../../support/backends.js';
import { plain, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { once } from '../../support/waits.js';

/** Like nginx, it closes a connection on which the bridge has sent nothing for a while. */
async function impatientProxy(bridge, clock) {
  const proxy = await rawBackend((client) => {
    const upstream = connect(new URL(bridge.http).port, '127.0.0.1');
    let cancel = () => {};
    upstream.on('error', () => {});
    upstream.on('data', () => {
      cancel();
      cancel = clock.after(1000, () => client.destroy());
    });
    client.on('close', () => upstream.destroy());
    client.pipe(upstream).pipe(client);
  });
  return `ws://${proxy.address}/r`;
}

test('pings keep a quiet client open behind a proxy that would close it', async () => {
  const backend = await framedBackend();
  const clock = new FakeClock();
  const behindProxy = async (ping) =>
    plain(await impatientProxy(await startRoute(backend, {}, { ping, clock }), clock));
  const [pinged, unpinged] = [await behindProxy('200ms'), await behindProxy('off')];
  for (let round = 0; round < 6; round++) {
    clock.advance(200);
    await once(pinged, 'ping');
    // The answer to this shows that the bridge has read the client's own pong.
    pinged.ping();
    await once(pinged, 'pong');
  }
  expect((await unpinged.closed).code).toBe(1006);
  pinged.send('still here');
  expect(String(await pinged.received.next())).toBe('still here');
});

test('a client that stops answering is dropped, and its socket closed', async () => {
  const backend = await framedBackend();
  const bridge = await startRoute(backend, {}, { ping: '50ms' });
  await plain(bridge.route, [], { autoPong: false });
  expect((await bridge.events['client:close'].next()).cause).toMatchObject({
    code: 'TIMEOUT',
    message: expect.stringContaining('pings'),
  });
  await backend.closes.reach(1);
});
