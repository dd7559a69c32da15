import { expect, test } from 'vitest';
import { deviceUrl, listDevices } from '../../client/devices.js';
import { Log } from '../support/backends.js';
import { sdk } from '../support/bridge.js';
import { fleet } from '../support/fleet.js';

test('2,000 devices are listed and reached by id', { timeout: 120_000 }, async () => {
  const bridge = await fleet({ replies: 'order' });
  const list = await listDevices(await sdk(bridge.route, { codec: 'json' }));
  const joins = new Log();
  list.on((change) => joins.add(change));
  for (let start = 0; start < 2000; start += 100) {
    for (let id = start; id < start + 100; id++) {
      const device = bridge.dialIn(`ID ${id}\r\n`);
      device.on('data', () => device.write(`I am ${id}\r\n`));
    }
    await joins.reach(start + 100);
  }
  const ids = [...list.devices];
  expect(ids).toHaveLength(2000);
  const ask = async (id) => {
    const client = await sdk(deviceUrl(bridge.route, id));
    expect(await client.request('who')).toBe(`I am ${id}`);
    await client.close();
  };
  while (ids.length) await Promise.all(ids.splice(0, 100).map(ask));
});
