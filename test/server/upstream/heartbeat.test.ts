import { describe, expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { failure, heard, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';

import { until } from '../../support/waits.js';

const heartbeat = { every: '20ms', send: 'PING', expect: '^PONG' };

/** After `powerOff` its sockets stay open and say nothing, and new ones work. */
async function device() {
  const backend = await framedBackend((text, reply, socket) => socket.dead || reply(text === 'PING' ? 'PONG' : text), {
    allowHalfOpen: true,
  });
  const powerOff = () => {
    for (const socket of backend.open) socket.dead = true;
  };
  return Object.assign(backend, { powerOff });
}

describe.each(['dedicated', 'shared'])('on a %s socket', (connection) => {
  test('probes are unseen, and take no reply', async () => {
    const backend = await device();
    const client = await sdk((await startRoute(backend, { connection, heartbeat })).route);
    const messages = heard(client);
    for (let round = 0; round < 5; round++) {
      while ((await backend.frames.next()) !== 'PING');
      expect(await client.request(`q${round}`)).toBe(`q${round}`);
    }
    expect([messages.items, client.states.items]).toEqual([[], []]);
  });

  test.each([
    ['heartbeat', { heartbeat, replies: { settle: 'off' }, timeouts: { reply: '300ms' } }],
    ['timeouts.idle', { timeouts: { idle: '300ms' } }],
  ])('%s notices a device that has lost power, tells the client, and the device is redialled', async (cause, route) => {
    const backend = await device();
    const clock = new FakeClock();
    const client = await sdk((await startRoute(backend, { connection, ...route }, { clock })).route);
    await backend.sockets.reach(1);
    backend.powerOff();
    clock.advance(320);
    expect(await client.errors.next()).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining(cause) });
    expect(await client.request('back')).toBe('back');
    expect(backend.sockets.items.length).toBeGreaterThan(1);
  });
});

test('by id, requests that keep timing out do not keep the probe from being sent', async () => {
  const backend = await device();
  const clock = new FakeClock();
  const route = {
    connection: 'shared',
    heartbeat,
    replies: { id: { offset: 0, size: 4 } },
    timeouts: { reply: '100ms' },
  };
  const bridge = await startRoute(backend, route, { clock });
  const client = await sdk(bridge.route);
  await client.request('0001');
  backend.powerOff();
  // A request comes every 10 ms, so some are always in flight unless the bridge holds them back.
  const taken = async () => (await bridge.metric('frames_total', 'to_backend')) + (await bridge.metric('queue_depth'));
  for (let round = 0; round < 30 && !bridge.events['upstream:close'].items.length; round++) {
    const before = await taken();
    failure(client.request('0001')).catch(() => {});
    await until('the bridge to take the request', async () => (await taken()) > before);
    clock.advance(10);
  }
  const error = await client.errors.next();
  expect(error.message).toContain('heartbeat');
});
