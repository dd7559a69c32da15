import { expect, test } from 'vitest';
import { runRecipe } from '../server/presets/recipes.js';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { startPostfwd } from './backends.js';

const from = (sender) => `request=smtpd_access_policy\nsender=${sender}`;

test('the recipe', async () => {
  const { printed } = await runRecipe('postfix-policy', (await startPostfwd()).address);
  expect(printed.items).toEqual(['action=REJECT no']);
});

test('clients on one socket get their own verdicts', async () => {
  const { route } = await startRoute(await startPostfwd(), { preset: 'postfix-policy', connection: 'shared' });
  const clients = await Promise.all([sdk(route), sdk(route), sdk(route)]);
  const senders = Array.from({ length: 60 }, (_, index) => `u${index}@example.test`);
  const verdicts = await Promise.all(senders.map((sender, index) => clients[index % 3].request(from(sender))));
  expect(verdicts).toEqual(senders.map((sender) => `action=OK ${sender}`));
});

test('a request that postfwd never answers times out, and the next gets its own verdict', async () => {
  const options = { preset: 'postfix-policy', connection: 'shared', timeouts: { reply: '3s' } };
  const client = await sdk((await startRoute(await startPostfwd(), options)).route);
  const [unanswered, next] = [failure(client.request('sender=spam@example.test')), client.request(from('a@b.test'))];
  expect([(await unanswered).code, await next]).toEqual(['TIMEOUT', 'action=OK a@b.test']);
});
