import { describe, expect, test } from 'vitest';
import { createLayout } from '../../../server/layout.js';
import { createLayout as createInPage } from '../../../shared/layout/index.js';
import { hex } from '../../support/backends.js';

const one = (field, options) => createLayout([{ name: 'x', ...field }], options);
const text = (value) => Buffer.from(value, 'latin1').toString('hex');

function thrownBy(run) {
  try {
    run();
  } catch (error) {
    return error;
  }
  throw new Error('expected a failure');
}

test.each([
  [{ type: 'u16' }, 258, '0102'],
  [{ type: 'i24', endian: 'little' }, -2, 'feffff'],
  [{ type: 'u32', words: 'swapped' }, 0x01020304, '03040102'],
  [{ type: 'u32', words: 'swapped', endian: 'little' }, 0x01020304, '02010403'],
  [{ type: 'i48' }, -(2 ** 47), '800000000000'],
  [{ type: 'u64' }, '18446744073709551615', 'ffffffffffffffff'],
  [{ type: 'i64', decimals: 2 }, '-0.05', 'fffffffffffffffb'],
  [{ type: 'u16', decimals: 2 }, 0.29, '001d'],
  [{ type: 'f32' }, 0.1, '3dcccccd'],
  [{ type: 'f32', enum: { NaN: 'absent' } }, 'absent', '7fc00000'],
  [{ type: 'i16', decimals: 1, enum: { '0x7fff': 'open' } }, 'open', '7fff'],
  [{ type: 'u8', bits: { running: 0, error: 1, mode: [4, 3] } }, { running: true, error: false, mode: 5 }, '51'],
  [{ type: 'text', size: 4 }, ' a', '20612020'],
  [{ type: 'text', size: 4, pad: 'nul' }, 'a ', '61200000'],
  [{ type: 'text', until: '\\0' }, 'ab', '616200'],
  [{ type: 'text', prefix: { type: 'number', size: 2 } }, 'abc', text('03abc')],
  [{ type: 'bytes', prefix: 'u8' }, 'ff0a', '02ff0a'],
  [{ type: 'number', size: 6, decimals: 2 }, 12.5, text('001250')],
  [{ type: 'number', size: 7, decimals: 2, point: true, signed: true }, -12.5, text('-012.50')],
  [{ type: 'number', size: 16 }, '9999999999999999', text('9999999999999999')],
  [{ type: 'number' }, 1e-7, text('0.0000001')],
  [{ type: 'bcd', size: 2 }, 42, '0042'],
  [{ type: 'bcd', size: 8 }, '42', '0000000000000042'],
  [{ type: 'packed', size: 3, decimals: 2 }, -12.34, '01234d'],
  [{ type: 'packed', size: 8 }, 999_999_999_999_999, '999999999999999c'],
  [{ type: 'packed', size: 2, signed: false }, 7, '007f'],
  [{ type: 'packed', digits: 4 }, 1234, '01234c'],
  [{ type: 'f32' }, 131072.12, '48000008'],
  [{ type: 'zoned', size: 3 }, -12, 'f0f1d2'],
  [{ type: 'zoned', size: 2, encoding: 'overpunch' }, -12, text('1K')],
  [{ type: 'zoned', size: 2, encoding: 'ascii' }, -12, text('1r')],
  [{ type: 'digits', size: 3 }, '007', '0007'],
  [{ type: 'digits', prefix: { type: 'bcd', size: 1 }, pad: 'right' }, '012', '03012f'],
  [{ type: 'digits', prefix: { type: 'bcd', size: 1 }, pad: 'right', filler: 0, track: true }, '47=25', '0547d250'],
  [{ type: 'number', separator: ',' }, [1, -2.5, 30], text('1,-2.5,30')],
  [{ type: 'text', separator: ',', count: 3 }, ['', 'a', ''], text(',a,')],
  [{ type: 'number', separator: ',' }, [], ''],
  [{ type: 'number', size: 3, optional: true, enum: { 1: 'one' } }, undefined, text('   ')],
  [{ type: 'u8', count: 'rest' }, [1, 2], '0102'],
  [
    { type: 'group', until: ';', count: 2, fields: '{a}={b:number}' },
    [
      { a: 'p', b: 1 },
      { a: 'q', b: 2 },
    ],
    text('p=1;q=2;'),
  ],
])('%j: %j is %s', (field, value, bytes) => {
  expect(Buffer.from(one(field).encode({ x: value })).toString('hex')).toBe(bytes);
  expect(one(field).decode(hex(bytes))).toEqual({ x: value });
});

