import { describe, expect, it } from 'vitest';
import { parseCapture } from '../../../shared/detect/capture.js';
import { bytes, hex, text, vectors } from '../framing/replay.js';
import { makeCapture, makeNoise } from './generator.js';
import { read } from './packets.js';
import { ENCODINGS, sample, TURNS } from './samples.js';

const textOf = (name) => sample(name).toString().replaceAll('\r\n', '\n');
const only = (content, format) => read(Buffer.from(content), format).conversations[0];
/** What Wireshark's window saves: tshark's lines with no title, and an indent of spaces. */
const saved = (name, indent) => textOf(name).split('\n').slice(6, -2).join('\n').replaceAll('\t', indent);
const EXCHANGE = [
  ['client', '\x02S\x03'],
  ['backend', '\x02\x31\x03'],
];

describe.each(Object.entries(ENCODINGS))('in %s', (_, encode) => {
  it.each([
    ['tcpdump-X.txt', 'tcpdump'],
    ['tcpdump-XXevv.txt', 'tcpdump'],
    ['tshark-Px.txt', 'tcpdump'],
    ['follow-hex.txt', 'follow'],
    ['follow-raw.txt', 'follow'],
    ['follow-yaml.txt', 'follow'],
    ['follow-listed.txt', 'follow'],
    ['socat-x.txt', 'socat'],
    ['socat-xv.txt', 'socat'],
  ])('reads %s', (name, format) => {
    expect(read(encode(textOf(name)))).toMatchObject({ format, notes: [], conversations: [{ turns: TURNS }] });
  });

  it('reads a saved hex dump of a stream, a log, and spelled bytes', () => {
    expect(read(encode(saved('follow-hex.txt', '    '))).conversations).toMatchObject([{ turns: TURNS }]);
    expect(read(encode('[10:01:02] TX: 02 53 03\n[10:01:03] RX: 02 31 03\n')).conversations[0].turns).toEqual(EXCHANGE);
    expect(read(encode('OK<CR><LF>\n')).conversations[0].turns).toEqual([['backend', 'OK\r\n']]);
  });
});

it.each([
  ['tcpdump-X.txt', 104.755],
  ['follow-yaml.txt', 83.369],
  ['socat-xv.txt', 82.025],
])('keeps the times of %s', (name, last) => {
  expect(only(textOf(name)).chunks.at(-1).time).toBeCloseTo(last, 2);
});

it.each(['tcpdump-X.txt', 'follow-hex.txt', 'socat-xv.txt'])('reads %s with no-break spaces', (name) => {
  expect(only(textOf(name).replaceAll(' ', '\u00a0')).turns).toEqual(TURNS);
});

describe('Follow Stream', () => {
  it('reads the raw view, which has no directions, as one side or as turns', () => {
    const file = bytes(saved('follow-raw.txt', ''));
    expect(read(file)).toBeUndefined();
    expect(parseCapture(file)).toMatchObject([{ format: 'hex', notes: [expect.stringMatching(/--format follow/)] }]);
    expect(only('025303\n023103\n', 'follow')).toMatchObject({ turns: EXCHANGE, sidesGuessed: true });
  });

  it('reads C arrays', () => {
    const arrays =
      'char peer0_0[] = { /* Packet 4 */\n0x02, 0x53, 0x03 };\nchar peer1_0[] = {\n0x02, 0x31, \n0x03 };\n';
    expect(only(arrays).turns).toEqual(EXCHANGE);
  });

  it('does not take base64 for a comment', () => {
    expect(only(textOf('follow-yaml.txt').replace('UkVBRFkNCg==', '//0Y')).turns[0]).toEqual([
      'backend',
      '\xff\xfd\x18',
    ]);
  });

  it("does not take Wireshark's words about missing bytes for the backend's", () => {
    const { turns, notes } = only(textOf('follow-dropped.txt'));
    expect(turns.filter(([from]) => from === 'backend')).toEqual([TURNS[0]]);
    expect(notes.at(-1)).toMatch(/bytes from the backend are missing/);
  });

  it('picks a stream by its port, or says that it cannot', () => {
    const two = bytes(textOf('follow-hex.txt') + textOf('follow-raw.txt'));
    expect(read(two, undefined, 36_133).conversations).toMatchObject([{ addresses: { backend: '127.0.0.1:36133' } }]);
    expect(() => read(two, undefined, 1)).toThrow(/on port 1/);
    expect(read(sample('socat-x.txt'), undefined, 1).notes).toEqual([expect.stringMatching(/--port had no effect/)]);
  });
});

