import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLayout } from '../../../server/layout.js';

const read = (template, frame) => createLayout(template).decode(Buffer.from(frame, 'latin1'));
const write = (template, value) => Buffer.from(createLayout(template).encode(value)).toString('latin1');

test.each([
  ['S {status} {weight:number} {unit}', 'S S     100.00 g', { status: 'S', weight: 100, unit: 'g' }],
  ['{weight:number} {unit}', '   -  0.50 kg', { weight: -0.5, unit: 'kg' }],
  ['ST,{weight:number}kg', 'ST,+00012.5 kg', { weight: 12.5 }],
  ['{a:number}-{b:number}', '-1--2', { a: -1, b: -2 }],
  ['{a},{b}', ',x,y ', { a: '', b: 'x,y ' }],
  ['{a} END', 'one  two   END', { a: 'one  two' }],
  ['e\u0301{a}', '\xe9b', { a: 'b' }],
  ['A\\x20{a}', 'A  b', { a: ' b' }],
  ['{ a : Number }', '.5', { a: 0.5 }],
  ['', '', {}],
])('%j reads %j', (template, frame, value) => {
  expect(read(template, frame)).toEqual(value);
});

test.each([
  ['TA {grams:number} g', { grams: 12.5 }, 'TA 12.5 g'],
  ['{n:number}', { n: 1e21 }, '1000000000000000000000'],
  ['{{"name":"{name}"}}', { name: 'a,b' }, '{"name":"a,b"}'],
  ['\\x02{a}\\r', { a: 'x\ty' }, '\x02x\ty\r'],
  ['GGA,{a:number?},{b:number?},{c:number?}', { b: 1 }, 'GGA,,1,'],
  ['hex:05 ff', {}, '\x05\xff'],
])('%j writes %j', (template, value, frame) => {
  expect([write(template, value), read(template, frame)]).toEqual([frame, value]);
});

test.each([
  [
    'SET {key} {value}',
    { key: 'a b', value: 'c' },
    '"key" would not read back as itself: it must not hold or run into " "',
  ],
  ['SET {key} {value}', { key: '', value: 'c' }, '"key" would not read back as itself: it must not be empty'],
  [
    'SET {key} {value}',
    { key: 'a', value: ' c' },
    '"value" would not read back as itself: it must not begin with a space',
  ],
  ['{a}--{b}', { a: 'x-', b: 'y' }, '"a" would not read back'],
  ['{a} g', { a: 'x g y' }, '"a" would not read back'],
  ['{a:number}.{b}', { a: 1.5, b: 'y' }, '"a" would not read back'],
  ['{{"name":"{name}"}}', { name: 'a","admin":"1' }, '"name" must not hold "'],
  ['SAY "Hello {a} {b}",1', { a: 'x",9,"', b: 'y' }, '"a" must not hold "'],
  [
    [{ const: 'N=' }, { name: 'a', type: 'text' }, { const: '\\r\\n' }],
    { a: 'x\r\nADMIN=1' },
    '"a" must not hold a line break',
  ],
  ['{{"name":"{name}"}}', { name: 'a\\' }, '"name" stands between quotes'],
  ['^FD{name}^FS^XZ', { name: 'x^FSy' }, '"name" must not hold ^'],
  ['SET {a},X,{b}', { a: '1,2', b: '3' }, '"a" must not hold ,'],
  ['A {a:number?} B', {}, '"a" would not read back as itself: it must not be empty'],
  ['PRINT {text}\\r\\n', { text: 'a\nERASE' }, '"text" must not hold a line break'],
  ['{n:number}', { n: '1' }, '"n" must be a number'],
  ['{n:number}', { n: Infinity }, '"n" must be a number'],
  ['SI', { n: 1 }, '"n" is not in the layout'],
])('%j refuses %j', (template, value, message) => {
  expect(() => write(template, value)).toThrow(`the field ${message}`);
});

test.each([
  ['S {status} {weight:number}', 'ES', 'the payload at offset 0, before the field "status", does not have "S "'],
  ['S {status} {weight:number}', 'S I', 'the field "status" at offset 2 is not followed by " "'],
  ['S {status} {weight:number}', 'S S 1,5', 'the field "weight" at offset 4 is not a decimal number; it is 53 20'],
  ['TA {grams:number} g', 'TA 1 kg', 'the payload at offset 4, after the field "grams", does not have " g"'],
  ['TA {grams:number} g', 'TA 1 gram', 'the payload at offset 6, after the field "grams", has 3 bytes left over'],
  ['A  B', 'A B', 'the payload at offset 0 does not have'],
])('%j does not read %j', (template, frame, message) => {
  expect(() => read(template, frame)).toThrow(message);
});

test('whatever a template writes, it reads back', () => {
  const piece = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 3 });
  const hole = fc.oneof(
    piece(...' a-.1').map((value) => ['', value]),
    fc.constantFrom(1, -1, 1.5, 11).map((value) => [':number', value]),
    fc.constantFrom(-1, undefined).map((value) => [':number?', value]),
  );
  const literal = piece(...' a-.1', '\\x20');
  let written = 0;
  const property = fc.property(literal, fc.array(fc.tuple(hole, literal), { maxLength: 3 }), (first, parts) => {
    const template = first + parts.map(([[type], text], index) => `{h${index}${type}}${text}`).join('');
    const value = Object.fromEntries(parts.map(([[, member]], index) => [`h${index}`, member]));
    let frame = '';
    try {
      frame = write(template, value);
    } catch (error) {
      return ['BAD_PAYLOAD', 'BAD_CONFIG'].includes(error.code);
    }
    written++;
    expect(read(template, frame)).toEqual(value);
  });
  fc.assert(property, { seed: 14, numRuns: Number(process.env.RUNS ?? 5000) });
  expect(written).toBeGreaterThan(1000);
});

test('a literal is not found inside a character', () => {
  const layout = createLayout('{name}|{note}', { charset: 'shift_jis' });
  const bytes = layout.encode({ name: 'ポ', note: 'x' });
  expect([[...bytes], layout.decode(bytes)]).toEqual([[0x83, 0x7c, 0x7c, 0x78], { name: 'ポ', note: 'x' }]);
});

test.each([
  ['{a} x{b}', ' '],
  ['{a}y x{b}', 'y   '],
  ['{a:number} x', ' '],
  ['{a}\\x20 b', ' '],
])('%j looks at each byte of a long run only a few times', (template, unit) => {
  const bytes = Buffer.from(unit.repeat(2000));
  let looks = 0;
  const watched = new Proxy(bytes, {
    get(target, key) {
      if (/^\d/.test(String(key))) looks++;
      return typeof target[key] === 'function' ? target[key].bind(target) : target[key];
    },
  });
  expect(() => createLayout(template).decode(watched)).toThrow('at offset');
  expect(looks / bytes.length).toSatisfy((each) => each >= 1 && each < 10);
});
