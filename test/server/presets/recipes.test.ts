// The recipes of docs/reference/presets.md that need no installed server. The interop tests run the others.
import { expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { failure, heard, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { codeBlock } from '../../support/docs.js';
import { runRecipe, startRecipe } from './recipes.js';

test('json-rpc', async () => {
  const add = (text, reply) => {
    const { id, params } = JSON.parse(text);
    reply(JSON.stringify({ jsonrpc: '2.0', id, result: params[0] + params[1] }));
  };
  expect((await runRecipe('json-rpc', (await framedBackend(add, { framing: 'lf' })).address)).printed.items).toEqual([
    5,
  ]);
});

test('scpi', async () => {
  const meter = await framedBackend((text, reply) => text.endsWith('?') && reply('#13a\n\xff'), { framing: 'scpi' });
  expect((await runRecipe('scpi', meter.address)).printed.items).toEqual(['#13a\n\xff']);
  expect(meter.frames.items).toEqual(['CONF:VOLT:DC 10', 'READ?']);
});

test('scpi writes no command while a query is unanswered', async () => {
  const meter = await silentBackend({ framing: 'scpi' });
  const bridge = await startRecipe('scpi', meter.address);
  const client = await sdk(`${bridge.ws}/meter`);
  const calls = [client.request('READ?'), client.send('*RST')];
  await meter.frames.next();
  expect(await bridge.metric('queue_depth')).toBe(1);
  meter.sockets.items[0].reply('1');
  expect(await Promise.all(calls)).toEqual(['1', undefined]);
});

// Type, bitmap, amount, STAN, terminal. An approval has field 39 too.
const PAYMENT = ['0200', '1020000000800000', '000000001250', '000042', 'TILL0001'].join('');
const approvalOf = (payment) => `02101020000002800000${payment.slice(20, 38)}00${payment.slice(38)}`;

test("iso8583: neither a keepalive nor the host's own 0800 with the same STAN settles the payment", async () => {
  const answer = (text, reply) => text.startsWith('0200') && reply('', `0800${text.slice(4)}`, approvalOf(text));
  const host = await framedBackend(answer, { framing: { type: 'length', size: 2 } });
  expect((await runRecipe('iso8583', host.address)).printed.items).toEqual(['00']);
  expect(await host.frames.reach(2)).toEqual([PAYMENT, approvalOf(PAYMENT).replace('0210', '0810')]);
});

test("scpi: a NACK to one page's command is not the reply to another's query", async () => {
  const meter = await silentBackend({ framing: 'scpi' });
  const bridge = await startRecipe('scpi', meter.address);
  const [sender, asker] = await Promise.all([0, 1].map(() => sdk(`${bridge.ws}/meter`)));
  await sender.send('BOGUS 1');
  const reply = asker.request('READ?');
  await meter.frames.reach(2);
  meter.sockets.items[0].reply('NACK', '1.5');
  expect([await reply, await heard(sender).next()]).toEqual(['1.5', 'NACK']);
});

test('scpi: a pattern that matches nothing makes every command wait for its answer', async () => {
  const meter = await framedBackend((text, reply) => reply(text.endsWith('?') ? '1.5' : 'ACK'), { framing: 'scpi' });
  const { route } = await startRoute(meter, { preset: 'scpi', connection: 'shared', replies: { oneWay: '(?!)' } });
  const client = await sdk(route);
  expect(await Promise.all([client.request('*RST'), client.request('READ?')])).toEqual(['ACK', '1.5']);
});

test('iso8583: only network management is broadcast, and no message that may quote a payment', async () => {
  const types = ['0600', '0420', '0220', '0100', '9200', '0620', '0800'];
  const answer = (text, reply) => reply(...types.map((type) => type + text.slice(4)));
  const host = await framedBackend(answer, { framing: { type: 'length', size: 2 } });
  const { ws } = await startRecipe('iso8583', host.address);
  const [till, bystander] = await Promise.all([0, 1].map(() => sdk(`${ws}/acquirer`, { codec: 'json' })));
  expect(await till.request({ op: 'pay', stan: 7 })).toEqual({ error: 'rejected', stan: 7 });
  expect([await heard(bystander).reach(1), bystander.errors.items]).toEqual([[{ event: 'echo', stan: 7 }], []]);
});

test.each([[['CA', 'AE']], [['CA', 'AA']], [['CR']]])(
  'hl7: the acknowledgements %j all reach the caller',
  async (codes) => {
    const acks = codes.map((code) => `MSA|${code}|MSG2`);
    const answer = (_, reply) => reply(...acks.map((ack) => `MSH|^~\\&|LIS|LAB|||2026||ACK|1|P|2.5\r${ack}\r`));
    const lab = await framedBackend(answer, { framing: 'mllp' });
    expect((await runRecipe('Two acknowledgements', lab.address)).printed.items).toEqual(acks);
  },
);

test('stomp', async () => {
  const broker = await framedBackend((_, reply) => reply('CONNECTED\nversion:1.2\n\n\0'), { framing: 'stomp' });
  expect((await runRecipe('stomp', broker.address)).printed.items).toEqual(['CONNECTED']);
});

test('syslog', async () => {
  const collector = await silentBackend({ framing: 'octet-count' });
  await runRecipe('syslog', collector.address);
  expect(await collector.frames.next()).toMatch(/^<14>1 .* drawer opened$/);
});

test('rules of your own', async () => {
  const answers = { READ: ['7'], START: ['STARTED', '1'], STOP: ['2', 'STOPPED'] };
  const gauge = await framedBackend((text, reply) => reply(...answers[text]));
  const code = codeBlock('docs/reference/presets.md', 'js', 'Rules of your own');
  const { routes } = new Function(code.replace('export default', 'return').replace('192.0.2.80:4001', gauge.address))();
  const client = await sdk(`${(await startBridge({ routes })).ws}/gauge`);
  expect(await client.request('START')).toBe('STARTED');
  expect((await failure(client.request('READ'))).message).toContain('send STOP first');
  expect([await client.request('STOP'), await client.request('READ')]).toEqual(['STOPPED', '7']);
  expect(await heard(client).reach(2)).toEqual(['1', '2']);
});
