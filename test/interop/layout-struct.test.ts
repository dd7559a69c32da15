// Layouts against Python's struct, int.to_bytes and codecs.
import { describe, expect, test } from 'vitest';
import { createLayout as inNode } from '../../server/layout.js';
import { createLayout } from '../../shared/layout/index.js';
import { hex } from '../support/backends.js';
import { expectAgreement, runPython } from './python.js';

const { numbers, records } = runPython('records');

test.each(numbers.map((suite) => [Object.values(suite.field).join(' '), suite]))(
  '%s has the same bytes and the same limits',
  (_name, { field, cases, beyond }) => {
    const layout = createLayout([{ name: 'n', ...field }]);
    expectAgreement(layout, cases);
    expect(beyond).toHaveLength(field.type === 'f64' ? 0 : 2);
    for (const n of beyond) expect(() => layout.encode({ n }), String(n)).toThrow(/"n" must be from/);
  },
);

describe.each([
  ['a page', createLayout],
  ['Node', inNode],
])('with the charsets of %s', (_name, create) => {
  test.each(Object.entries(records))('records of %s text and binary fields have the same bytes', (charset, suites) => {
    for (const { layout, cases } of suites) expectAgreement(create(layout, { charset }), cases);
  });
});

describe('an f32', () => {
  const singles = runPython('singles');
  const layout = createLayout([{ name: 'n', type: 'f32' }]);
  const read = (bytes) => layout.decode(hex(bytes)).n;
  const write = (n) => Buffer.from(layout.encode({ n })).toString('hex');

  test.each(Object.entries(singles))('is the shortest decimal that reads back, among %s', (_name, cases) => {
    const misread = cases.filter(({ bytes, shortest }) => !shortest.some((n) => Object.is(n, read(bytes))));
    const miswritten = cases.filter(({ bytes, exact }) => write(read(bytes)) !== bytes || write(exact) !== bytes);
    expect([...misread, ...miswritten].slice(0, 3)).toEqual([]);
  });

  // Most languages print the one with the even digit, such as 131072.12 for 131072.125.
  test('that lies halfway between two such decimals is written from either', () => {
    const halfway = Object.values(singles).flatMap((cases) => cases.filter(({ shortest }) => shortest.length > 1));
    expect(halfway).not.toEqual([]);
    for (const { bytes, shortest } of halfway) {
      for (const n of shortest) expect(() => expect(write(n)).toBe(bytes), String(n)).not.toThrow();
    }
  });
});
