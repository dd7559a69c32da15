import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { hl7Ack, hl7NeedsAck } from '../../../server/index.js';
import { silentBackend } from '../../support/backends.js';
import { heard, sdk, startRoute } from '../../support/bridge.js';

const message = (id, rest = '', sender = 'LAB', type = 'ORU^R01') =>
  `MSH|^~\\&|${sender}|WARD|LIS|SITE|2026||${type}|${id}|P|2.5${rest}\rOBX|1\r`;
const fieldsOf = (ack) => ack.split('\r').map((segment) => segment.split(ack[3]));

test.each(['|', '#'])('an acknowledgement turns the header round, under the separator %s', (separator) => {
  const ack = String(hl7Ack(Buffer.from(message('M1', '||||||UNICODE UTF-8', 'Zoé').replaceAll('|', separator))));
  const [header, msa] = fieldsOf(ack);
  expect([ack[3], msa]).toEqual([separator, ['MSA', 'AA', 'M1']]);
  expect(header.join('|')).toMatch(
    /^MSH\|\^~\\&\|LIS\|SITE\|Zoé\|WARD\|\d{14}\+0000\|\|ACK\^R01\|\w{20}\|P\|2\.5\|{6}UNICODE UTF-8$/,
  );
});

test.each([
  [message('1'), true],
  [message('1', '|||AL|NE'), true],
  [message('1', '|||NE|SU'), true],
  [message('1', '|||NE|NE'), false],
  [message('1', '|||ER|NE'), false],
  [message('1', '', 'LAB', 'ACK'), false],
  [`${message('1', '', 'LAB', 'RSP^K11')}MSA|AA|Q\r`, false],
  ['not HL7', false],
])('%j needs one: %s', (text, expected) => {
  expect(hl7NeedsAck(Buffer.from(text))).toBe(expected);
});

test.each(['dedicated', 'shared'])(
  'on a %s socket, results are acknowledged beside requests and answers of the route',
  async (connection) => {
    const analyser = await silentBackend({ framing: 'mllp' });
    const route = { preset: 'hl7-receiver', charset: 'big5', connection, answers: [{ when: '^ping', send: 'pong' }] };
    const client = await sdk((await startRoute(analyser, route)).route);
    const reply = client.request(message('Q1'));
    await analyser.frames.next();
    // The second byte of 院 is the field separator, and a copied field must not begin a frame.
    const result = message('R\x0b1', '', '醫院');
    const big5 = (text) => iconv.encode(text, 'big5').toString('latin1');
    analyser.sockets.items[0].reply(big5(result), `${message('A1', '', 'LAB', 'ACK')}MSA|AA|Q1\r`, 'ping');
    expect([await heard(client).next(), (await reply).endsWith('MSA|AA|Q1\r')]).toEqual([result, true]);
    const [ack, pong] = [await analyser.frames.next(), await analyser.frames.next()];
    expect([ack.includes(`|${big5('醫院')}|WARD|`), ack.endsWith('\rMSA|AA|R1\r'), pong]).toEqual([true, true, 'pong']);
  },
);

test('a batch reaches the pages', async () => {
  const batch = `BHS|^~\\&\r${message('1')}BTS|1\r`;
  const analyser = await silentBackend({ framing: 'mllp', onSocket: (socket) => socket.reply(batch) });
  const client = await sdk((await startRoute(analyser, { preset: 'hl7-receiver', connection: 'shared' })).route);
  expect(await heard(client).next()).toBe(batch);
});
