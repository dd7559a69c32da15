// A GnuCOBOL program that converts between a record and the same fields as printed decimals.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/cli.js';

/** The most that GnuCOBOL allows. */
const MAX_DIGITS = 38;

const nines = (count) => (count ? `9(${count})` : '');

export function pictureOf({ digits, decimals, signed }) {
  return `${signed ? 'S' : ''}${nines(digits - decimals)}${decimals ? 'V' : ''}${nines(decimals)}`;
}

/** A sign, all the digits that there may be, and a point. */
const printedPicture = ({ decimals }) => `+${nines(MAX_DIGITS - decimals)}${decimals ? '.' : ''}${nines(decimals)}`;

function print(decimal, { decimals }) {
  const width = MAX_DIGITS + (decimals ? 1 : 0);
  return (decimal.startsWith('-') ? '-' : '+') + decimal.replace('-', '').padStart(width, '0');
}

function sourceOf(fields) {
  const each = (line) => fields.map((field) => line(field.name, field)).join('\n');
  const file = (name, organization) => `SELECT ${name}-FILE ASSIGN TO "${name}" ORGANIZATION ${organization}.`;
  const eachRecord = (from, to, statements) => `
    OPEN INPUT ${from}-FILE OUTPUT ${to}-FILE
    PERFORM UNTIL FINISHED = "Y"
      READ ${from}-FILE AT END MOVE "Y" TO FINISHED NOT AT END
        ${statements}
      END-READ
    END-PERFORM
    CLOSE ${from}-FILE ${to}-FILE`;
  const checks = each((name) => `IF ${name} OF STORED NOT NUMERIC DISPLAY "${name} is not numeric" END-IF`);
  return `
IDENTIFICATION DIVISION. PROGRAM-ID. LEDGER.
ENVIRONMENT DIVISION. INPUT-OUTPUT SECTION. FILE-CONTROL.
  ${file('STORED', 'SEQUENTIAL')}
  ${file('PRINTED', 'LINE SEQUENTIAL')}
DATA DIVISION. FILE SECTION.
FD STORED-FILE. 01 STORED.
  05 HOLDER PIC X(12).
  ${each((name, field) => `05 ${name} PIC ${pictureOf(field)} ${field.usage}.`)}
FD PRINTED-FILE. 01 PRINTED.
  05 HOLDER PIC X(12).
  ${each((name, field) => `05 ${name} PIC ${printedPicture(field)}.`)}
WORKING-STORAGE SECTION.
01 ACTION PIC X(8).
01 FINISHED PIC X VALUE "N".
01 TOTALS.
  ${each((name, field) => `05 ${name} PIC ${pictureOf({ ...field, digits: MAX_DIGITS, signed: true })} VALUE 0.`)}
PROCEDURE DIVISION.
  ACCEPT ACTION FROM COMMAND-LINE
  IF ACTION = "write"
    ${eachRecord('PRINTED', 'STORED', 'MOVE CORRESPONDING PRINTED TO STORED WRITE STORED')}
  ELSE
    ${eachRecord(
      'STORED',
      'PRINTED',
      `${checks}
      ADD CORRESPONDING STORED TO TOTALS
      MOVE CORRESPONDING STORED TO PRINTED WRITE PRINTED`,
    )}
    MOVE "total" TO HOLDER OF PRINTED MOVE CORRESPONDING TOTALS TO PRINTED
    OPEN EXTEND PRINTED-FILE WRITE PRINTED CLOSE PRINTED-FILE
  END-IF
  STOP RUN.
`;
}

/**
 * The record is HOLDER, a text of 12 bytes, and then `fields`, each `{ name, digits, decimals, signed, usage }`. A row has
 * the same members, with each number as a decimal in a string.
 */
export function compileLedger(fields, flags) {
  const cwd = tempFolder({ 'ledger.cob': sourceOf(fields) });
  const run = (command, ...args) => execFileSync(command, args, { cwd, encoding: 'latin1', stdio: 'pipe' });
  run('cobc', '-x', '-free', ...flags, 'ledger.cob');
  const lineOf = (row) => row.HOLDER.padEnd(12) + fields.map((field) => print(row[field.name], field)).join('');

  function rowOf(line) {
    const decimals = line.slice(12).match(/[+-][^+-]+/g);
    const plain = (index) => decimals[index].replace(/^\+?(-?)0*(?=\d)/, '$1');
    const numbers = fields.map(({ name }, index) => [name, plain(index)]);
    return { HOLDER: line.slice(0, 12).trimEnd(), ...Object.fromEntries(numbers) };
  }

  return {
    /** Returns the bytes of each record. */
    write(rows) {
      writeFileSync(join(cwd, 'PRINTED'), rows.map((row) => `${lineOf(row)}\n`).join(''), 'latin1');
      run('./ledger', 'write');
      const stored = readFileSync(join(cwd, 'STORED'));
      const size = stored.length / rows.length;
      return rows.map((_, index) => stored.subarray(index * size, (index + 1) * size));
    },
    /** Returns a row for each record, and then one of their totals. `complaints` names each field that is no number. */
    read(records) {
      writeFileSync(join(cwd, 'STORED'), Buffer.concat(records));
      const complaints = run('./ledger', 'read');
      return { complaints, rows: readFileSync(join(cwd, 'PRINTED'), 'latin1').trimEnd().split('\n').map(rowOf) };
    },
  };
}
