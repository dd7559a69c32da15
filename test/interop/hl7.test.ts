import { expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { sdk } from '../support/bridge.js';
import { startLab } from './backends.js';

const admission = (sender, id, note = '') =>
  `MSH|^~\\&|${sender}|W|LIS|LAB|20260101||ADT^A01|${id}|P|2.5\rNTE|1||${note}\r`;

/** An acknowledgement names the sender in MSH-5, and the control id in MSA-2. */
function addressOf(ack) {
  const [header, msa] = ack.split('\r').map((segment) => segment.split(ack[3]));
  return [header[4], msa[2]];
}

test('the recipe', async () => {
  expect((await runRecipe('hl7', (await startLab()).address)).printed.items).toEqual(['MSA|AA|MSG1']);
});

test('clients that use the same control ids get their own acknowledgements, whatever the separator or size', async () => {
  const { ws } = await startRecipe('hl7', (await startLab()).address);
  const ids = Array.from({ length: 20 }, (_, index) => `ID${index}`);
  const senders = ['Zoé', 'B', 'C', 'D'].map(async (sender) => {
    const client = await sdk(`${ws}/lab`);
    const messages = ids.map((id, index) => {
      const message = admission(sender, id, sender === 'B' && index === 3 ? 'x'.repeat(2_000_000) : '');
      return index % 2 ? message : message.replaceAll('|', '#');
    });
    const acks = await Promise.all(messages.map((message) => client.request(message)));
    expect(acks.map(addressOf)).toEqual(ids.map((id) => [sender, id]));
  });
  await Promise.all(senders);
});
