// The layout engine by itself: beside two libraries, and at ten times the size.
import { deepStrictEqual } from 'node:assert';
import { Parser } from 'binary-parser';
import {
  doublebe,
  floatbe,
  int8,
  int16be,
  int32be,
  Struct,
  String as Text,
  uint8,
  uint16be,
  uint32be,
} from 'restructure';
import { createLayout } from '../../dist/layout.js';
import { RECORDS, TEXT_SIZE } from './records.js';
import { interleaved, median, ratio, table } from './report.js';

const READS = 200_000;

/** Each type, as binary-parser and restructure name it. */
const PEER_TYPES = {
  u8: ['uint8', uint8],
  i8: ['int8', int8],
  u16: ['uint16be', uint16be],
  i16: ['int16be', int16be],
  u32: ['uint32be', uint32be],
  i32: ['int32be', int32be],
  f32: ['floatbe', floatbe],
  f64: ['doublebe', doublebe],
};

function readersOf(spec) {
  const parser = new Parser();
  const members = {};
  for (const { name, type } of spec) {
    if (type === 'text') parser.string(name, { length: TEXT_SIZE, encoding: 'utf8' });
    else parser[PEER_TYPES[type][0]](name);
    members[name] = type === 'text' ? new Text(TEXT_SIZE) : PEER_TYPES[type][1];
  }
  const struct = new Struct(members);
  return {
    framegate: createLayout(spec).decode,
    'binary-parser': (bytes) => parser.parse(bytes),
    restructure: (bytes) => struct.fromBuffer(bytes),
  };
}

/** Nanoseconds of CPU for each run. The results are kept, so that no work can be left out. */
function timeOf(run, input, times, keep = 8) {
  const kept = [];
  const before = process.cpuUsage();
  for (let count = 0; count < times; count++) kept[count % keep] = run(input);
  const { user, system } = process.cpuUsage(before);
  return (1000 * (user + system)) / times;
}

async function besideLibraries(rounds) {
  // In one process, as in a bridge with several routes, so that no code is tuned to a single record.
  const cases = Object.entries(RECORDS).map(([title, { spec, value }]) => {
    const bytes = Buffer.from(createLayout(spec).encode(value));
    const readers = readersOf(spec);
    const asSingles = (record) =>
      spec.map(({ name, type }) => (type === 'f32' ? Math.fround(record[name]) : record[name]));
    for (const read of Object.values(readers)) {
      deepStrictEqual(asSingles(read(bytes)), asSingles(value));
      timeOf(read, bytes, READS / 10);
    }
    return { title, bytes, readers };
  });
  for (const { title, bytes, readers } of cases) {
    const results = await interleaved(Object.values(readers), rounds, (read) => timeOf(read, bytes, READS));
    const rows = Object.keys(readers).map((name, index) => [name, median(results[index])]);
    table(`reading 20 fields: ${title}`, ['reader', 'ns of CPU'], rows);
  }
}

const rowsOf = (field, item) => [
  [{ name: 'rows', ...field, count: 'rest' }],
  (size) => ({ rows: Array(size / 10).fill(item) }),
];

/** Each has a layout, and a value of about so many bytes. */
const GROWING = {
  'an array of records': rowsOf(
    {
      type: 'group',
      fields: [
        { name: 'a', type: 'u32' },
        { name: 'b', type: 'packed', size: 6 },
      ],
    },
    { a: 1, b: -2 },
  ),
  'an array of lines': rowsOf({ type: 'group', until: '\\n', fields: '{a} {b:number}' }, { a: 'abc', b: 12.25 }),
  'a hole of text': ['A {text} END', (size) => ({ text: 'x'.repeat(size) })],
  'a hole full of spaces': ['A {text} END', (size) => ({ text: `x${' '.repeat(size)}x` })],
  bytes: [[{ name: 'data', type: 'bytes', prefix: 'u32' }], (size) => ({ data: 'a5'.repeat(size) })],
};

async function atTenTimesTheSize(rounds) {
  const rows = [];
  for (const [title, [spec, valueOfSize]] of Object.entries(GROWING)) {
    const { encode, decode } = createLayout(spec);
    const values = [100_000, 1_000_000].map(valueOfSize);
    for (const [verb, run, inputs] of [
      ['read', decode, values.map(encode)],
      ['write', encode, values],
    ]) {
      // Both keep 10 MB of results, or only the larger would outlive the garbage collector's young generation.
      const [small, large] = await interleaved([0, 1], rounds, (index) =>
        timeOf(run, inputs[index], index ? 10 : 100, 100),
      );
      rows.push([`${verb} ${title}`, median(small) / 1e6, median(large) / 1e6, ratio(large, small)]);
    }
  }
  table('a layout at ten times the size', ['what', 'ms for 100 kB', 'ms for 1 MB', 'ratio'], rows);
}

export async function layoutsBench({ rounds }) {
  await besideLibraries(rounds);
  await atTenTimesTheSize(rounds);
}
