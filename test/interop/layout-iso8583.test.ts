// Bitmaps against pyiso8583, with all 127 fields of its table.
import { expect, test } from 'vitest';
import { createLayout } from '../../shared/layout/index.js';
import { fieldFor, messageLayout, sampleMessages } from './pyiso8583.js';
import { expectAgreement } from './python.js';

const BITS = Array.from({ length: 127 }, (_, index) => index + 2);

/** pyiso8583 has hex in capitals, and leaves the spaces on text of a fixed size. */
function toJson(text, { type, size }) {
  if (type === 'bytes') return text.toLowerCase();
  return size ? text.trimEnd() : text;
}

test.each(Object.entries(sampleMessages()))('%s: each field alone, all, none and any subset', (_name, suite) => {
  const { spec, cases } = suite;
  const table = Object.fromEntries(BITS.map((bit) => [bit, { name: `f${bit}`, ...fieldFor(spec[bit]) }]));
  const layout = createLayout(messageLayout(spec, '0200', table), { charset: spec[41].data_enc });
  const recordOf = (fields) =>
    Object.fromEntries(BITS.filter((bit) => bit in fields).map((bit) => [`f${bit}`, toJson(fields[bit], table[bit])]));
  expectAgreement(
    layout,
    cases.map(({ fields, bytes }) => ({ value: recordOf(fields), bytes })),
  );
  expect(cases.filter(({ fields }) => '1' in fields).length).toBeGreaterThan(100);
});
