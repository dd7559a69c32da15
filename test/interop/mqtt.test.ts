import mqtt from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { hex, Log } from '../support/backends.js';
import { failure, heard, sdk, startRoute } from '../support/bridge.js';
import { startMosquitto } from './backends.js';

async function connectAsync(url, options) {
  const client = await mqtt.connectAsync(url, options, false);
  onTestFinished(() => client.endAsync(true));
  return client;
}

test('the recipe', async () => {
  const { printed } = await runRecipe('mqtt', (await startMosquitto()).address, { mqtt: { connectAsync } });
  expect(await printed.next()).toBe('doors/front open');
});

test.each([4, 5])('MQTT.js at protocol level %i gets large messages at every QoS', async (protocolVersion) => {
  const { ws } = await startRecipe('mqtt', (await startMosquitto()).address);
  const [reader, writer] = await Promise.all([0, 1].map(() => connectAsync(`${ws}/broker`, { protocolVersion })));
  const messages = new Log();
  reader.on('message', (_, message) => messages.add(message));
  await reader.subscribeAsync('t', { qos: 2 });
  for (const qos of [0, 1, 2]) {
    const payload = Buffer.alloc(300_000, `qos ${qos}`);
    await writer.publishAsync('t', payload, { qos });
    expect(payload.equals(await messages.next())).toBe(true);
  }
});

test('for the SDK, a payload is one packet in each direction', async () => {
  const client = await sdk((await startRoute(await startMosquitto(), { preset: 'mqtt' })).route, { codec: 'bytes' });
  const packets = heard(client);
  client.send(hex('10 0d 0004 4d515454 04 02 003c 0001 61'));
  client.send(hex('c0 00'));
  expect((await packets.reach(2)).map((packet) => Buffer.from(packet))).toEqual([hex('20 02 00 00'), hex('d0 00')]);
  expect((await failure(client.send(hex('c0')))).code).toBe('BAD_PAYLOAD');
});
