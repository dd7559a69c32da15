import { expect, test } from 'vitest';
import { PendingCommands } from '../../../server/presets/pending-commands.js';

test('it refuses more at a million entries, and gives them back in order', () => {
  const ledger = new PendingCommands();
  let count = 0;
  while (!ledger.refusal && count < 2_000_000) ledger.push(count++);
  expect(count).toBe(1_000_000);
  let taken = 0;
  for (; ledger.first === taken; taken++) ledger.shift();
  expect([taken, ledger.first, ledger.refusal]).toEqual([count, undefined, undefined]);
});
