import { expect, test } from 'vitest';
import { hl7Id, hl7OneWay, hl7Rules } from '../../../server/presets/hl7.js';
import { silentBackend } from '../../support/backends.js';
import { heard, sdk, startRoute } from '../../support/bridge.js';
import { bytes, socketWith } from './rules.js';

const message = (accept = '', application = '', type = 'ADT^A01') =>
  `MSH|^~\\&|A|B|C|D|2026||${type}|ID1|P|2.5|||${accept}|${application}\rPID|1\r`;
const ack = (id) => `MSH|^~\\&|C|D|A|B|2026||ACK|OWN|P|2.5\rNTE|MSA|x|y\rMSA|AA|${id}\r`;

test.each([
  ['|', '\r'],
  ['#', '\r\n'],
  ['.', '\n'],
])('ids are found with the separator %j and the line end %j', (separator, end) => {
  const respell = (text) => bytes(text.replaceAll('|', separator).replaceAll('\r', end));
  expect([hl7Id(respell(message()), 'request'), hl7Id(respell(ack('ID1')), 'reply')]).toEqual(['ID1', 'ID1']);
  expect(hl7Id(respell(message()), 'reply')).toBeUndefined();
});

test.each([
  ['', '', 1],
  ['""', '""', 1],
  ['AL', '""', 1],
  ['NE', 'AL', 1],
  ['NE', 'NE', 0],
  ['AL', 'AL', 2],
  ['SU', 'ER', 2],
])('MSH-15 %j and MSH-16 %j ask for %i', (accept, application, count) => {
  const text = message(accept, application);
  expect(hl7OneWay(bytes(text))).toBe(count === 0);
  expect(!!socketWith(hl7Rules, true).request(text)).toBe(count === 2);
  expect(socketWith(hl7Rules).request(text)).toBeUndefined();
});

test('an acknowledgement is one-way, and two messages in one payload are refused on a shared socket', () => {
  expect(hl7OneWay(bytes(ack('ID1')))).toBe(true);
  expect(socketWith(hl7Rules, true).request(message() + message())).toContain('more than one message');
});

test("on a shared socket the backend's own message is broadcast, and an acknowledgement for nobody is not", async () => {
  const backend = await silentBackend({ framing: 'mllp' });
  const client = await sdk((await startRoute(backend, { preset: 'hl7', connection: 'shared' })).route);
  const reply = client.request(message());
  await backend.frames.next();
  backend.sockets.items[0].reply(ack('OTHER'), message('', '', 'ORU^R01'), ack('ID1'));
  expect([await reply, await heard(client).next()]).toEqual([ack('ID1'), message('', '', 'ORU^R01')]);
});

test('two acknowledgements may be asked for on a shared socket whose replies have several frames', () => {
  expect(socketWith(hl7Rules, true).request(message('AL', 'AL'))).toContain('replies.last');
  expect(socketWith(hl7Rules, true, true).request(message('AL', 'AL'))).toBeUndefined();
});

test.each([
  ['MSA|AR||cannot parse', true],
  ['MSA|AE|', true],
  ['MSA|CR', true],
  ['MSA|CE|""', true],
  ['MSA|AR|ID1', false],
  ['MSA|AA||', false],
  ['MSA|CA|', false],
  ['PID|AR||', false],
])('%s rejects a message that had no readable id: %s', (line, rejects) => {
  const { isRejection } = hl7Rules({ shared: true });
  const frames = [`MSH|^~\\&|C|D\r${line}\r`, `MSH#^~\\&#C\n${line.replaceAll('|', '#')}`, line];
  expect(frames.map((frame) => isRejection(bytes(frame)))).toEqual([rejects, rejects, rejects]);
});

test.each([
  ['Big5', '\xc2\xe5\xb0\x7c', 'BIG-5'],
  ['GB 18030', '\x96\x7c\x81\x30\x81\x30', 'GB 18030-2000'],
  ['ISO 2022', '\x1b$BF|K\\\x1b(B', '~ISO IR87'],
  ['Latin-1', 'caf\xe9', '8859/1'],
  ['UTF-8 that still names Big5', '\xe9\x99\xa2', 'BIG-5'],
])('with no charset on the route, fields are found after a name in %s', (_, name, declared) => {
  const text = `MSH|^~\\&|A|${name}|C|D|2026||ADT^A01|ID1|P|2.5|||NE|NE||${declared}\rPID|1\r`;
  expect([hl7Id(bytes(text), 'request'), hl7OneWay(bytes(text))]).toEqual(['ID1', true]);
});
