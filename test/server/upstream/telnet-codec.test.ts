import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TelnetCodec } from '../../../server/upstream/connectors/telnet-codec.js';
import { hex } from '../../support/backends.js';

const SETTINGS = { seed: 854, numRuns: 500 };
const [BINARY_MODE, TEXT_MODE, NO_TELNET] = ['fffb00 fffd00', 'fffb03', ''];
const show = (bytes) => Buffer.from(bytes).toString('hex');

function decodeAll(codec, chunks, step = Infinity) {
  const [data, answers] = [[], []];
  for (const chunk of chunks) {
    for (let rest = Uint8Array.from(chunk); rest.length; ) {
      const decoded = codec.decode(rest, step);
      data.push(show(decoded.data));
      answers.push(show(decoded.answers));
      rest = rest.subarray(decoded.used);
    }
  }
  return { data: data.join(''), answers: answers.join('') };
}

function after(opening) {
  const codec = new TelnetCodec();
  decodeAll(codec, [hex(opening)]);
  return codec;
}

const decode = (text, opening = NO_TELNET) => decodeAll(after(opening), [hex(text)]);

describe('negotiation', () => {
  test.each([
    ['binary mode is agreed to', 'fffb00 fffd00', 'fffd00 fffb00'],
    ['so is suppress go-ahead', 'fffb03 fffd03', 'fffd03 fffb03'],
    ['any other option is refused', 'fffb01 fffd18 fffdff', 'fffe01 fffc18 fffcff'],
    ['an option that is on already gets no answer', 'fffb00 fffb00 fffd03 fffd03', 'fffd00 fffb03'],
    ['nor does one that is off already', 'fffc00 fffe00 fffc01 fffe01', ''],
    ['turning one off is confirmed once', 'fffb00 fffc00 fffc00 fffd00 fffe00 fffe00', 'fffd00 fffe00 fffb00 fffc00'],
  ])('%s', (_name, asked, answered) => expect(decode(asked)).toEqual({ data: '', answers: show(hex(answered)) }));

  test('a peer that asks again at each refusal is soon left unanswered, until it sends data', () => {
    expect(decode('fffb01'.repeat(100)).answers).toBe('fffe01'.repeat(8));
    expect(decode('fffb01 41'.repeat(100)).answers).toBe('fffe01'.repeat(100));
    expect(decode('fffd06'.repeat(100)).answers).toBe('fffc06'.repeat(100));
  });

  test('two codecs fall silent, whatever one of them is told', () => {
    const command = fc.tuple(fc.constant(255), fc.integer({ min: 251, max: 254 }), fc.nat(6));
    const fallsSilent = fc.property(fc.array(command), (commands) => {
      const sides = [new TelnetCodec(), new TelnetCodec()];
      let said = commands.flat();
      for (let turn = 0; turn < 20; turn++) said = sides[turn % 2].decode(Uint8Array.from(said)).answers;
      expect(said).toEqual([]);
    });
    fc.assert(fallsSilent, SETTINGS);
  });
});

test.each([
  ['a doubled FF is one', '41 ffff ffff 42', '41ffff42'],
  ['commands are taken out', '41 fff1 fff9 fff2 42', '4142'],
  ['so is a subnegotiation, with an FF F0 among its parameters', '41 fffa 18 ffff f0 01 fff0 42', '4142'],
  ['another command ends a subnegotiation that lacks its end', 'fffa 18 01 fffc01 42', '42'],
  ['a command that is cut off is nothing', '41 fffb', '41'],
])('%s', (_name, given, data) => expect(decode(given)).toEqual({ data, answers: '' }));

test.each([
  ['outside binary mode', TEXT_MODE, '0d00 41 0d0a 0d0000 0d00'],
  ['once binary mode is off again', `${BINARY_MODE} fffc00 fffe00`, '0d00 41 0d0a 0d0000 0d00'],
  ['in binary mode', BINARY_MODE, '0d 41 0d0a 0d00 0d'],
  ['with a peer that never negotiates', NO_TELNET, '0d 41 0d0a 0d00 0d'],
])('a CR %s', (_name, opening, wire) => {
  const data = '0d410d0a0d000d';
  expect(show(after(opening).encode(hex(data)))).toBe(show(hex(wire)));
  expect(decode(wire, opening).data).toBe(data);
});

test('each direction has its own mode', () => {
  expect([show(after('fffb00').encode(hex('0d'))), decode('0d00', 'fffb00').data]).toEqual(['0d00', '0d00']);
  expect([show(after('fffd00').encode(hex('0d'))), decode('0d00', 'fffd00').data]).toEqual(['0d', '0d']);
});

describe('for any bytes', () => {
  const byte = fc.oneof(fc.constantFrom(255, 255, 0, 3, 10, 13, 240, 250, 251, 252, 253, 254), fc.nat(255));
  const chunks = fc.array(fc.array(byte, { maxLength: 8 }), { maxLength: 40, size: 'max' });

  test('the data and the answers are the same however the input is cut', () => {
    const isSame = fc.property(chunks, fc.integer({ min: 1, max: 9 }), (pieces, step) => {
      expect(decodeAll(new TelnetCodec(), pieces, step)).toEqual(decodeAll(new TelnetCodec(), [pieces.flat()]));
    });
    fc.assert(isSame, SETTINGS);
  });

  test.each([BINARY_MODE, TEXT_MODE, NO_TELNET])('what is encoded after "%s" decodes as itself', (opening) => {
    const readsBack = fc.property(chunks, (pieces) => {
      const sender = after(opening);
      const wire = pieces.map((piece) => sender.encode(Uint8Array.from(piece)));
      expect(decodeAll(after(opening), wire)).toEqual({ data: show(pieces.flat()), answers: '' });
    });
    fc.assert(readsBack, SETTINGS);
  });
});

test('a subnegotiation that goes on and on is read in steps, and leaves nothing behind', () => {
  const codec = after('fffa18');
  const chunk = Buffer.alloc(64 * 1024, 'x');
  expect(codec.decode(chunk, 1000)).toMatchObject({ used: 1000, data: { length: 0 } });
  const before = process.memoryUsage();
  for (let count = 0; count < 512; count++) codec.decode(chunk);
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  expect(heapUsed + arrayBuffers - before.heapUsed - before.arrayBuffers).toBeLessThan(16 * 1024 * 1024);
  expect(decodeAll(codec, [hex('fff0 41')]).data).toBe('41');
});
