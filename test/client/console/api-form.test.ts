import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ApiForm } from '../../../client/console/model/api-form.js';
import { hintOf } from '../../../client/console/model/field-hint.js';
import { MAX_INPUTS } from '../../../client/console/model/form-fields.js';
import { array, BOOLEAN, DECIMAL, NUMBER, oneOfNames, operation, record, TEXT } from './shapes.js';

const formOf = (...variants) => new ApiForm({ operations: [operation('go', { request: record(...variants) })] });
const entries = (form) => form.record.variants[form.record.chosen];

test('a blank form invents no number and no name', () => {
  const form = formOf({ n: NUMBER, long: DECIMAL, mode: oneOfNames('a'), t: TEXT, on: BOOLEAN, 'extra?': TEXT });
  expect(form.json).toBe('{"op":"go","t":"","on":false}');
  expect(formOf({ pair: array(NUMBER, 2), list: array(NUMBER), inner: record({ n: NUMBER }) }).json).toBe(
    '{"op":"go","pair":[null,null],"list":[],"inner":{}}',
  );
});

test.each([
  ['0', '0'],
  [' -12.50 ', '-12.50'],
  ['+007', '7'],
  ['000', '0'],
  ['-.5', '-0.5'],
  ['5.', '5'],
  ['1E-3', '1E-3'],
  ['9007199254740993', '9007199254740993'],
  ...['1,5', '0x10', '12 kg', '-', '.', 'e5', '1e', 'Infinity', '1,"op":"other"'].map((text) => [
    text,
    JSON.stringify(text),
  ]),
])('%j in a number input is sent as %s', (text, json) => {
  const form = formOf({ n: NUMBER });
  entries(form)[0].field.text = text;
  expect(form.json).toBe(`{"op":"go","n":${json}}`);
});

test('an optional member is sent only when included, and is not dropped for being blank', () => {
  const form = formOf({ 'n?': NUMBER });
  const [entry] = entries(form);
  entry.included = true;
  expect(form.json).toBe('{"op":"go","n":null}');
  entry.field.text = '4';
  expect(form.json).toBe('{"op":"go","n":4}');
  entry.included = false;
  expect(form.json).toBe('{"op":"go"}');
});

test('JSON is loaded into the variant that it fills', () => {
  const form = formOf({ a: NUMBER, b: NUMBER }, { a: NUMBER }, { a: TEXT });
  const chosen = (fields) => form.load(JSON.stringify({ op: 'go', ...fields })) && form.record.chosen;
  expect([{ a: 1, b: 2 }, { a: 1 }, { a: 'x' }, { b: 2 }].map(chosen)).toEqual([0, 1, 2, 0]);
});

test.each([
  ['an unknown operation', { op: 'stop' }],
  ['a surplus field', { more: 1 }],
  ['a string for a number', { n: '1' }],
  ['a number for a string', { t: 1 }],
  ['a missing string', { t: undefined }],
  ['a line break', { t: 'a\nb' }],
  ['an unlisted name', { mode: 'b' }],
  ['a short array', { pair: [1] }],
  ['too many items', { list: Array(MAX_INPUTS + 1).fill(1) }],
])('%s is not loaded, and changes nothing', (_, change) => {
  const form = formOf({ n: NUMBER, t: TEXT, mode: oneOfNames('a'), pair: array(NUMBER, 2), list: array(NUMBER) });
  const good = { op: 'go', n: 1, t: 'x', mode: 'a', pair: [1, 2], list: [3] };
  expect(form.load(JSON.stringify(good))).toBe(true);
  expect(form.load(JSON.stringify({ ...good, n: 2, ...change }))).toBe(false);
  expect(JSON.parse(form.json)).toEqual(good);
});

test('whatever fits a shape is loaded, and is sent as the same value', () => {
  const { pair } = fc.letrec((tie) => ({
    pair: fc.oneof(
      { maxDepth: 3 },
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => [NUMBER, value + 0]),
      fc.string().map((value) => [TEXT, value]),
      fc.bigInt().map((value) => [DECIMAL, String(value)]),
      fc.boolean().map((value) => [BOOLEAN, value]),
      fc.constantFrom('a', 'b').map((value) => [oneOfNames('a', 'b'), value]),
      fc.tuple(tie('pair'), fc.nat(3)).map(([[shape, value], count]) => [array(shape), Array(count).fill(value)]),
      fc
        .tuple(tie('pair'), tie('pair'), fc.boolean())
        .map(([[first, a], [second, b], both]) => [
          record({ other: TEXT }, { a: first, 'constructor?': second }),
          both ? { a, constructor: b } : { a },
        ]),
    ),
  }));
  fc.assert(
    fc.property(pair, ([shape, value]) => {
      const form = formOf({ value: shape });
      const json = JSON.stringify({ op: 'go', value });
      expect([form.load(json), form.json]).toEqual([true, json]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('each operation keeps its entries, and one too large for a form builds none', () => {
  const huge = operation('huge', { request: record({ grid: array(array(NUMBER, 65_535), 65_535) }) });
  const small = operation('small', { request: record({ n: NUMBER }) });
  const form = new ApiForm({ operations: [small, huge] });
  form.load('{"op":"small","n":3}');
  form.operation = huge;
  expect([form.record, form.json]).toEqual([undefined, '{"op":"huge"}']);
  form.operation = small;
  expect(form.json).toBe('{"op":"small","n":3}');
});

test('a hint gives the limits of a number', () => {
  const limits = [{}, { min: 0, max: 255, decimals: 0 }, { min: 0, decimals: 2 }, { max: 0, decimals: 1 }];
  expect(limits.map((limit) => hintOf({ ...NUMBER, ...limit }))).toEqual([
    'number',
    'integer, 0 to 255',
    'number, at least 0, 2 decimals',
    'number, at most 0, 1 decimal',
  ]);
});
