import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { anyText } from '../../shared/framing/arbitraries.js';
import { bytes, cutAt, hex, text, thrownBy } from '../../shared/framing/replay.js';
import { read, resolved, written } from './framing.js';

const h = (digits) => text(hex(digits));
const SHORT = { type: 'length', size: 1 };
const NMEA = { checksum: { algorithm: 'xor', from: 1, marker: '*', encoding: 'hex' } };
const GLL = '$GPGLL,4916.45,N,12311.12,W,225444,A';
const LRC_AFTER_ETX = {
  framing: { type: 'stx-etx', trailer: 1, control: ['\x06', '\x15'], verbatim: true },
  checksum: { algorithm: 'xor', from: 1 },
};
const under = (checksum, more) => ({ framing: SHORT, checksum, ...more });
const received = (route, wire) => read(resolved(route).framing, [wire]);
const counted = (payload) => text(createFraming(SHORT).encode(bytes(payload)));

test.each([
  ['xor', '31'],
  ['SUM8', 'dd'],
  ['lrc', '23'],
  ['sum16', '01dd'],
  ['crc-16/modbus', '4b37'],
  ['CRC16_Modbus', '4b37'],
  ['X-25', '906e'],
  ['CRC-16/CCITT-FALSE', '29b1'],
  ['crc32', 'cbf43926'],
  ['crc-5/usb', '19'],
  ['crc-12/umts', '0daf'],
  ['crc-82/darc', '009ea83f625023801fd612'],
  [{ algorithm: 'crc-16/modbus', endian: 'little' }, '374b'],
  [{ algorithm: 'crc-16/arc', size: 4 }, '0000bb3d'],
  [{ algorithm: 'crc-16/arc', size: 3, endian: 'little' }, '3dbb00'],
  [{ algorithm: 'sum16', size: 1 }, 'dd'],
  [{ algorithm: 'crc-16/modbus', encoding: 'hex', endian: 'little' }, '33373442'],
  [(covered) => covered.readUInt8(covered.length - 1), '39'],
  [(covered) => covered.subarray(0, 3), '313233'],
  [{ algorithm: (covered) => -covered.length, size: 2 }, 'fff7'],
  [{ algorithm: () => 2n ** 63n + 1n, size: 8, endian: 'little' }, '0100000000000080'],
])('%j of 123456789 is %s', (checksum, sum) => {
  const route = under(checksum);
  const frame = counted(`123456789${h(sum)}`);
  expect(written(route, '123456789')).toBe(frame);
  expect(received(route, frame)).toEqual({ frames: ['123456789'] });
});

test.each([
  ['NMEA', NMEA, GLL, `${GLL}*31\r\n`],
  ['an LRC after ETX', LRC_AFTER_ETX, '\x02AB\x03', '\x02AB\x03\0'],
  ['an LRC that equals ETX', LRC_AFTER_ETX, '\x02AA\x03', '\x02AA\x03\x03'],
  ['a control byte', LRC_AFTER_ETX, '\x06', '\x06'],
  ['SLIP, which escapes it', { framing: 'slip', checksum: 'sum8' }, '``', h('c0 60 60 db dc c0')],
  ['COBS, which stuffs it', { framing: 'cobs', checksum: 'xor' }, 'aa', h('03 61 61 01 00')],
  ['a body, whose count has it', { framing: { type: 'lf', body: '^(\\d)$' }, checksum: 'xor' }, '2\n\n', '2\n\n2\n'],
  ['hex in EBCDIC', under({ algorithm: 'sum8', encoding: 'hex' }, { charset: 'cp037' }), '\xa1', h('03 a1 c1 f1')],
  ['hex in UTF-16', under({ algorithm: 'xor', encoding: 'hex' }, { charset: 'utf-16le' }), 'J\0', '\x06J\x004\0A\0'],
  ['an empty payload', under('sum8'), '', '\x01\0'],
  ['an ignored keepalive', under('sum8', { ignore: '^$' }), '', '\0'],
  ["a heartbeat's keepalive", under('sum8', { heartbeat: { every: '5s', send: '', expect: '^$' } }), '', '\0'],
  ['a datagram', { upstream: 'udp://127.0.0.1:9', checksum: 'sum8', maxFrameSize: 2 }, '12', '12c'],
  ['a frame that ends with the stream', { framing: 'close', checksum: 'sum8' }, '12', '12c'],
])('both ways: %s', (_, route, payload, frame) => {
  expect(written(route, payload)).toBe(frame);
  expect(received(route, frame)).toEqual({ frames: [payload] });
});

