// The examples of docs/guides/api.md, as they are printed apart from their addresses.
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createLayout } from '../../../shared/layout/index.js';
import { framedBackend, hex } from '../../support/backends.js';
import { startBridge } from '../../support/bridge.js';
import { codeBlock, codeBlocks, runExample } from '../../support/docs.js';

const PAGE = 'docs/guides/api.md';
const bytes = (digits) => hex(digits).toString('latin1');

async function expectPrinted(heading, ws, imports) {
  const code = codeBlock(PAGE, 'js', heading);
  const expected = [...code.matchAll(/console\.log\(.*\/\/ (.*)$/gm)].map(([, output]) => output);
  const printed = await runExample(code, ws, imports);
  expect((await printed.reach(expected.length)).map(String)).toEqual(expected);
}

async function run(heading, backend) {
  const { routes } = parse(codeBlock(PAGE, 'yaml', heading));
  for (const route of Object.values(routes)) route.upstream = backend.address;
  await expectPrinted(heading, (await startBridge({ routes })).ws);
  return backend.frames.items;
}

test('the page begins with three routes, each of under 15 lines', () => {
  expect(codeBlocks(PAGE, 'yaml').map(({ code }) => code.trimEnd().split('\n').length < 15)).toEqual([
    true,
    true,
    true,
  ]);
});

test('a text device', async () => {
  const answers = { SI: 'S S     100.50 g', 'TA 12.5 g': 'TA A      12.50 g', BEEP: 'W 88.00 g' };
  expect(await run('A text device', await framedBackend((text, reply) => reply(answers[text])))).toEqual(
    Object.keys(answers),
  );
});

test('a Modbus meter', async () => {
  const answers = {
    [bytes('01 04 000a 0002')]: bytes('0007 01 04 04 ffdd 003d'),
    [bytes('01 10 0014 0002 04 0000 41ac')]: bytes('0006 01 10 0014 0002'),
  };
  const framing = { type: 'length', size: 2, offset: 4, verbatim: true };
  const meter = await framedBackend((adu, reply) => reply(adu.slice(0, 4) + answers[adu.slice(6)]), { framing });
  expect((await run('A Modbus meter', meter)).map((adu) => adu.slice(6))).toEqual(Object.keys(answers));
});

test('a COBOL record', async () => {
  const record = bytes(`c1c3d4c5 40 d3e3c4 ${'40'.repeat(12)} 00000123456d`);
  const host = await framedBackend((_, reply) => reply(record), { framing: 'length' });
  expect(await run('A COBOL record', host)).toEqual([bytes('c2c1d3d8 f0f0f0f0f4f7f1f1')]);
});

test('layouts in a page', () => expectPrinted('Layouts in a page', '', { createLayout }));