test.each([
  [{ type: 'u8', enum: { 1: 'on' } }, '07', 7],
  [{ type: 'number', size: 8 }, text('-  12.50'), -12.5],
  [{ type: 'number' }, text('+1.25000E+02'), 125],
  [{ type: 'number' }, text('0.10000000000000001'), 0.1],
  [{ type: 'packed', size: 1 }, '0d', 0],
  [{ type: 'packed', size: 1 }, '5f', 5],
  [{ type: 'text', size: 4, pad: 'nul' }, '6100ffff', 'a'],
  [{ type: 'u8', bits: { on: 0 } }, 'ff', { on: true }],
])('%j also reads %s as %j', (field, bytes, value) => {
  expect(one(field).decode(hex(bytes))).toEqual({ x: value });
});

test.each([
  [{ type: 'u8' }, 256, 'must be from 0 to 255'],
  [{ type: 'i16', decimals: 1 }, -3276.9, 'must be from -3276.8 to 3276.7'],
  [{ type: 'u8' }, 1.5, 'must be a whole number'],
  [{ type: 'u8' }, '1', 'must be a number'],
  [{ type: 'u8' }, true, 'must be a number'],
  [{ type: 'u8' }, null, 'must be a number'],
  [{ type: 'u8' }, undefined, 'is missing'],
  [{ type: 'u16', decimals: 2 }, 0.295, 'must have at most 2 decimal places'],
  [{ type: 'u16', decimals: 2 }, 0.1 + 0.2, 'must have at most 2 decimal places'],
  [{ type: 'u64' }, 1, 'must be a string'],
  [{ type: 'u64' }, '0x10', 'must be a string'],
  [{ type: 'u64' }, '18446744073709551616', 'must be from 0 to 18446744073709551615'],
  [{ type: 'packed', size: 9, decimals: 2 }, '1.005', 'must have at most 2'],
  [{ type: 'f32' }, 16_777_217, 'has more digits than an f32 holds'],
  [{ type: 'f32' }, 1e39, 'must be from'],
  [{ type: 'f32' }, 1e-46, 'has more digits'],
  [{ type: 'f64' }, Number.NaN, 'must be a number'],
  [{ type: 'bool' }, 1, 'must be true or false'],
  [{ type: 'text' }, 5, 'must be a string'],
  [{ type: 'text' }, '€', 'holds a character that does not exist in Latin-1'],
  [{ type: 'text', size: 2 }, 'abc', 'has 3 bytes, and must have at most 2'],
  [{ type: 'text', size: 4 }, 'a ', 'must not end with a space'],
  [{ type: 'text', until: ';;' }, 'a;', 'must not hold or run into ";;"'],
  [{ type: 'text', prefix: { type: 'number', size: 1 } }, 'x'.repeat(10), 'has 10 bytes, and may have at most 9'],
  [{ type: 'bytes', size: 2 }, 'ff', 'has 1 byte, and must have 2'],
  [{ type: 'bytes' }, 'fg', 'must be a string of hex digits'],
  [{ type: 'number', size: 2 }, 100, 'must be from 0 to 99'],
  [{ type: 'number', size: 4 }, -1, 'must be from 0 to 9999'],
  [{ type: 'number', size: 4 }, 1.5, 'must be a whole number'],
  [{ type: 'packed', size: 2, signed: false }, -1, 'must be from 0 to 999'],
  [{ type: 'packed', digits: 4 }, 12_345, 'must be from -9999 to 9999'],
  [{ type: 'digits', size: 4 }, '123', 'has 3 digits, and must have 4'],
  [{ type: 'digits' }, '123', 'must have an even number of digits'],
  [{ type: 'u8', enum: { 0: 'off', 1: 'on' } }, 1, 'must be one of "off", "on"'],
  [{ type: 'number', optional: true }, null, 'must be a number'],
  [{ type: 'u8', count: 2 }, [1], 'has 1 items, and must have 2'],
])('%j refuses %j: it %s', (field, value, reason) => {
  expect(thrownBy(() => one(field).encode({ x: value }))).toMatchObject({
    code: 'BAD_PAYLOAD',
    outcome: 'not-sent',
    message: expect.stringContaining(`the field "x" ${reason}`),
  });
});

