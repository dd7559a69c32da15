import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { heard, sdk, startRoute } from '../support/bridge.js';
import { deviceRecipe } from '../support/device-recipes.js';
import { startJava } from './java.js';

let host: Awaited<ReturnType<typeof startJava>>;
beforeAll(async () => {
  host = await startJava('IsoHost');
});
afterAll(() => host?.stop());

/** The host's fields. A negative size is that many digits of length before the value. */
const SIZES = { 2: -2, 3: 6, 4: 12, 7: 10, 11: 6, 39: 2, 41: 8, 48: -3, 70: 3 };
const digits = (value, size) => String(value).padStart(size, '0');

/** Messages are text, with hexadecimal bitmaps: `{ type, [field]: value }`. */
const codec = {
  encode({ type, ...fields }) {
    const numbers = Object.keys(fields).map(Number);
    const width = numbers.some((number) => number > 64) ? 128 : 64;
    const bits = [...numbers, ...(width > 64 ? [1] : [])].reduce((sum, bit) => sum | (1n << BigInt(width - bit)), 0n);
    const values = numbers.map((n) => (SIZES[n] < 0 ? digits(fields[n].length, -SIZES[n]) : '') + fields[n]);
    return type + digits(bits.toString(16).toUpperCase(), width / 4) + values.join('');
  },
  decode(payload) {
    const text = Buffer.from(payload).toString('latin1');
    let at = 0;
    const take = (size) => {
      at += size;
      return text.slice(at - size, at);
    };
    const message = { type: take(4) };
    const width = Number.parseInt(text[4], 16) & 8 ? 128 : 64;
    const bits = BigInt(`0x${take(width / 4)}`);
    for (const [number, size] of Object.entries(SIZES)) {
      const present = number <= width && (bits >> BigInt(width - number)) & 1n;
      if (present) message[number] = take(size < 0 ? Number(take(-size)) : size);
    }
    return message;
  },
};

/** The class of the message, the terminal and the trace number. The host's own requests have no id. */
function id(payload, direction) {
  const message = codec.decode(payload);
  const isResponse = Number(message.type[2]) % 2 === 1;
  return isResponse === (direction === 'reply') ? `${message.type[1]} ${message[41]} ${message[11]}` : undefined;
}

const payment = (trace, more = {}) => ({
  type: '0200',
  3: '000000',
  4: digits(trace * 100, 12),
  11: digits(trace, 6),
  41: 'TILL0001',
  ...more,
});
const approval = (request) => ({ ...request, type: '0210', 39: '00' });
const echoAnswer = (echo) => ({ ...echo, type: '0810', 39: '00' });

/** The host holds the payment back until its own 0800 is answered. */
async function expectChallengeMet(client) {
  const messages = heard(client);
  const request = payment(7, { 48: 'CHALLENGE' });
  const reply = client.request(request);
  const echo = await Promise.race([messages.next(), reply.then(() => 'the payment settled')]);
  expect(echo).toEqual({ type: '0800', 11: request[11], 41: request[41], 70: '301' });
  await client.send(echoAnswer(echo));
  expect(await reply).toEqual(approval(request));
}

describe("the manual's recipe", () => {
  test('gets its payment approved', async () => {
    expect((await runRecipe('iso8583', host.at.binary)).printed.items).toEqual(['00']);
  });

  test("does not let the host's own 0800 settle a payment", async () => {
    const bridge = await startRecipe('iso8583', host.at.binary);
    const till = await sdk(`${bridge.ws}/acquirer`, { codec: 'json' });
    const fields = { amount: 7, stan: 7, terminal: 'TILL0001', extra: 'CHALLENGE' };
    const reply = till.request({ op: 'pay', ...fields });
    const { event, ...echo } = await Promise.race([heard(till).next(), reply]);
    expect([event, echo]).toEqual(['echo', { stan: 7, terminal: 'TILL0001', network: 301 }]);
    await till.send({ op: 'answerEcho', ...echo, result: '00' });
    expect(await reply).toEqual({ ...fields, result: '00' });
  });

  test('is right to warn: an id of the trace number alone takes the 0800 for the reply', async () => {
    const replies = { id: (payload) => codec.decode(payload)[11] };
    const bridge = await startRoute({ address: host.at.binary }, { preset: 'iso8583', replies });
    const client = await sdk(bridge.route, { codec });
    expect(await client.request(payment(7, { 48: 'CHALLENGE' }))).toMatchObject({ type: '0800' });
  });
});

describe.each([
  ['binary', {}],
  ['ascii', { framing: { type: 'text-length', size: 4, pad: 'zero' } }],
  ['bcd', { framing: { encoding: 'bcd' } }],
])('with %s lengths', (listener, framing) => {
  const start = (route = {}) => {
    const replies = { id, unsolicited: '^0800', oneWay: '^0810' };
    return startRoute({ address: host.at[listener] }, { preset: 'iso8583', replies, ...framing, ...route });
  };

  test('payments of every size are approved, and the keepalive before each reply is never seen', async () => {
    const bridge = await start();
    const client = await sdk(bridge.route, { codec });
    const messages = heard(client);
    const payments = [1, 44, 45, 200, 201, 245, 999].map((size) => payment(size, { 48: 'x'.repeat(size) }));
    expect(await Promise.all(payments.map((request) => client.request(request)))).toEqual(payments.map(approval));
    expect([...messages.items, ...client.errors.items, ...client.states.items]).toEqual([]);
    expect(bridge.events['upstream:open'].items).toHaveLength(1);
  });

  test('without ignore, those keepalives do arrive', async () => {
    const client = await sdk((await start({ ignore: '^never', replies: 'none' })).route);
    const messages = heard(client);
    await client.send(codec.encode(payment(1)));
    expect(await messages.reach(2)).toEqual(['', codec.encode(approval(payment(1)))]);
  });

  test("a client's own keepalive does not put the host out of step", async () => {
    const client = await sdk((await start({ replies: { id, oneWay: '^$' } })).route);
    await client.send('');
    expect(await client.request(codec.encode(payment(1)))).toBe(codec.encode(approval(payment(1))));
  });

  test('replies out of order find their payments, wherever the card number has pushed the trace number', async () => {
    const client = await sdk((await start({ connection: 'shared' })).route, { codec });
    const held = [13, 16, 19].map((size) => payment(size, { 2: '4'.repeat(size), 48: 'HOLD' }));
    const payments = [...held, payment(1)];
    expect(await Promise.all(payments.map((request) => client.request(request)))).toEqual(payments.map(approval));
  });

  test.each([
    ['the id alone', { replies: { id, oneWay: '^0810' } }],
    ['a shared socket', { connection: 'shared' }],
  ])("with %s, the host's own 0800 does not settle the payment whose trace number it bears", async (_name, route) => {
    await expectChallengeMet(await sdk((await start(route)).route, { codec }));
  });
});

test("the payment host's recipe answers an 0800 once, with three tills attached", async () => {
  const bridge = await deviceRecipe('A payment host', host.at.binary);
  expect((await bridge.runExample()).items).toEqual(['approved']);
  const tills = await Promise.all([0, 1].map(() => sdk(bridge.route, { codec: 'json' })));
  const messages = tills.map(heard);
  const fields = { card: '4'.repeat(16), kind: 'refund', amount: 0.29, stan: 7, terminal: 'T1', extra: 'CHALLENGE' };
  expect(await tills[0].request({ op: 'pay', ...fields })).toEqual({ ...fields, result: 'approved' });
  expect([await bridge.metric('frames_total', 'to_backend'), messages.flatMap(({ items }) => items)]).toEqual([3, []]);
});
