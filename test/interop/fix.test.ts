import { afterAll, beforeAll, expect, test } from 'vitest';
import { runRecipe } from '../server/presets/recipes.js';
import { failure, heard, sdk, startRoute } from '../support/bridge.js';
import { encode, fixMessage, now, SOH } from './fix-messages.js';
import { startJava } from './java.js';

/** A counterparty may be logged on only once, so each test takes its own. */
const counterparties = Array.from({ length: 10 }, (_, index) => `PAGE${index}`);

let venue: Awaited<ReturnType<typeof startJava>>;
beforeAll(async () => {
  venue = await startJava('FixAcceptor', ['CLIENT', ...counterparties]);
});
afterAll(() => venue?.stop());

const field = (message, tag) => message.split(`${SOH}${tag}=`)[1]?.split(SOH)[0];

async function logOn(heartbeat = 30) {
  const client = await sdk((await startRoute({ address: venue.at.fix }, { preset: 'fix' })).route);
  const received = heard(client);
  const sender = counterparties.pop();
  let sequence = 0;
  const next = (type, ...fields) => fixMessage(type, sender, ++sequence, fields);
  await client.send(next('A', '98=0', `108=${heartbeat}`, '141=Y'));
  const logon = await received.next();
  expect([35, 49, 56].map((tag) => field(logon, tag))).toEqual(['A', 'VENUE', sender]);
  const order = (id, ...more) => next('D', `11=${id}`, '55=ACME', '54=1', `60=${now()}`, '38=100', '40=1', ...more);
  return { client, received, next, order };
}

test("the manual's recipe logs on", async () => {
  expect((await runRecipe('fix', venue.at.fix)).printed.items).toEqual(['35=A']);
});

test('a logon, a test request and a logout are each answered', async () => {
  const { client, received, next } = await logOn();
  await client.send(next('1', '112=are you there'));
  const heartbeat = await received.next();
  expect([field(heartbeat, 35), field(heartbeat, 112)]).toEqual(['0', 'are you there']);
  await client.send(next('5'));
  expect(field(await received.next(), 35)).toBe('5');
});

test('a burst of orders gets two execution reports each, whole and in sequence', async () => {
  const { client, received, order } = await logOn();
  const ids = Array.from({ length: 100 }, (_, index) => `o${index}`);
  await Promise.all(ids.map((id) => client.send(order(id))));
  const messages = await received.reach(1 + 2 * ids.length);
  expect(messages.map((message) => Number(field(message, 34)))).toEqual(messages.map((_, index) => index + 1));
  expect(messages.slice(1).map((report) => [35, 11, 39, 14].map((tag) => field(report, tag)).join())).toEqual(
    ids.flatMap((id) => [`8,${id},0,0`, `8,${id},2,100`]),
  );
  for (const message of messages) expect(message).toBe(encode(message.split(SOH).slice(2, -2)));
});

test('a data field that looks like the end of a message does not end it, either way', async () => {
  const { client, received, order } = await logOn();
  const data = `x${SOH}10=000${SOH}y`;
  await client.send(order('data', `354=${data.length}`, `355=${data}`));
  expect(await received.next()).toContain(`${SOH}355=${data}${SOH}`);
});

test("the venue's own heartbeats arrive unprompted", async () => {
  const { received } = await logOn(1);
  expect(field(await received.next(), 35)).toMatch(/^[01]$/);
});

test('what is not one whole message is refused, and so is a request, and the session goes on', async () => {
  const { client, received, next } = await logOn();
  const message = next('1', '112=once');
  const attempts = [client.send(message.slice(0, -4)), client.send(message + message), client.request(message)];
  for (const error of await Promise.all(attempts.map(failure))) {
    expect(error).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent' });
  }
  await client.send(message);
  expect(field(await received.next(), 112)).toBe('once');
});
