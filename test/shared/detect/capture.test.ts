import { describe, expect, it } from 'vitest';
import { parseCapture } from '../../../shared/detect/capture.js';
import { bytes, text, thrownBy } from '../framing/replay.js';
import { ENCODINGS } from './samples.js';

const read = (file, format) => parseCapture(file, format).map((capture) => [capture.format, text(capture.bytes)]);

/** Its text column could pass for hex, and its middle rows repeat. */
const DUMPED = `cafe 12 34 |ab|\n${'\0'.repeat(48)}ab cd`;
const DUMPS = {
  xxd: `00000000: 6361 6665 2031 3220 3334 207c 6162 7c0a  cafe 12 34 |ab|.
00000010: 0000 0000 0000 0000 0000 0000 0000 0000  ................
*
00000040: 6162 2063 64                             ab cd
`,
  'hexdump -C': `$ hexdump -C capture.bin
00000000  63 61 66 65 20 31 32 20  33 34 20 7c 61 62 7c 0a  |cafe 12 34 |ab|.|
00000010  00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|
*
00000040  61 62 20 63 64                                    |ab cd|
00000045
`,
  od: `000000 63 61 66 65 20 31 32 20 33 34 20 7c 61 62 7c 0a  >cafe 12 34 |ab|.<
000010 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00  >................<
*
000040 61 62 20 63 64                                   >ab cd<
000045
`,
};

describe.each(Object.entries(ENCODINGS))('in %s', (_, encode) => {
  it.each(Object.entries(DUMPS))('reads %s', (_tool, dump) => {
    expect(read(encode(dump))).toEqual([['dump', DUMPED]]);
  });

  it('reads hex text', () => {
    expect(read(encode('4f4b\n0d0a\n'))).toEqual([['hex', 'OK\r\n']]);
  });
});

it.each([
  '4F 4B 0D 0A',
  '4f:4b:0d:0a',
  '4F-4B-0D-0A',
  '\\x4f\\x4b\\x0d\\x0a',
  '{ 0x4f, 0x4B, 0xd, 0xa };',
  '<Buffer 4f 4b 0d 0a>',
  'hex:4f4b0d0a',
  '# reply\n4f4b 0d0a',
])('reads the pasted hex %j', (pasted) => {
  expect(read(bytes(pasted))).toEqual([['hex', 'OK\r\n']]);
});

it.each(['00 00 00 02 4f 4b', '0000 0002 4f4b', '00000002 4f4b'])(
  'does not take the zeros of %j for an offset',
  (pasted) => {
    expect(read(bytes(pasted))).toEqual([['hex', '\0\0\0\x02OK']]);
  },
);

it.each(['OK\r\n', '\0\x01a\0\x01b', '[12,34][56]', '\xff\xfe\x01', '12.5\n', ''])('leaves %j raw', (content) => {
  expect(read(bytes(content))).toEqual([['raw', content]]);
});

it('offers both readings of decimal digits, unless told the format', () => {
  expect(read(bytes('31\n32\n'))).toEqual([
    ['hex', '12'],
    ['raw', '31\n32\n'],
  ]);
  expect(read(bytes('31\n'), 'raw')).toEqual([['raw', '31\n']]);
});

it.each([
  [DUMPS.xxd.replace('*\n', ''), /line 3 .* is one missing/],
  [`${DUMPS.xxd}and so on`, /line 5 .* not an offset/],
  [DUMPS.xxd.replace('00000040', 'ffffff40'), /over 4 MiB/],
  ['0000000 4b4f 0a0d\n0000004\n', /hexdump -C/],
])('refuses a dump that it cannot trust (%#)', (dump, message) => {
  expect(thrownBy(() => parseCapture(bytes(dump)))).toMatchObject({
    code: 'BAD_CONFIG',
    message: expect.stringMatching(message),
  });
});
