// The recipes of docs/start/recipes.md for a serial server and a telnet shell.
import { expect, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { heard, sdk } from '../support/bridge.js';
import { deviceRecipe } from '../support/device-recipes.js';
import { until } from '../support/waits.js';
import { startSer2net } from './ser2net.js';
import { startTelnetd } from './telnetd.js';

test('every page gets the polled weights of a scale behind ser2net', async () => {
  let weight = 100;
  const scale = await framedBackend((text, reply) => {
    if (text === 'T') weight = 0;
    reply(text === 'SI' ? `S S ${weight} g` : `${text} A`);
  });
  const bridge = await deviceRecipe('A serial device server', (await startSer2net(scale, 'telnet,tcp')).address);
  const other = heard(await sdk(bridge.route));
  expect(await other.next()).toBe('S S 100 g');
  const printed = await bridge.runExample();
  await until('the tared weight', () => [printed, other].every(({ items }) => items.includes('S S 0 g')));
  expect([printed.items[0], bridge.events['upstream:open'].items.length]).toEqual(['S S 100 g', 1]);
});

test.each(['echoing', 'readline', 'pipe'])(
  'telnetd in front of bc gives each line its own answer (%s)',
  async (program) => {
    const bridge = await deviceRecipe('A telnet shell', `127.0.0.1:${(await startTelnetd(program)).port}`);
    expect((await bridge.runExample()).items).toEqual(['42']);
    const client = await sdk(bridge.route);
    const messages = heard(client);
    const numbers = Array.from({ length: 20 }, (_, number) => number);
    expect(await Promise.all(numbers.map((number) => client.request(`${number}^2`)))).toEqual(
      numbers.map((number) => `${number ** 2}`),
    );
    if (program === 'echoing') expect(await client.request('42')).toBe('42');
    expect(messages.items).toEqual([]);
  },
);
