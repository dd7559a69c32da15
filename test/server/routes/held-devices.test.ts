import { expect, test } from 'vitest';
import { deviceUrl, listDevices } from '../../../client/devices.js';
import { Log } from '../../support/backends.js';
import { heard, plain, sdk } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';

async function afterHangUp(route, text) {
  const clock = new FakeClock();
  const bridge = await fleet(route, { clock });
  const early = heard(await sdk(bridge.route, { codec: 'json' }));
  bridge.dialIn(text).end();
  await early.reach(2);
  clock.advance(59_000);
  const list = await listDevices(await sdk(bridge.route, { codec: 'json' }));
  const changes = new Log();
  list.on(({ event }) => changes.add(event));
  return { bridge, clock, list, changes, early };
}

test('a device with no id that has hung up is listed until its frames are taken', async () => {
  const { bridge, list, changes, early } = await afterHangUp({ identify: undefined }, 'ticket\r\n');
  const [device] = list.devices;
  expect([...list.held]).toEqual([device]);
  expect(await (await plain(deviceUrl(bridge.route, device))).received.next()).toBe('ticket');
  expect(await changes.reach(2)).toEqual(['joined', 'left']);
  expect([list.held.size, early.items.map(({ event }) => event)]).toEqual([0, ['joined', 'left']]);
});

test('or until they expire', async () => {
  const { clock, changes } = await afterHangUp({ identify: undefined }, 'ticket\r\n');
  clock.advance(1000);
  expect(await changes.reach(2)).toEqual(['joined', 'left']);
});

test('a device with an id is listed as held, and not as connected', async () => {
  const { bridge, list, changes } = await afterHangUp({}, 'ID meter\r\nticket\r\n');
  expect([[...list.held], [...list.devices]]).toEqual([['meter'], []]);
  bridge.dialIn('ID meter\r\n');
  expect([await changes.reach(1), list.held.size]).toEqual([['joined'], 0]);
});
