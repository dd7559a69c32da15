import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { bytesWorthReading } from '../../../shared/detect/capture.js';
import { bytes, text } from '../framing/replay.js';
import { connection, LINKS, pcap, pcapng, read } from './packets.js';
import { sample, TURNS } from './samples.js';

const SEGMENTS = connection(TURNS);
const timesOf = (file) => read(file).conversations[0].chunks.map(({ time }) => time);

describe('files from real tools', () => {
  it.each([
    ['ipv4.pcap', 'pcap', '127.0.0.1:36133', 21.386],
    ['modified.pcap', 'pcap', '127.0.0.1:36133', 21.386],
    ['raw-ip.pcapng', 'pcapng', '127.0.0.1:36133', 21.386],
    ['ipv6-nano.pcap', 'pcap', '[::1]:34307', 20.878],
  ])('reads %s', (name, format, backend, greetedAt) => {
    const conversation = { turns: TURNS, addresses: { backend }, fromStart: true, closedBy: 'client', notes: [] };
    expect(read(sample(name))).toMatchObject({ format, notes: [], conversations: [conversation] });
    expect(timesOf(sample(name))[0]).toBeCloseTo(greetedAt, 2);
  });

  it('reads every section and interface', () => {
    expect(read(sample('sections.pcapng')).conversations).toMatchObject([{ turns: TURNS }, { turns: TURNS }]);
    const datagrams = [
      ['client', 'one'],
      ['backend', 're:one'],
      ['client', 'two'],
      ['backend', 're:two'],
    ];
    expect(read(sample('merged.pcapng')).conversations).toMatchObject([
      { turns: TURNS },
      { turns: TURNS },
      { turns: datagrams, datagrams: true, sidesGuessed: true },
    ]);
  });

  it('keeps to the port that is asked for', () => {
    const file = sample('merged.pcapng');
    expect(read(file, undefined, 34_307).conversations).toMatchObject([{ addresses: { backend: '[::1]:34307' } }]);
    expect(() => read(file, undefined, 1)).toThrow(/no TCP or UDP packet on port 1: leave out --port/);
  });

  it('says that the sides are a guess when there is no handshake', () => {
    expect(read(sample('text2pcap.pcapng')).conversations).toMatchObject([
      {
        turns: [
          ['client', 'SI\r\n'],
          ['backend', 'OK\r\n'],
          ['client', 'S'],
        ],
        fromStart: false,
        sidesGuessed: true,
        notes: [expect.stringMatching(/:4001 as the backend is a guess/)],
      },
    ]);
  });

  it.each([
    ['dropped.pcapng', [], /after 7 bytes from the backend, because a packet is missing/],
    ['snap-length.pcapng', [['backend', TURNS[2][1].slice(0, 30)]], /after 37 bytes .* snap length/],
  ])('stops both directions where %s lacks bytes', (name, part, note) => {
    expect(read(sample(name)).conversations).toMatchObject([
      { turns: [...TURNS.slice(0, 2), ...part], notes: [expect.stringMatching(note)] },
    ]);
  });
});

it.each(Object.entries(LINKS))('reads IPv4 and IPv6 over %s', (_, link) => {
  const segments = [...SEGMENTS, ...connection(TURNS, { version: 6 })];
  expect(read(pcap(segments, { link })).conversations).toMatchObject([
    { turns: TURNS, addresses: { client: '192.0.2.1:50000', backend: '192.0.2.2:4001' }, notes: [] },
    { turns: TURNS, addresses: { client: '[2001:db8::1]:50000', backend: '[2001:db8::2]:4001' }, notes: [] },
  ]);
});

describe.each([true, false])('little-endian: %s', (little) => {
  it.each([true, false])('reads the times of pcap (nanoseconds: %s)', (nano) => {
    expect(timesOf(pcap(SEGMENTS, { little, nano }))).toEqual([4.5, 6, 7.5, 9, 10.5]);
  });

  it("reads each pcapng interface's own link and clock", () => {
    const interfaces = [
      { resolution: 9, link: LINKS['Linux cooked v2'] },
      { resolution: 0x80 | 10, link: LINKS['raw IP'] },
      { resolution: 3, offset: 1_700_000_000 },
      {},
    ];
    expect(timesOf(pcapng(SEGMENTS, { little, interfaces }))).toEqual([375, 500, 625, 750, 875]);
  });

  it('reads a section in the other byte order, with other interfaces and no times', () => {
    const interfaces = [{ link: LINKS['raw IP'] }];
    const second = pcapng(connection(TURNS, { version: 6 }), { little: !little, interfaces, simple: true });
    const { conversations } = read(Buffer.concat([pcapng(SEGMENTS, { little }), second]));
    expect(conversations).toMatchObject([{ turns: TURNS }, { turns: TURNS }]);
    expect(conversations[1].chunks[0]).not.toHaveProperty('time');
  });
});

