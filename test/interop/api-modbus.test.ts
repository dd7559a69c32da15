// Operations by address on a pymodbus server. What the server holds is told by pymodbus's own client.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failure, heard, sdk, startRoute } from '../support/bridge.js';
import { pausingRelay, startPlc } from './pymodbus.js';

const TYPES = { holding: 'u16', input: 'u16', coils: 'bool', discrete: 'bool' };
const arrayOf = (table, count) => [{ name: 'values', type: TYPES[table], count }];
const oneOf = (table) => [{ name: 'value', type: TYPES[table] }];
const range = (count) => Array.from({ length: count }, (_, index) => index);
const byIndex = (operations) => Object.fromEntries(operations.map((operation, index) => [`op${index}`, operation]));

const flags = (count) => range(count).map((index) => index % 3 !== 1);
const WRITES = {
  'one value': [
    ['holding', 301, [65_535]],
    ['coils', 1, [true]],
    ['coils', 5, [false]],
  ],
  'a few values': [
    ['holding', 310, [0, 258]],
    ['coils', 11, flags(8)],
    ['coils', 31, flags(9)],
  ],
  'the most that a request takes': [
    ['holding', 320, range(123).map((index) => 500 * index)],
    ['coils', 101, flags(1968)],
  ],
};

/** pymodbus's name for each type, and a value in which no two bytes are the same. */
const NUMBERS = [
  ['16bit_uint', 'u16', 0xf1e2],
  ['16bit_int', 'i16', -12_345],
  ['32bit_uint', 'u32', 0xf1e2d3c4],
  ['32bit_int', 'i32', -123_456_789],
  ['64bit_uint', 'u64', String(0xf1e2d3c4b5a69788n)],
  ['64bit_int', 'i64', '-1234567890123456789'],
  ['32bit_float', 'f32', -273.15],
  ['64bit_float', 'f64', Math.PI],
];
const VALUES = Object.fromEntries(NUMBERS.map(([name, , value]) => [name, value]));

/** pymodbus orders the bytes within each word, and `endian` those of the whole number. */
const ORDERS = [
  [{ byteorder: '>', wordorder: '>' }, {}],
  [{ byteorder: '>', wordorder: '<' }, { words: 'swapped' }],
  [{ byteorder: '<', wordorder: '<' }, { endian: 'little' }],
  [
    { byteorder: '<', wordorder: '>' },
    { endian: 'little', words: 'swapped' },
  ],
];
const numbersIn = ([, order]) => NUMBERS.map(([name, type]) => ({ name, type, ...order }));

