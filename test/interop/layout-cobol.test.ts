// Packed and zoned fields against GnuCOBOL.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLayout } from '../../shared/layout/index.js';
import { compileLedger } from './cobol.js';
import { expectAgreement } from './python.js';
import { PYTHON } from './servers.js';

/** Digits in all, and how many of them follow the point. JSON turns from numbers to strings after 15. */
const PRECISIONS =
  '1.0 2.0 2.2 3.1 4.0 5.2 9.2 10.4 14.2 15.0 15.2 15.15 16.0 16.2 17.5 18.0 18.2 19.0 20.10 31.0 31.18';

const FIELDS = PRECISIONS.split(' ').flatMap((precision) => {
  const [digits, decimals] = precision.split('.').map(Number);
  return ['COMP-3', 'DISPLAY'].flatMap((usage) =>
    [true, false].map((signed) => {
      const name = `${usage}-${signed ? 'S' : 'U'}${digits}V${decimals}`;
      return { name, digits, decimals, signed, usage, size: usage === 'DISPLAY' ? digits : (digits >> 1) + 1 };
    }),
  );
});

const layoutFor = (encoding, charset) =>
  createLayout(
    [
      { name: 'HOLDER', type: 'text', size: 12 },
      ...FIELDS.map(({ name, usage, size, decimals, signed }) => ({
        ...{ name, size, decimals, signed },
        ...(usage === 'DISPLAY' ? { type: 'zoned', ...encoding } : { type: 'packed' }),
      })),
    ],
    { charset },
  );

/** The limits, zero, each last digit with each sign, and then values of every length. */
function wholeNumbersFor({ digits, signed }, seed) {
  const max = 10n ** BigInt(digits) - 1n;
  const small = Array.from({ length: 19 }, (_, index) => BigInt(index - 9));
  const drawn = fc.sample(fc.tuple(fc.bigInt(-max, max), fc.nat(digits - 1), fc.boolean()), {
    seed,
    numRuns: 200,
    unbiased: true,
  });
  const wholes = [max, -max, ...small, ...drawn.map(([n, cut, isCut]) => (isCut ? n / 10n ** BigInt(cut) : n))];
  return wholes.map((whole) => (signed || whole >= 0n ? whole : -whole));
}

function decimalOf(whole, { decimals }) {
  const digits = String(whole < 0n ? -whole : whole).padStart(decimals + 1, '0');
  return (whole < 0n ? '-' : '') + (decimals ? `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}` : digits);
}

const COLUMNS = FIELDS.map(wholeNumbersFor);
const rowOf = (HOLDER, pick) => ({
  HOLDER,
  ...Object.fromEntries(FIELDS.map((field, index) => [field.name, decimalOf(pick(COLUMNS[index]), field)])),
});
const ROWS = COLUMNS[0].map((_, index) => rowOf(`Zoé [${index}]`, (column) => column[index]));
const TOTALS = rowOf('total', (column) => column.reduce((sum, whole) => sum + whole));

const jsonOf = (row) => ({
  ...row,
  ...Object.fromEntries(FIELDS.filter(({ digits }) => digits <= 15).map(({ name }) => [name, Number(row[name])])),
});

const TO_CP037 = execFileSync(PYTHON, [
  '-c',
  "import sys; sys.stdout.buffer.write(bytes(range(256)).decode('latin1').encode('cp037'))",
]);
const IS_TEXT = [{ size: 12, usage: 'DISPLAY' }, ...FIELDS].flatMap(({ size, usage }) =>
  Array(size).fill(usage === 'DISPLAY'),
);
/** A mainframe's record differs in all but its packed fields. */
const convertText = (convert) => (record) => record.map((byte, at) => (IS_TEXT[at] ? convert(byte) : byte));
const MAINFRAME = {
  fromCobol: convertText((byte) => TO_CP037[byte]),
  toCobol: convertText((byte) => TO_CP037.indexOf(byte)),
};
const AS_IT_IS = { fromCobol: (record) => record, toCobol: (record) => record };
const IBM = ['-std=ibm', '-fsign=EBCDIC'];

test.each([
  ['ascii', [], layoutFor({ encoding: 'ascii' }), AS_IT_IS],
  ['overpunch', IBM, layoutFor({ encoding: 'overpunch' }), AS_IT_IS],
  ['ebcdic', IBM, layoutFor({}, 'cp037'), MAINFRAME],
])('with %s signs, each reads what the other writes, and COBOL adds it up', (_name, flags, layout, convert) => {
  const ledger = compileLedger(FIELDS, flags);
  const theirs = ledger.write(ROWS).map(convert.fromCobol);
  expectAgreement(
    layout,
    ROWS.map((row, index) => ({ value: jsonOf(row), bytes: theirs[index].toString('hex') })),
  );

  const ours = ROWS.map((row) => convert.toCobol(layout.encode(jsonOf(row))));
  expect(ledger.read(ours)).toEqual({ complaints: '', rows: [...ROWS, TOTALS] });
});

test.each([
  ['COMP-3', { type: 'packed', size: 2 }, '1a3c'],
  ['DISPLAY', { type: 'zoned', size: 3, encoding: 'ascii' }, '312033'],
])('a %s field that COBOL finds not numeric is an error here too', (usage, field, bytes) => {
  const ledger = compileLedger([{ name: 'AMOUNT', digits: 3, decimals: 0, signed: true, usage }], []);
  const record = Buffer.concat([Buffer.alloc(12, ' '), Buffer.from(bytes, 'hex')]);
  expect(ledger.read([record]).complaints).toBe('AMOUNT is not numeric\n');
  expect(() => createLayout([{ skip: 12 }, { name: 'AMOUNT', ...field }]).decode(record)).toThrow(
    /"AMOUNT" at offset 12/,
  );
});
