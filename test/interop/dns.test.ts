import { expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { sdk } from '../support/bridge.js';
import { DNS_HOSTS, startDnsmasq } from './backends.js';

/** Every query has the id 0x1234. */
async function expectOwnAddress(client, host) {
  const name = `${String.fromCharCode(`h${host}`.length)}h${host}\x04test\0`;
  const reply = await client.request(`\x12\x34\x01\0\0\x01\0\0\0\0\0\0${name}\0\x01\0\x01`);
  expect([...reply.subarray(0, 2), ...reply.subarray(-4)]).toEqual([0x12, 0x34, 192, 0, 2, host]);
}

async function resolver(scheme) {
  const bridge = await startRecipe('dns', `${scheme}://${(await startDnsmasq()).address}`);
  const clients = await Promise.all([0, 1, 2, 3, 4].map(() => sdk(`${bridge.ws}/resolver`, { codec: 'bytes' })));
  return { bridge, clients };
}

test.each(['tcp', 'udp'])('the recipe, over %s', async (scheme) => {
  const { printed } = await runRecipe('dns', `${scheme}://${(await startDnsmasq()).address}`);
  expect(printed.items).toEqual(['192.0.2.1']);
});

test('over UDP, five clients with one id each get their own answers', async () => {
  const { clients } = await resolver('udp');
  await Promise.all(DNS_HOSTS.map((host) => expectOwnAddress(clients[host % 5], host)));
});

test('over TCP, queries go on past the close that comes after every hundredth', async () => {
  const { bridge, clients } = await resolver('tcp');
  const ask = async (host, triesLeft) => {
    try {
      await expectOwnAddress(clients[host % 5], host);
    } catch (error) {
      if (error.code !== 'UPSTREAM_CLOSED' || !triesLeft) throw error;
      await ask(host, triesLeft - 1);
    }
  };
  await Promise.all(DNS_HOSTS.map((host) => ask(host, 5)));
  expect(bridge.events['upstream:open'].items.length).toBeGreaterThanOrEqual(3);
});