describe.each([
  ['modbus', 'dedicated', 'tcp'],
  ['modbus', 'shared', 'tcp'],
  ['modbus-rtu', 'dedicated', 'rtu'],
  ['modbus-rtu', 'shared', 'rtu'],
])('preset: %s, connection: %s', (preset, connection, framer) => {
  let plc: Awaited<ReturnType<typeof startPlc>>;
  beforeAll(async () => {
    plc = await startPlc(framer, { whenDone: () => {} });
  });
  afterAll(() => plc?.stop());

  async function start(operations, route = {}) {
    const bridge = await startRoute(await pausingRelay(plc, 1), { preset, connection, api: { operations }, ...route });
    const connect = () => sdk(bridge.route, { codec: 'json' });
    return { bridge, connect, client: await connect() };
  }

  /** Calls each operation once, with the fields that `fieldsFor` gives for its index. */
  async function callEach(operations, fieldsFor = () => ({})) {
    const { client } = await start(byIndex(operations));
    return Promise.all(operations.map((_, index) => client.request({ op: `op${index}`, ...fieldsFor(index) })));
  }

  test('each table of each unit is read, from one value to the most that a request takes', async () => {
    const reads = Object.keys(TYPES).flatMap((table) => [
      [table, 11, 10, undefined],
      ...[1, 7, 8, 9, TYPES[table] === 'bool' ? 2000 : 125].map((count) => [table, 35, count, 7]),
    ]);
    const ours = await callEach(
      reads.map(([read, address, count, unit]) => ({ read, address, unit, reply: arrayOf(read, count) })),
    );
    const theirs = plc.ask(...reads.map(([table, address, count, unit = 1]) => ['read', table, address, count, unit]));
    expect(ours).toEqual(theirs.map((values) => ({ values })));
  });

  test.each(Object.entries(WRITES))('a write of %s changes that, and not its neighbours', async (_name, writes) => {
    const look = () => plc.ask(...writes.map(([table, at, { length }]) => ['read', table, at - 1, length + 2, 7]));
    const before = look();
    const replies = await callEach(
      writes.map(([write, address, { length }]) => ({ write, address, unit: 7, request: arrayOf(write, length) })),
      (index) => ({ values: writes[index][2] }),
    );
    expect(replies).toEqual(writes.map(() => ({})));
    expect(look()).toEqual(writes.map(([, , values], index) => [before[index][0], ...values, before[index].at(-1)]));
  });

  test('function 15 or 16 reaches a unit that takes no write of a single value', async () => {
    const register = { write: 'holding', address: 3, unit: 9, request: oneOf('holding') };
    const coil = { write: 'coils', address: 3, unit: 9, request: oneOf('coils') };
    const replies = await callEach(
      [{ ...register, function: 16 }, { ...coil, function: 15 }, register, coil],
      (index) => ({ value: [42, true, 43, false][index] }),
    );
    const refusal = { error: 'exception', code: 2 };
    expect(replies).toEqual([{}, {}, refusal, refusal]);
    expect(plc.ask(['read', 'holding', 3, 1, 9], ['read', 'coils', 3, 1, 9])).toEqual([[42], [true]]);
  });

  test("numbers from pymodbus's builder are read in each byte and word order", async () => {
    plc.ask(...ORDERS.map(([order], index) => ['build', 500 + 20 * index, order, VALUES]));
    const reads = ORDERS.map((order, index) => ({
      read: 'holding',
      address: 500 + 20 * index,
      reply: numbersIn(order),
    }));
    expect(await callEach(reads)).toEqual(ORDERS.map(() => VALUES));
  });

  test("numbers are written for pymodbus's decoder in each byte and word order", async () => {
    await callEach(
      ORDERS.map((order, index) => ({ write: 'holding', address: 600 + 20 * index, request: numbersIn(order) })),
      () => VALUES,
    );
    const theirs = plc.ask(...ORDERS.map(([order], index) => ['decode', 600 + 20 * index, order, Object.keys(VALUES)]));
    expect(theirs).toEqual(ORDERS.map(() => ({ ...VALUES, '32bit_float': Math.fround(VALUES['32bit_float']) })));
  });

  test('an exception resolves its call with the code, and the next call is answered', async () => {
    const outside = [
      ...Object.keys(TYPES).map((read) => ({ read, address: 5000, reply: oneOf(read) })),
      { write: 'holding', address: 999, request: arrayOf('holding', 2) },
      { write: 'coils', address: 99, request: arrayOf('coils', 2) },
    ];
    const replies = await callEach(
      [...outside, { read: 'input', address: 999, reply: oneOf('input') }],
      (index) => ({ 4: { values: [1, 2] }, 5: { values: [true, true] } })[index],
    );
    expect(replies).toEqual([...outside.map(() => ({ error: 'exception', code: 2 })), { value: 1999 }]);
  });

  test('ten clients ask at once, and each gets its own registers', async () => {
    const reads = range(50).map((address) => ({ read: 'input', address, unit: 7, reply: oneOf('input') }));
    const { bridge, connect } = await start(byIndex(reads));
    const clients = await Promise.all(range(10).map(connect));
    const replies = await Promise.all(reads.map((_, index) => clients[index % 10].request({ op: `op${index}` })));
    expect(replies.map(({ value }) => value)).toEqual(plc.ask(['read', 'input', 0, 50, 7])[0]);
    expect(bridge.events['upstream:open'].items).toHaveLength(connection === 'shared' ? 1 : 11);
  });

  if (connection === 'shared') {
    test('a polled operation tells every client what another master has written', async () => {
      const level = { read: 'holding', address: 700, reply: [{ name: 'metres', type: 'i16', decimals: 2 }] };
      const { connect, client } = await start({ level }, { polling: [{ every: '100ms', send: { op: 'level' } }] });
      const logs = [heard(client), heard(await connect())];
      for (const log of logs) expect(await log.next()).toEqual({ event: 'level', metres: 17 });
      plc.ask(['build', 700, ORDERS[0][0], { '16bit_int': -29 }]);
      for (const { items } of logs) await expect.poll(() => items.at(-1)).toEqual({ event: 'level', metres: -0.29 });
    });
  }

  if (framer === 'rtu') {
    test('a write to unit 0 is one-way, and reaches every unit', async () => {
      const { client } = await start({
        all: { write: 'holding', address: 800, unit: 0, request: oneOf('holding') },
        check: { read: 'holding', address: 800, unit: 7, reply: oneOf('holding') },
      });
      const messages = heard(client);
      expect(await failure(client.request({ op: 'all', value: 1 }))).toMatchObject({ outcome: 'not-sent' });
      await client.send({ op: 'all', value: 4242 });
      expect([await client.request({ op: 'check' }), messages.items]).toEqual([{ value: 4242 }, []]);
      expect(plc.ask(['read', 'holding', 800, 1, 1], ['read', 'holding', 800, 1, 7])).toEqual([[4242], [4242]]);
    });
  }
});
