import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseCapture, readConversations } from '../../../shared/detect/capture.js';
import { CAPTURE_FORMATS } from '../../../shared/detect/formats.js';
import { bytes } from '../framing/replay.js';
import { connection, pcap, pcapng, read, turnsOf } from './packets.js';
import { SAMPLES, sample, TURNS } from './samples.js';

const RUNS = {
  seed: Number(process.env.CAPTURE_SEED ?? 20_261_224),
  numRuns: Number(process.env.CAPTURE_RUNS ?? 1000),
};
const SEGMENTS = connection(TURNS);

/** Gives undefined for a refusal. Any other error is a crash. */
function unlessRefused(action) {
  try {
    return action();
  } catch (error) {
    if (error.code !== 'BAD_CONFIG') throw error;
    return undefined;
  }
}

it('reads or refuses any damaged file, and passes on none of its control characters', () => {
  const files = [
    ...SAMPLES.map(sample),
    pcapng(SEGMENTS, { little: false, interfaces: [{ resolution: 9, offset: 1 }] }),
    bytes('[10:01:02] TX (3 bytes): 02 53 03\n[10:01:03] RX: <STX>1<ETX>\n'),
  ];
  const insert = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom(...['\0\0\0\0', '\xff\xff\xff\xff', '\n', '\x1b'].map(bytes)),
  );
  const edits = fc.array(fc.tuple(fc.nat(), insert, fc.option(fc.nat(40), { freq: 2 })), {
    minLength: 1,
    maxLength: 6,
  });
  const formats = fc.option(fc.constantFrom(...CAPTURE_FORMATS), { freq: 2, nil: undefined });
  let readable = 0;
  fc.assert(
    fc.property(fc.nat(files.length - 1), edits, formats, (which, changes, format) => {
      let file = files[which];
      for (const [place, added, removed] of changes) {
        const at = place % (file.length + 1);
        file = Buffer.concat([file.subarray(0, at), added, file.subarray(at + (removed ?? added.length))]);
      }
      const reading = unlessRefused(() => readConversations(file, format) ?? parseCapture(file, format));
      for (const { chunks, addresses, notes } of reading?.conversations ?? []) {
        readable++;
        expect(chunks.length).toBeGreaterThan(0);
        expect(chunks.every(({ bytes, time = 0 }) => bytes.length > 0 && time >= 0 && time < Infinity)).toBe(true);
        expect([...Object.values(addresses ?? {}), ...notes, ...reading.notes].join('')).toMatch(/^[ -~]*$/);
      }
    }),
    RUNS,
  );
  expect(readable).toBeGreaterThan(RUNS.numRuns / 10);
});

it.each([pcap, pcapng])('reads a file that is cut anywhere up to its last whole packet (%#)', (write) => {
  const file = write(SEGMENTS);
  const ends = SEGMENTS.map((_, index) => write(SEGMENTS.slice(0, index + 1)).length);
  for (let size = ends[3]; size < file.length; size += 3) {
    const { conversations, notes } = readConversations(file.subarray(0, size));
    expect(conversations.map(turnsOf)).toEqual([TURNS.slice(0, ends.filter((end) => end <= size).length - 3)]);
    expect(notes).toEqual(ends.includes(size) ? [] : [expect.stringMatching(/ends inside a packet/)]);
  }
});

it.each([pcap, pcapng])('leaves out a packet that has gained a byte (%#)', (write) => {
  const file = write(SEGMENTS);
  const at = file.indexOf('\n12.5');
  expect(read(Buffer.concat([file.subarray(0, at), bytes('\r'), file.subarray(at)]))).toMatchObject({
    conversations: [{ turns: TURNS.slice(0, 2) }],
    notes: [expect.stringMatching(/damaged at byte/)],
  });
});

it.each([pcap, pcapng])('stops at the zeros that a crash leaves (%#)', (write) => {
  expect(read(Buffer.concat([write(SEGMENTS), Buffer.alloc(4096)]))).toMatchObject({
    conversations: [{ turns: TURNS }],
    notes: [expect.stringMatching(/damaged at byte/)],
  });
});

/** A pcap file of `count` copies of one segment, each of which `change` may alter. */
function repeated(segment, count, change = () => {}) {
  const record = pcap([segment]).subarray(24);
  const records = Buffer.alloc(record.length * count, record);
  for (let index = 0; index < count; index++) change(records.subarray(index * record.length + 16 + 14 + 24), index);
  return Buffer.concat([pcap([]), records]);
}

it('bounds one conversation, even in reverse order, and still reads the next', () => {
  const long = repeated({ from: 'backend', seq: 0, data: 'ab', ports: [50_001, 23] }, 50_010, (tcp, index) =>
    tcp.writeUInt32BE(200_000 - 2 * index, 4),
  );
  const [first, second] = readConversations(Buffer.concat([long, pcap(SEGMENTS).subarray(24)])).conversations;
  expect(first.chunks.length).toBe(50_000);
  expect(first.notes).toContain('Only the first 50000 packets of this conversation were read.');
  expect(turnsOf(second)).toEqual(TURNS);
});

it('bounds the number of connections, and finds a later one by its port', () => {
  const scan = repeated(SEGMENTS[0], 10_001, (tcp, index) => tcp.writeUInt16BE(10_000 + index, 2));
  const file = Buffer.concat([scan, pcap(SEGMENTS).subarray(24)]);
  expect(() => read(file)).toThrow(/first 10000 connections were read. --port/);
  expect(read(file, undefined, 4001).conversations).toMatchObject([{ turns: TURNS }]);
});

it('reads whole lines from the first 4 MiB of a text', () => {
  const line = `RX: ${'0a'.repeat(50_000)}\n`;
  const { conversations, notes } = readConversations(bytes(line.repeat(43)), 'log');
  expect(notes).toEqual(['Only the first 4 MiB of the file were read.']);
  expect(conversations[0].chunks.map((chunk) => chunk.bytes.length)).toEqual(Array(41).fill(50_000));
});

it('bounds the packets of a whole file', () => {
  const many = repeated({ from: 'client', seq: 0, data: 'a', flags: 24 }, 300_010, (tcp, index) =>
    tcp.writeUInt16BE(10_000 + (index % 7), 0),
  );
  expect(readConversations(many).notes).toEqual([expect.stringMatching(/first 300000 packets were read. --port/)]);
});