test.each([
  [{ type: 'u32' }, '0102', 'needs 4 bytes, and has 2'],
  [{ type: 'f32' }, '7fc00000', 'is NaN, which JSON cannot hold'],
  [{ type: 'bool' }, '02', 'is neither 0 nor 1'],
  [{ type: 'bcd', size: 1 }, '1a', 'is not BCD'],
  [{ type: 'packed', size: 1 }, '12', 'is not a packed decimal'],
  [{ type: 'packed', size: 1, signed: false }, '1d', 'is negative'],
  [{ type: 'packed', digits: 2 }, '123c', 'is not a packed decimal of 2 digits'],
  [{ type: 'zoned', size: 2 }, 'c1f2', 'is not a zoned decimal'],
  [{ type: 'digits', size: 1 }, '12', 'is not padded with 0 on the left'],
  [{ type: 'number' }, text('0x10'), 'is not a decimal number'],
  [{ type: 'number', size: 2 }, text('  '), 'is blank'],
  [{ type: 'number', separator: ',', count: 2 }, text('1,2,3'), 'does not have 2 items'],
  [{ type: 'digits', size: 4 }, '47d2', "is not BCD; for a card's track 2"],
  [{ type: 'number' }, text('9007199254740993'), 'has more digits than a JSON number holds'],
  [{ type: 'number' }, text('1e999'), 'has more digits than a JSON number holds'],
  [{ type: 'number', size: 4, decimals: 2 }, text('12.5'), 'has a decimal point'],
  [{ type: 'text', until: ';' }, '61', 'is not followed by ";"'],
  [{ type: 'text', enum: { A: 'B' } }, text('B'), 'is not in its enum'],
  [{ type: 'bytes', prefix: 'u64' }, 'ffffffffffffffff00', 'claims more than the 1 byte'],
  [{ type: 'bytes', prefix: 'i8' }, 'ff', 'has a count that is negative'],
])('%j does not read %s: it %s', (field, bytes, reason) => {
  const layout = createLayout([{ skip: 1 }, { name: 'x', ...field }]);
  expect(thrownBy(() => layout.decode(hex(`00${bytes}`)))).toMatchObject({
    code: 'BAD_FRAME',
    message: expect.stringContaining(`the field "x" at offset 1 ${reason}`),
  });
});

test('an item of a list cannot pass for two, or for none', () => {
  const list = one({ type: 'text', separator: ',' });
  expect(() => list.encode({ x: ['a', 'b,c'] })).toThrow('the field "x[1]" must not hold or run into ","');
  expect(() => list.encode({ x: [''] })).toThrow('the field "x[0]" must not be empty');
});

describe('a record with counted arrays', () => {
  const order = createLayout([
    { const: 'O' },
    { name: 'lines', type: 'u8' },
    { name: 'items', type: 'group', count: 'lines', fields: [{ name: 'price', type: 'bcd', size: 1 }] },
    { name: 'flags', type: 'bool', count: 'lines' },
  ]);
  const value = { items: [{ price: 1 }, { price: 99 }], flags: [true, false] };

  test('computes its count, and leaves it out of the JSON', () => {
    expect(order.encode(value)).toEqual(Uint8Array.from(hex('4f 02 01 99 01 00')));
    expect(order.decode(order.encode(value))).toStrictEqual(value);
  });

  test.each([
    [{ ...value, lines: 2 }, 'the field "lines" is a count that is computed'],
    [{ ...value, flags: [true] }, 'the field "flags" must have as many items as "items"'],
    [
      { items: Array(256).fill({ price: 1 }), flags: Array(256).fill(true) },
      '"items" has 256 items, and may have at most 255',
    ],
    [{ ...value, items: [{ price: 1 }, { price: 100 }] }, 'the field "items[1].price" must be from 0 to 99'],
    [{ ...value, items: [{ price: 1 }, { prise: 1 }] }, '"items[1].prise" is not in the layout; did you mean "price"?'],
    [JSON.parse('{"items":[],"flags":[],"__proto__":1}'), 'the field "__proto__" is not in the layout'],
    [[], 'the value must be an object'],
  ])('refusal %#', (given, message) => {
    expect(() => order.encode(given)).toThrow(message);
  });

  test.each([
    ['4f 02 01 9a 01 00', 'the field "items[1].price" at offset 3 is not BCD'],
    ['4f ff 01', 'the field "items" at offset 2 has a count that needs more than the 1 byte left'],
    ['4f', 'the field "lines" at offset 1 needs 1 byte'],
    ['4f 00 00', 'the payload at offset 2, after the field "flags", has 1 byte left over'],
    ['50 00', 'the payload at offset 0, before the field "items", does not have "O"'],
  ])('%s does not fit', (bytes, message) => {
    expect(() => order.decode(hex(bytes))).toThrow(message);
  });
});

