import { createFraming } from '../../dist/framing.js';
import { median, table } from './report.js';

const MIB = 1024 * 1024;
const PIECE = 1024;
const filler = (size) => 'x'.repeat(size);

function mqttPublish(size) {
  const length = [];
  for (let rest = size; rest; rest >>= 7) length.push((rest & 0x7f) | (rest > 0x7f ? 0x80 : 0));
  return String.fromCharCode(0x30, ...length) + filler(size);
}

/** A framing, or a function of the size that gives one, and a payload of about that size. */
const CASES = {
  length: ['length'],
  'text-length': [{ type: 'text-length', size: 8 }],
  delimiter: [{ type: 'delimiter', start: '<', end: ']]>', escape: '\\', checksum: 'xor' }],
  ...Object.fromEntries(
    [
      'crlf',
      'lf',
      'cr',
      'nul',
      'stx-etx',
      'blank-line',
      'mllp',
      'close',
      'raw',
      'varint',
      'netstring',
      'octet-count',
      'content-length',
      'scpi',
    ].map((name) => [name, [name]]),
  ),
  body: [{ type: 'crlf', body: '^DATA (\\d+)$' }, (size) => `DATA ${size}\r\n${filler(size)}`],
  switch: [
    { type: 'switch', cases: [{ when: 'y', framing: 'length' }], otherwise: 'lf' },
    (size) => `${filler(size)}\n`,
  ],
  slip: ['slip', (size) => 'abc\xc0'.repeat(size / 4)],
  cobs: ['cobs', (size) => 'abcdefg\0'.repeat(size / 8)],
  fixed: [(size) => ({ type: 'fixed', size })],
  gap: [{ type: 'gap', ms: 10 }],
  json: ['json', (size) => `[${'{"a":"b"},'.repeat(size / 10)}0]`],
  resp: ['resp', (size) => `*${size / 8}\r\n${'$2\r\nab\r\n'.repeat(size / 8)}`],
  memcached: ['memcached', (size) => `${'VALUE k 0 1\r\nx\r\n'.repeat(size / 16)}END\r\n`],
  mqtt: ['mqtt', mqttPublish],
  fix: ['fix', (size) => `8=FIX.4.4\x019=${size + 4}\x0158=${filler(size)}\x0110=000\x01`],
  stomp: ['stomp', (size) => `SEND\ndestination:a\n\n${filler(size)}\0`],
};

function decodeTime([spec, payload = filler], size) {
  const framing = createFraming(typeof spec === 'function' ? spec(size) : spec, { maxFrameSize: 16 * MIB });
  const sent = Buffer.from(payload(size), 'latin1');
  const wire = framing.encode(sent);
  return () => {
    let received = 0;
    const decoder = framing.decoder((frame) => {
      received += frame.length;
    });
    const start = performance.now();
    for (let at = 0; at < wire.length; at += PIECE) decoder.push(wire.subarray(at, at + PIECE));
    decoder.end();
    const time = performance.now() - start;
    if (received !== sent.length) throw new Error(`${JSON.stringify(spec)} gave ${received} of ${sent.length} bytes`);
    return time;
  };
}

export function decodersBench({ rounds }) {
  const rows = Object.entries(CASES).map(([name, entry]) => {
    const [small, large] = [decodeTime(entry, MIB), decodeTime(entry, 10 * MIB)];
    // Ten small frames a round, so that both sizes pay alike for collecting their garbage.
    const runs = Array.from({ length: 2 * rounds + 1 }, () => [
      Array.from({ length: 10 }, small).reduce((a, b) => a + b) / 10,
      large(),
    ]);
    const [one, ten] = [0, 1].map((index) => median(runs.map((run) => run[index])));
    return [name, one, ten, ten / one];
  });
  table('one frame in 1 KiB pieces', ['framing', '1 MiB, ms', '10 MiB, ms', 'ratio'], rows);
}
