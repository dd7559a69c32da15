// Every CRC that Python's crccheck knows, under each of its names, against the bridge's.
import { execFileSync } from 'node:child_process';
import catalogue from 'js-crc/models';
import { expect, test } from 'vitest';
import { resolved } from '../server/checksum/framing.js';
import { PYTHON } from './servers.js';

const SAMPLES = [Buffer.from('123456789'), Buffer.of(0), Buffer.from(Array.from({ length: 600 }, (_, at) => at * 7))];
const PROGRAM = `
import json, sys
from crccheck.crc import ALLCRCCLASSES
samples = [bytes.fromhex(digits) for digits in sys.argv[1:]]
print(json.dumps([[crc._names, [crc.calcbytes(sample).hex() for sample in samples]] for crc in ALLCRCCLASSES]))
`;

function sumsOf(checksum) {
  const { framing } = resolved({ framing: 'close', checksum });
  return SAMPLES.map((sample) => Buffer.from(framing.encode(sample)).toString('hex', sample.length));
}

const reference = JSON.parse(execFileSync(PYTHON, ['-c', PROGRAM, ...SAMPLES.map((sample) => sample.toString('hex'))]));

test.each(reference.flatMap(([names, sums]) => names.map((name) => [name, sums])))('%s', (name, sums) => {
  expect(sumsOf(name)).toEqual(sums);
});

test('no two names differ only in punctuation', () => {
  for (const [key, model] of Object.entries(catalogue))
    expect(sumsOf(key)[0], key).toBe(Buffer.from(model.array(SAMPLES[0])).toString('hex'));
});

test('the manual counts the catalogue truly, and crccheck has most of it', () => {
  expect(new Set(Object.values(catalogue)).size).toBe(113);
  expect(reference.length).toBeGreaterThan(100);
});