describe('a log', () => {
  it.each([
    '24.12.2026 10:01:02.123 [TX] - 02 53 03 \n24.12.2026 10:01:02.223 [RX] - 02 31 03 ',
    '10:01:02,123 DEBUG SEND: 0x2 0x53 0x3\n10:01:02,124 DEBUG Changing state\n10:01:02,133 DEBUG RECV: 0x2 0x31 0x3',
    '10:01:02 TX (3 bytes): 02 53 03\n10:01:03 RX [3]: 02 31 03',
    '10:01:02 TX 10: 02 53 03\n10:01:03 RX 11: 02 31 03',
    '10:01:02 TX: 02 53 03   .S.\n10:01:03 RX: 02 31\n   03',
    '10:01:02 >> 025303\n10:01:03 << 023103',
    '10:01:02 PC -> DEV: 02 53 03\n10:01:03 PC <- DEV: 02 31 03',
    '10:01:02 till 02 53 03\n10:01:03 scale 02 31 03',
    '10:01:02 TX: <STX>S<ETX>\n10:01:03 RX: <STX>1<ETX>',
    '10:01:02 TX: 02 53 03\n10:01:03 RX: <STX>1<ETX>',
    'TX: 02 53 03\n24-12-2026 link is up\nRX: 02 31 03',
    'OUT: 02 53 03\nIN: 02 31 03',
    'TX 10:01:02 02 53 03\nRX [10:01:03.5]: 02 31 03',
    'TX;02 53 03;10:01:02\nRX;02 31 03;10:01:03',
    'Tx:000001-02 53 03\nRx:000002-02 31 03',
    'TX <Buffer 02 53 03>\nRX <Buffer 02 31 03>',
    "sent b'\\x02S\\x03'\nreceived b'\\x021\\x03'",
    'time,dir,data\n10:01:02,TX,02 53 03\n10:01:03,RX,02 31 03',
    '"10:01:02","TX","02 53 03"\n"10:01:03","RX","02 31 03"',
    '> 00000000 02 53 03          # .S.\n< 00000000 02 31 03          # .1.',
    '=> Send data, 3 bytes (0x3)\n0000: 02 53 03    .S.\n<= Recv data, 3 bytes (0x3)\n0000: 02 31 03    .1.',
  ])('is read from %j', (log) => {
    expect(only(log)).toMatchObject({ turns: EXCHANGE, sidesGuessed: true });
  });

  it.each(['[23:59:59] RX: 02 53 03\n[00:00:01] RX: 02 54 03', '[10:01:02] 02 53 03\n[10:01:04] 02 54 03'])(
    "with one direction is the backend's: %j",
    (log) => {
      const turns = [
        ['backend', '\x02S\x03'],
        ['backend', '\x02T\x03'],
      ];
      expect(only(log)).toMatchObject({ turns, chunks: [{ time: 0 }, { time: 2000 }] });
    },
  );

  it.each([
    'RX: 02 31 0',
    'RX: 02 31 03 ...',
    'RX: 02 31 03  ...',
    'RX: 02 31 03 (truncated)',
    'RX (9 bytes): 02 31 03',
    'RX <Buffer 02 31 03 ... 10 more bytes>',
  ])('stops at %j, and says so', (line) => {
    const { turns, notes } = only(`TX: 02 53 03\n${line}\nTX: 02 53 03\n`);
    expect(turns).toEqual([EXCHANGE[0]]);
    expect(notes).toContainEqual(expect.stringMatching(/stopped at line 2/));
  });

  it.each([
    '[02][53][03][FF]\n<02><31><03><FF>',
    '[0000]   53 49 0D 0A    SI..',
    'read(3, "OK\\r\\n", 64) = 4',
    'OK^M\n',
  ])('in the unknown form %j is raw, with a warning', (log) => {
    expect(read(bytes(log))).toBeUndefined();
    expect(parseCapture(bytes(log))).toMatchObject([
      { format: 'raw', notes: [expect.stringMatching(/If it is a log/)] },
    ]);
  });
});