test('a member of every object does not stand in for a missing field', () => {
  const layout = createLayout([{ name: 'constructor', type: 'u8' }]);
  expect(() => layout.encode({})).toThrow('the field "constructor" is missing');
  expect(layout.decode(hex('07')).constructor).toBe(7);
});

describe('a bitmap', () => {
  const message = createLayout([
    { const: '0200' },
    {
      type: 'bitmap',
      encoding: 'hex',
      fields: {
        3: { const: '000000' },
        11: { name: 'stan', type: 'number', size: 6 },
        70: { name: 'code', type: 'text', size: 3 },
      },
    },
  ]);

  test.each([
    [{}, '0200 2000000000000000 000000'],
    [{ stan: 42 }, '0200 2020000000000000 000000 000042'],
    [{ code: '301' }, '0200 A000000000000000 0400000000000000 000000 301'],
  ])('%j is %s', (value, spaced) => {
    const bytes = Buffer.from(spaced.replaceAll(' ', ''));
    expect([Buffer.from(message.encode(value)), message.decode(bytes)]).toStrictEqual([bytes, value]);
  });

  test.each([
    ['0200 2010000000000000 000000 x', 'at offset 26 has bit 12, which'],
    ['0200 0020000000000000 000042', 'lacks bit 3'],
    ['0200 20G0000000000000 000000', 'the field "bitmap" at offset 4 is not 16 hex digits'],
    ['0200 2020000000000000 000000 00004', 'the field "stan" at offset 26 needs 6 bytes'],
  ])('%s does not fit', (spaced, reason) => {
    expect(() => message.decode(Buffer.from(spaced.replaceAll(' ', '')))).toThrow(reason);
  });
});

describe('oneOf', () => {
  const line = createLayout({ oneOf: ['END', 'N {count:number}', 'N {count:number} {note}', '{other}'] });

  test.each([
    ['END', {}],
    ['N 1', { count: 1 }],
    ['N 1 x', { count: 1, note: 'x' }],
    ['N x', { other: 'N x' }],
  ])('%s is %j', (frame, value) => {
    expect([line.decode(Buffer.from(frame)), Buffer.from(line.encode(value)).toString()]).toEqual([value, frame]);
  });

  test('a value that an earlier layout would read is refused', () => {
    expect(() => line.encode({ other: 'END' })).toThrow('would be read back as an earlier layout');
  });

  test('records of several sizes follow one another', () => {
    const kinds = [
      [{ const: 'A' }, { name: 'a', type: 'u8' }],
      [{ const: 'B' }, { name: 'b', type: 'text', prefix: 'u8' }],
    ];
    const list = one({ type: 'group', count: 'rest', fields: { oneOf: kinds } });
    const value = { x: [{ b: 'xy' }, { a: 1 }, { b: '' }] };
    expect([Buffer.from(list.encode(value)), list.decode(list.encode(value))]).toEqual([
      hex('42 02 7879 41 01 42 00'),
      value,
    ]);
  });

  test('the error is that of the layout that came nearest', () => {
    expect(() => line.encode({ count: 1, note: 5 })).toThrow('the field "note" must be a string');
    const pair = createLayout({ oneOf: ['A', 'B {value:number}', 'C'] });
    expect(() => pair.decode(Buffer.from('B x'))).toThrow('the field "value" at offset 2');
  });
});

describe.each([
  ['Node', createLayout],
  ['a page', createInPage],
])('charsets in %s', (_where, create) => {
  const spec = [
    { const: 'A\\x41\\r' },
    { const: 'hex:41' },
    { name: 'text', type: 'text', size: 3 },
    { name: 'sum', type: 'packed', size: 1 },
  ];

  test.each([
    [undefined, '41410d 41 e92020 1d'],
    ['ISO-8859-1', '41410d 41 e92020 1d'],
    ['UTF-8', '41410d 41 c3a920 1d'],
    ['IBM037', 'c1410d 41 514040 1d'],
  ])('%s converts text and literals, and nothing else', (charset, bytes) => {
    const layout = create(spec, { charset });
    expect(Buffer.from(layout.encode({ text: 'é', sum: -1 }))).toEqual(hex(bytes));
    expect(layout.decode(hex(bytes))).toEqual({ text: 'é', sum: -1 });
  });

  test('nothing is substituted', () => {
    const layout = create('{text}', { charset: 'utf-8' });
    expect(() => layout.encode({ text: '\ud800' })).toThrow('does not exist in UTF-8');
    expect(() => layout.decode(hex('61ff'))).toThrow('the field "text" at offset 0 is not valid UTF-8');
    expect(() => create('x', { charset: 'klingon' })).toThrow('unknown charset "klingon"');
  });
});
