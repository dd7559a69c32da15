import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { describeFraming } from '../../../shared/detect/describe.js';
import { detectFramings } from '../../../shared/detect/detect.js';
import { framingHint } from '../../../shared/detect/hint.js';
import { bytes, hex, vectors } from '../framing/replay.js';
import { makeNoise } from './generator.js';

it.each([
  ['resp', 'resp'],
  ['memcached-text', 'memcached'],
  ['dns-tcp', { type: 'length', size: 2 }],
  ['mqtt', 'mqtt'],
  ['modbus-tcp', { type: 'length', size: 2, offset: 4, verbatim: true }],
  ['hl7-mllp', 'mllp'],
  ['postfix-policy', 'blank-line'],
  ['lsp', 'content-length'],
])('recognises real %s replies', (protocol, framing) => {
  const replies = vectors('captures').flatMap((row) => (row.protocol === protocol ? row.replies : []));
  const [best] = detectFramings(hex(replies.join('')));
  expect([best.framing, best.frames]).toEqual([framing, replies.length]);
});

it.each([
  ['JSON lines as lines', '{"a":1}\n{"a":2}\n{"a":3}\n', 'lf'],
  ['signed readings as lines, not RESP', '+0012.5\r\n+0012.6\r\n-0001.0\r\n', 'crlf'],
  ['lines joined part-way', `2.5 kg\r\n${'  12.5 kg\r\n'.repeat(8)}`, 'crlf'],
  ['STX frames joined part-way', `kg\x03${'\x02 12.5 kg\x03'.repeat(6)}`, { type: 'stx-etx', junk: 'skip' }],
  ['STX frames that hold lines', '\x02a1\r\n\x03\x02b22\r\n\x03\x02c333\r\n\x03\x02d\r\n\x03', 'stx-etx'],
  ['a prompt', 'ok\r\n> ready now\r\n> 17\r\n> no such item\r\n> ok\r\n> ', { type: 'delimiter', end: 'hex:0d0a3e20' }],
  ['semicolons', 'a=1;b=22;c=333;dd=4;e=5;', { type: 'delimiter', end: 'hex:3b' }],
  [
    'a lab analyser',
    '\x05\x021A\x0375\r\n\x022BC\x1700\r\n\x023DE\x0311\r\n\x04',
    expect.objectContaining({ trailer: 4 }),
  ],
])('reads %s', (_, capture, framing) => {
  const [best] = detectFramings(bytes(capture));
  expect(best.framing).toEqual(framing);
  expect(parse(describeFraming(best.framing))).toEqual(best.framing);
});

it.each(['', 'OK\r\n', '\0'.repeat(100), 'No framing here, just words. And more, and more. So it goes on'])(
  'finds nothing in %j',
  (capture) => {
    expect(detectFramings(bytes(capture))).toEqual([]);
  },
);

it('looks further when frames are large, and counts them in the whole capture', () => {
  const frameOf = (size) => Buffer.concat([hex(size.toString(16).padStart(8, '0')), Buffer.alloc(size, 'payload ')]);
  const [best] = detectFramings(Buffer.concat([200_000, 150_001, 300_002, 1_100_003, 7].map(frameOf)));
  expect(best).toMatchObject({ framing: { type: 'length', size: 4 }, frames: 5 });
});

it('drops a framing that fails beyond the part that it searched', () => {
  const capture = bytes(`${'5:hello,'.repeat(3000)}oops`);
  expect(detectFramings(capture).map(({ framing }) => framing)).not.toContain('netstring');
});

describe('hint', () => {
  it.each([
    ['OK\r', '{ type: delimiter, end: "hex:0d" }'],
    ['HELLO\r\nWOR', 'crlf'],
    ['\x05\0\0\0hello', '{ type: length, size: 4, endian: little }'],
    ['\x02AB\x03', 'stx-etx'],
    ['{"a":1}', 'json'],
  ])('names the framing of %j', (sample, framing) => {
    expect(framingHint(bytes(sample))).toBe(`they look like framing: ${framing}`);
  });

  it.each(['', 'A', 'HELLO', 'pin=1;pin=22;pin=333;pin=4;'])('says nothing of %j', (sample) => {
    expect(framingHint(bytes(sample))).toBeUndefined();
  });

  it('seldom says anything of random bytes', () => {
    const hints = Array.from({ length: 300 }, (_, seed) => framingHint(makeNoise(seed))).filter(Boolean);
    expect(hints.length).toBeLessThanOrEqual(3);
  });
});