it.each([
  ['the snap length', { snap: 50 }, {}, /snap length/],
  ['IPv4 fragments', {}, { isFragment: true }, /fragments/],
  ['IPv6 fragments', {}, { isFragment: true, version: 6 }, /fragments/],
])('leaves out a datagram that is cut by %s', (_, options, long, cause) => {
  const whole = { from: 'backend', data: 'ok', version: long.version };
  const cut = { from: 'backend', data: 'a longer one', ...long };
  expect(read(pcap([whole, cut], options)).conversations).toMatchObject([
    { turns: [['backend', 'ok']], notes: [expect.stringMatching(cause)] },
  ]);
  expect(() => read(pcap([cut], options))).toThrow(cause);
});

it('reads the interfaces that it can, and counts the rest', () => {
  const interfaces = [{}, { link: [220, (packet) => packet] }];
  expect(
    read(
      pcapng(
        SEGMENTS.flatMap((each) => [each, each]),
        { interfaces },
      ),
    ),
  ).toMatchObject({
    conversations: [{ turns: TURNS }],
    notes: ['11 packets were skipped, since link type 220 (USB) cannot be read.'],
  });
});

it('takes either name for either file, and reads more of them than of text', () => {
  expect(read(pcapng(SEGMENTS), 'pcap').format).toBe('pcapng');
  expect(read(pcap(SEGMENTS), 'raw')).toBeUndefined();
  expect(() => read(bytes('OK\r\n'), 'pcap')).toThrow(/does not begin as pcap/);
  expect(bytesWorthReading(pcap([]))).toBe(256 * 2 ** 20);
  expect(bytesWorthReading(pcap([]), 'raw')).toBe(4 * 2 ** 20);
});

it.each([
  ['a conversation', SEGMENTS],
  ['no payload', connection([])],
])('does not say that a file ends where the limit cut it, after %s', (_, segments) => {
  const start = pcapng(segments);
  const file = Buffer.alloc(256 * 2 ** 20 + 1);
  start.copy(file);
  // Two blocks of an unknown type, of which the second crosses the limit.
  const size = 128 * 2 ** 20;
  for (const at of [start.length, start.length + size]) {
    file.writeUInt32LE(99, at);
    file.writeUInt32LE(size, at + 4);
  }
  file.writeUInt32LE(size, start.length + size - 4);
  let said = '';
  try {
    said = read(file).notes.join(' ');
  } catch (error) {
    said = error.message;
  }
  expect(said).toMatch(/Only the first 256 MiB of the file were read\.$/);
});

it.each([
  [/gzip: run gunzip/, gzipSync(sample('ipv4.pcap'))],
  [/snoop capture: convert it with editcap/, sample('snoop.cap')],
  [/Network Monitor capture: convert it with editcap/, sample('netmon.cap')],
  [/link type 127 \(Wi-Fi\).*capture on an Ethernet/, pcap(SEGMENTS, { link: [127, (packet) => packet] })],
  [/saved as text.*tcpdump -w/, Buffer.from(`\ufeff${text(sample('ipv4.pcap'))}`, 'utf16le')],
  [/saved as text.*as binary/, bytes(text(sample('merged.pcapng')).replaceAll('\n', '\r\n'))],
  [/ends inside its header/, pcap([]).subarray(0, 20)],
  [/holds no packets/, pcap([])],
  [/holds no TCP payload/, pcap(connection([]))],
  [/lacks the bytes.*tcpdump -s 0/, pcap(SEGMENTS, { snap: 62 })],
  [/inside their headers.*tcpdump -s 0/, pcap(SEGMENTS, { snap: 40 })],
  [/could be read from the capture. The file ends inside/, pcap(SEGMENTS).subarray(0, 60)],
])('refuses a file with %s', (message, file) => {
  expect(() => read(file)).toThrow(
    expect.objectContaining({ code: 'BAD_CONFIG', message: expect.stringMatching(message) }),
  );
});
