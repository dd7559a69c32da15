// Tills on a shared `api` route, and a host that is built on pyiso8583.
import { describe, expect, test } from 'vitest';
import { runRecipe } from '../server/presets/recipes.js';
import { failure, heard, sdk, startRoute } from '../support/bridge.js';
import { FakeClock } from '../support/clock.js';
import { deviceRecipe } from '../support/device-recipes.js';
import { until } from '../support/waits.js';
import { fieldFor, messageLayout, startHost } from './pyiso8583.js';

const REPLY_TIMEOUT = 30_000;
const NAMES = { 2: 'pan', 4: 'amount', 11: 'stan', 39: 'code', 41: 'terminal', 70: 'network', 102: 'account' };
const digits = (value, size) => String(value).padStart(size, '0');

/** The card number has 13 to 19 digits, and moves the STAN. An odd STAN brings the second bitmap. */
const payment = (stan, terminal = 'TILL0001') => ({
  pan: '4'.repeat(13 + (stan % 7)),
  amount: digits(100 * stan, 12),
  stan: digits(stan, 6),
  terminal,
  ...(stan % 2 && { account: `account ${stan}` }),
});
const approved = (fields) => ({ ...fields, code: '00' });
const approval = (request) => ({ ...request, t: '0210', 39: '00' });

/** As the host has it. */
const message = (t, fields) => ({
  t,
  ...Object.fromEntries(Object.entries(NAMES).flatMap(([bit, name]) => (name in fields ? [[bit, fields[name]]] : []))),
});

async function startAcquirer(dialect, tillCount, { withEcho = true, ...options } = {}) {
  const host = await startHost(dialect);
  const fields = Object.entries(NAMES).map(([bit, name]) => [bit, { name, ...fieldFor(host.spec[bit]) }]);
  const layout = (type) => messageLayout(host.spec, type, Object.fromEntries(fields));
  const bridge = await startRoute(
    host,
    {
      preset: 'iso8583',
      connection: 'shared',
      timeouts: { reply: REPLY_TIMEOUT },
      replies: { id: { field: 'stan' } },
      api: {
        operations: { pay: { request: layout('0200'), reply: layout('0210') }, echoed: { request: layout('0810') } },
        events: withEcho ? { echo: layout('0800') } : {},
      },
    },
    options,
  );
  const tills = await Promise.all(Array.from({ length: tillCount }, () => sdk(bridge.route, { codec: 'json' })));
  return { host, bridge, tills };
}

const pay = (till, fields) => till.request({ op: 'pay', ...fields });

describe.each(['ASCII with hex bitmaps', 'BCD with BCD lengths, padded on the right'])('%s', (dialect) => {
  const start = (tillCount, options) => startAcquirer(dialect, tillCount, options);

  test('the host reads each payment, and replies in another order find their tills', async () => {
    const { host, tills } = await start(3);
    const payments = Array.from({ length: 21 }, (_, index) => payment(index + 1, `TILL000${index % 3}`));
    const replies = Promise.all(payments.map((fields, index) => pay(tills[index % 3], fields)));
    const requests = (await host.messages.reach(21)).toSorted((a, b) => a[11] - b[11]);
    expect(requests).toEqual(payments.map((fields) => message('0200', fields)));
    host.send(...requests.map((_, index) => approval(requests[(8 * index + 5) % 21])));
    expect(await replies).toEqual(payments.map(approved));
  });

  test('a reply may be cut at any byte', async () => {
    const { host, bridge, tills } = await start(1);
    const bytesRead = () => bridge.metric('bytes_total', 'from_backend');
    const payWithCut = async (cut) => {
      const before = await bytesRead();
      const reply = pay(tills[0], payment(1));
      host.queue(approval(await host.messages.next()));
      host.write(cut);
      await bridge.hasRead(before + cut);
      host.write();
      expect(await reply, `cut at ${cut}`).toEqual(approved(payment(1)));
    };
    await payWithCut(0);
    const size = await bytesRead();
    expect(size).toBeGreaterThan(40);
    for (let cut = 1; cut < size; cut++) await payWithCut(cut);
  });

  test('tills with one STAN take turns, and each gets its own reply', async () => {
    const { host, bridge, tills } = await start(3);
    const payments = tills.map((_, index) => payment(42, `TILL000${index}`));
    const replies = Promise.all(tills.map((till, index) => pay(till, payments[index])));
    const seen = [];
    for (const turn of [1, 2, 3]) {
      const request = await host.messages.next();
      // Whatever the bridge wrote too early would reach the host before this does.
      const other = await sdk(bridge.route, { codec: 'json' });
      await other.send({ op: 'echoed', stan: digits(turn, 6) });
      expect(await host.messages.next()).toEqual({ t: '0810', 11: digits(turn, 6) });
      seen.push(request);
      host.send(approval(request));
    }
    expect(await replies).toEqual(payments.map(approved));
    expect(seen.toSorted((a, b) => a[41].localeCompare(b[41]))).toEqual(payments.map((one) => message('0200', one)));
  });

  test("the host's own 0800 is an event, though its STAN is in flight, and a till can answer it", async () => {
    const { host, tills } = await start(2);
    const logs = tills.map(heard);
    const reply = pay(tills[0], payment(7));
    const request = await host.messages.next();
    const echo = { stan: request[11], terminal: request[41], network: '301' };
    host.send(message('0800', echo));
    for (const log of logs) expect(await log.next()).toEqual({ event: 'echo', ...echo });
    await tills[0].send({ op: 'echoed', ...approved(echo) });
    expect(await host.messages.next()).toEqual(message('0810', approved(echo)));
    host.send(approval(request));
    expect(await reply).toEqual(approved(payment(7)));
  });

  test('an 0800 that no layout describes does not settle the payment either', async () => {
    const { host, tills } = await start(1, { withEcho: false });
    const reply = pay(tills[0], payment(7));
    const request = await host.messages.next();
    host.send({ ...request, t: '0800', 39: '05' }, approval(request));
    expect(await reply).toEqual(approved(payment(7)));
  });

  test.each([
    [38, 'A1B2C3'],
    [100, '12345'],
  ])('a reply with the unlisted bit %i is BAD_FRAME for its caller alone', async (bit, value) => {
    const { host, bridge, tills } = await start(2);
    const failed = failure(pay(tills[0], payment(1)));
    const first = await host.messages.next();
    const reply = pay(tills[1], payment(2));
    host.send({ ...approval(first), [bit]: value }, approval(await host.messages.next()));
    expect(await failed).toMatchObject({
      code: 'BAD_FRAME',
      outcome: 'unknown',
      message: expect.stringContaining(`bit ${bit}`),
    });
    expect(await reply).toEqual(approved(payment(2)));
    expect(bridge.events['upstream:close'].items).toEqual([]);
  });
});

