// The scripts under python/, which say what another implementation makes of a value or of some bytes.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { hex } from '../support/backends.js';
import { PYTHON } from './servers.js';

export const scriptPath = (name) => fileURLToPath(new URL(`python/${name}.py`, import.meta.url));

/** Runs a script to its end, with JSON in and JSON out. */
export function runPython(name, input = null, python = PYTHON) {
  return JSON.parse(execFileSync(python, [scriptPath(name)], { input: JSON.stringify(input), maxBuffer: 2 ** 26 }));
}

function attempt(action) {
  try {
    return action();
  } catch (error) {
    return String(error);
  }
}

/** Each case has a `value` and its `bytes` in hex. The layout must make each of them from the other. */
export function expectAgreement(layout, cases) {
  const disagreements = cases
    .map(({ value, bytes }) => ({
      theirs: { value, bytes },
      ours: {
        value: attempt(() => layout.decode(hex(bytes))),
        bytes: attempt(() => Buffer.from(layout.encode(value)).toString('hex')),
      },
    }))
    .filter(({ ours, theirs }) => !isDeepStrictEqual(ours, theirs));
  expect(cases).not.toEqual([]);
  expect(disagreements.slice(0, 3)).toEqual([]);
}