it.each([
  ['A<CR><LF>B<CR><LF>', 'A\r\nB\r\n'],
  ['[STX]12[ETX]\n[STX]13[ETX]\n', '\x0212\x03\x0213\x03'],
  ['A<CR> <LF>  \n', 'A\r\n'],
  ['# a remark\n# 12.5<CR><LF>\n', '# 12.5\r\n'],
  ['A\\r\\n\nB\\r\\n\n', 'A\r\nB\r\n'],
  ['A\u240d\u240a\n', 'A\r\n'],
  ['{"a":1}<LF>\n', '{"a":1}\n'],
])('reads the spelled bytes of %j', (content, meant) => {
  expect(
    only(content)
      .turns.map(([, data]) => data)
      .join(''),
  ).toBe(meant);
});

it('points out lines that may be headings', () => {
  expect(only('Scale log\nA<CR><LF>\nB<CR><LF>\n').notes.at(-1)).toMatch(/\(1\) were read too/);
});

it.each([
  [/tcpdump -A.*tcpdump -X/, textOf('tcpdump-A.txt')],
  [/line 5 does not follow/, textOf('tcpdump-X.txt').split('\n').toSpliced(0, 0, '', '').toSpliced(4, 1).join('\n')],
  [/ascii view shows a dot/, textOf('follow-ascii.txt')],
  [/is a row missing/, textOf('follow-hex.txt').replace(/\t00000017.*\n/, '')],
  [/run socat with -x/, textOf('socat-v.txt')],
  [/does not show line ends/, '[10:01:02] TX: SI\n[10:01:03] RX: S S 12.5 g\n'],
  [/does not show line ends/, '10:01:02 DEBUG scale RX: S S 12.5 g\n'],
  [/may be decimal/, '10:01:02 TX: [83, 73, 13, 10]\n10:01:03 RX: [79, 75, 13, 10]\n'],
])('refuses text with %s', (message, content) => {
  expect(() => only(content)).toThrow(
    expect.objectContaining({ code: 'BAD_CONFIG', message: expect.stringMatching(message) }),
  );
});

describe('what is no conversation', () => {
  it.each([
    'READ E2003412B802011526\r\nREAD E2003412B802011527\r\n',
    '10:01:02 24 12 06\r\n10:01:03 24 12 07\r\n',
    '{"rx":"02 53 03","end":"<CR><LF>"}\n',
    '<13>Dec 24 10:01:02 host app: received 12 34 56\n',
    '<msg><CR>1</CR></msg>\n',
    '{"a":1}{"b":"cut\\n',
    '\0\x31\xa1\x7f\x24\x16\xc5\xbe',
    '02 53 03,TX,10:01:02\n02 31 03,RX,10:01:03\n',
    '00000000: 4f4b 3c43 523e                           OK<CR>\n',
    '# it ends with <CR><LF>\n4f4b0d0a\n',
    '  4f 4b\n    0d 0a\n',
    '\\x4f\\x4b\\x0d\\x0a',
    '',
  ])('is left to parseCapture: %j', (content) => {
    expect(read(bytes(content))).toBeUndefined();
  });

  it("includes real servers' replies, and generated captures, raw and in hex", () => {
    const replies = vectors('captures').map((vector) => hex(vector.replies.join('')));
    const generated = Array.from({ length: 150 }, (_, seed) => [makeCapture(seed).bytes, makeNoise(seed)]).flat();
    const files = [...replies, ...generated].flatMap((raw) => [raw, bytes(Buffer.from(raw).toString('hex'))]);
    expect(files.filter((file) => read(file)).map(text)).toEqual([]);
  });
});