test('hex is read in either case', () => {
  expect(received(NMEA, '$J*4a\r\n$J*4A\r\n')).toEqual({ frames: ['$J', '$J'] });
  const ebcdic = under({ algorithm: 'sum8', encoding: 'hex' }, { charset: 'cp037' });
  expect(received(ebcdic, h('03 a1 81 f1'))).toEqual({ frames: ['\xa1'] });
});

test('each side of a pair has its own control bytes', () => {
  const route = { framing: { send: { type: 'stx-etx', control: '\x06' }, receive: SHORT }, checksum: 'xor' };
  expect(written(route, '\x06')).toBe('\x06');
  expect(received(route, '\x01\x06').error.code).toBe('BAD_FRAME');
});

test('a frame that ends with a silence is checked', () => {
  const frames = [];
  const { framing } = resolved({ framing: { type: 'gap', ms: 20 }, checksum: 'sum8' });
  const decoder = framing.decoder((payload) => frames.push(text(payload)));
  decoder.push(bytes('12c'));
  decoder.silence();
  decoder.push(bytes('12'));
  expect([frames, framing.gapMs, thrownBy(() => decoder.silence()).code]).toEqual([['12'], 20, 'BAD_FRAME']);
});

test('a frame that is only thrown away is not checked', () => {
  let discarding = true;
  const frames = [];
  const decoder = resolved(NMEA).framing.decoder(
    (payload) => frames.push(text(payload)),
    () => discarding,
  );
  decoder.push(bytes('4,A*31\r\n'));
  discarding = false;
  decoder.push(bytes(`${GLL}*31\r\n`));
  expect(frames.slice(1)).toEqual([GLL]);
});

describe('only', () => {
  const only = (pattern) => ({ framing: 'lf', checksum: { algorithm: 'sum8', encoding: 'hex', only: pattern } });

  test.each(['^D', '^D.*;$', ';$', '^(?!OK$|READY$)', (payload) => payload.length === 3])(
    '%s is about the payload without its checksum',
    (pattern) => {
      const route = only(pattern);
      expect(['D1;', 'OK'].map((payload) => written(route, payload))).toEqual(['D1;B0\n', 'OK\n']);
      expect(received(route, 'D1;B0\nOK\n')).toEqual({ frames: ['D1;', 'OK'] });
      for (const damaged of ['D2;B0\n', 'D1;B?\n', 'D1;\n'])
        expect(received(route, damaged).error.code).toBe('BAD_FRAME');
    },
  );

  test('a frame is not taken for a payload and a checksum just because its start matches', () => {
    expect(received(only('^(?!READY$)'), 'READY\n')).toEqual({ frames: ['READY'] });
  });
});