describe('the manual', () => {
  const PAYMENT = { t: '0200', 4: '000000001250', 11: '000042', 41: 'TILL0001' };
  const ECHO = { t: '0800', 11: '000042', 70: '301' };
  const startAsciiHost = () => startHost('ASCII with hex bitmaps');

  test("a payment host: the example is approved, and the bridge answers an 0800 with the payment's STAN", async () => {
    const host = await startAsciiHost();
    const bridge = await deviceRecipe('A payment host', host.address);
    const other = await sdk(bridge.route, { codec: 'json' });
    const messages = heard(other);
    const printed = bridge.runExample();
    const request = await host.messages.next();
    expect(request).toEqual({ ...PAYMENT, 3: '000000' });
    host.send(ECHO);
    expect(await host.messages.next()).toEqual({ ...ECHO, t: '0810' });
    host.send(approval(request));
    expect((await printed).items).toEqual(['approved']);

    const refund = { card: '4000000000000002', kind: 'refund', amount: 0.29, stan: 43, extra: 'a b ' };
    const reply = other.request({ op: 'pay', ...refund });
    const theirs = { 2: refund.card, 3: '200000', 4: '000000000029', 11: '000043', 48: 'a b ' };
    expect(await host.messages.next()).toEqual({ t: '0200', ...theirs });
    host.send({ t: '0210', ...theirs, 39: '05' });
    expect([await reply, messages.items]).toEqual([{ ...refund, result: 'declined' }, []]);
  });

  test("the preset: the example is approved, and its page answers an 0800 with the payment's STAN", async () => {
    const host = await startAsciiHost();
    const running = runRecipe('iso8583', host.address);
    expect(await host.messages.next()).toEqual(PAYMENT);
    host.send(ECHO);
    expect(await host.messages.next()).toEqual({ ...ECHO, t: '0810', 39: '00' });
    host.send(approval(PAYMENT));
    expect((await running).printed.items).toEqual(['00']);
  });
});

// Nothing after such a field can be read, so the reply has no id. Many hosts add field 7, the time of transmission.
test('when a reply has an unlisted bit before its STAN, the timeout names that bit', async () => {
  const clock = new FakeClock();
  const { host, bridge, tills } = await startAcquirer('ASCII with hex bitmaps', 1, { clock });
  const failed = failure(pay(tills[0], payment(1)));
  host.send({ ...approval(await host.messages.next()), 7: '1221083000' });
  await until('the reply', () => bridge.metric('frames_total', 'from_backend'));
  clock.advance(REPLY_TIMEOUT);
  expect(await failed).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('bit 7') });
});