describe('maxFrameSize is of the payload', () => {
  test.each([SHORT, 'lf', createFraming('lf')])('under framing %#', (framing) => {
    const route = { framing, maxFrameSize: 3, checksum: { algorithm: 'sum8', encoding: 'hex', only: '^D' } };
    const wire = (payload) => text(createFraming(framing).encode(bytes(payload)));
    const tooLarge = { code: 'FRAME_TOO_LARGE', message: expect.stringMatching(/maxFrameSize \(3\b/) };
    expect(received(route, written(route, 'D1;'))).toEqual({ frames: ['D1;'] });
    expect(thrownBy(() => written(route, 'D12;'))).toMatchObject(tooLarge);
    for (const payload of ['D12;E2', 'OKAY']) expect(received(route, wire(payload)).error).toMatchObject(tooLarge);
  });
});

describe('a wrong checksum', () => {
  const crc = (options) => under({ algorithm: 'crc-16/modbus', ...options });

  test.each([
    [
      crc(),
      counted('123456789\x4b\x38'),
      /^wrong checksum: the frame has 4B 38, and crc-16\/modbus gives 4B 37; it was/,
    ],
    [crc(), counted('123456789\x37\x4b'), /37 4B.*4B 37; it would fit with endian: little$/],
    [crc(), counted('ab123456789\x4b\x37'), /fit with from: 2$/],
    [crc({ from: 1 }), counted('123456789\x4b\x37'), /fit with from: 0$/],
    [crc(), counted('a123456789\x37\x4b\r\n'), /fit with endian: little and from: 1 and tail: 2$/],
    [crc(), counted('123456789\x6e\x90'), /fit with algorithm: crc-16\/ibm-sdlc and endian: little$/],
    [crc(), counted('1234567894B37'), /fit with encoding: hex$/],
    [under('lrc'), counted('123456789\x31'), /fit with algorithm: xor$/],
    [{ checksum: { algorithm: 'xor', encoding: 'hex' } }, `${GLL}*31\r\n`, /fit with from: 1 and marker: '\*'$/],
    [NMEA, `${GLL}*32\r\n`, /the frame has 32, and xor gives 31/],
    [NMEA, `${GLL}*3G\r\n`, /not hex digits, and xor gives 31/],
    [NMEA, `${GLL}\r\n`, /no 2A before its checksum.*checksum\.only/],
    [crc(), counted('a'), /1 bytes is too short for its checksum.*checksum\.only/],
    [crc(), counted(''), /empty frame.*ignore: '\^\$'/],
    [{ framing: 'lf', checksum: 'xor' }, 'ak\n\n', /seems to hold the delimiter/],
  ])('says what is known (%#)', (route, wire, message) => {
    const { frames, error } = received(route, wire);
    expect([frames, error.code]).toEqual([[], 'BAD_FRAME']);
    expect(error.redacted).toMatch(message);
    expect(error.message).toContain(`${error.redacted}; got `);
  });
});

test.each([
  [{ framing: 'lf', checksum: 'xor' }, 'ak', /checksum, 0A, would be read as a delimiter.*encoding: hex/],
  [{ framing: 'lf', checksum: 'xor' }, 'a\nb', /^the payload holds the delimiter 0A[^;]*$/],
  [under({ algorithm: 'xor', from: 2, tail: 1 }), 'ab', /too short: checksum.from and tail need at least 3/],
  [{ framing: { ...SHORT, verbatim: true }, checksum: 'sum16' }, '\x01a', /2-byte checksum.*count it in any length/],
  [under({ algorithm: () => 'ab', size: 1 }), 'a', /function in the route's "checksum" failed: it must return/],
  [under({ algorithm: async () => 1, size: 1 }), 'a', /cannot be async/],
  [under((covered) => covered[0] * 2), '\xff', /set checksum\.size/],
])('a payload that cannot be written says why (%#)', (route, payload, message) => {
  const error = thrownBy(() => written(route, payload));
  expect(error).toMatchObject({ code: 'BAD_PAYLOAD', message: expect.stringMatching(message) });
});

describe('under any options', () => {
  const checksums = fc.record(
    {
      algorithm: fc.constantFrom('xor', 'sum8', 'lrc', 'sum16', 'crc-16/modbus', 'crc-11', 'crc-32', 'crc-40/gsm'),
      from: fc.nat(2),
      tail: fc.nat(2),
      marker: fc.constantFrom('*', '\0;'),
      endian: fc.constantFrom('big', 'little'),
      encoding: fc.constantFrom('binary', 'hex'),
    },
    { requiredKeys: ['algorithm'] },
  );
  const framings = fc.constantFrom('length', 'slip', 'cobs', 'netstring', { type: 'stx-etx', escape: '\x10' });
  const payloads = fc.array(
    anyText.map((middle) => `ab${middle}yz`),
    { minLength: 1, maxLength: 4 },
  );
  const cuts = fc.array(fc.nat(), { maxLength: 12 });

  test('what is written reads back, however it is cut, at exactly the limit', () => {
    const property = fc.property(framings, checksums, payloads, cuts, (spec, checksum, sent, places) => {
      const maxFrameSize = Math.max(...sent.map(({ length }) => length));
      const { framing } = resolved({ framing: spec, checksum, maxFrameSize });
      const wire = Buffer.concat(sent.map((payload) => framing.encode(bytes(payload))));
      expect(read(framing, cutAt(wire, places))).toEqual({ frames: sent });
    });
    fc.assert(property, { seed: 13, numRuns: 200 });
  });

  test('a flipped bit is found, and only the frames before it are delivered', () => {
    const property = fc.property(framings, checksums, payloads, cuts, fc.nat(), (spec, checksum, sent, places, bit) => {
      const { framing } = resolved({ framing: spec, checksum });
      const { from = 0, tail = 0 } = checksum;
      const damaged = framing.seal(bytes(sent[0]));
      damaged[from + (bit % (damaged.length - from - tail))] ^= 1 << (bit % 5);
      const frames = sent.map((payload) => framing.encode(bytes(payload)));
      const wire = Buffer.concat([...frames, createFraming(spec).encode(damaged), ...frames]);
      expect(read(framing, cutAt(wire, places))).toMatchObject({ frames: sent, error: { code: 'BAD_FRAME' } });
    });
    fc.assert(property, { seed: 13, numRuns: 200 });
  });
});
