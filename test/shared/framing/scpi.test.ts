import { expect, it } from 'vitest';
import { encode, expectFrames, expectRefused, faultOf } from './replay.js';

it.each([
  ['a # inside a word', ['ACME,SN#21734,1.0', 'No.#15', 'SN#0042', 'A#(9)', '\x94\x5c#15']],
  ['a quote inside a word', ['5" disk,#11\n', "it's #11\n"]],
  ['an LF in a string', ['-100,"one\ntwo"', '"a""b\n#15"']],
  ['binary data right after a header', ['CURV#14\0\n\n\x01', '1']],
  ['text that begins like an HP block', ['#ABC', '#A1', 'slot #A']],
])('reads %s', (_, frames) => {
  expectFrames('scpi', frames.map((frame) => `${frame}\n`).join(''), frames);
});

it.each(['#0A\n=q?\x80\0\0\n', '#0\n\n', ':CURV #0ab\n', '1,#0a\n', 'CURV#0\0\n\0\n', '#A\0\x04a\nbc\n', '#A%\x86a\n'])(
  'delivers no part of %j, whose end cannot be known',
  (wire) => {
    expectFrames('scpi', `1\n${wire}`, ['1'], 'BAD_FRAME');
    expect(faultOf('scpi', wire).message).toContain('unsized: line');
  },
);

it('ends such a block at the next LF when told that it holds none', () => {
  expectFrames({ type: 'scpi', unsized: 'line' }, '#0#15"\n#A\0\x01a\nB#0\0\n', ['#0#15"', '#A\0\x01a', 'B#0\0']);
});

it('writes a #0 block and a # inside a word, and no payload that could be two commands or half of one', () => {
  expect(['DATA #0a"', 'NAME SN#21734'].map((payload) => encode('scpi', payload))).toEqual([
    'DATA #0a"\n',
    'NAME SN#21734\n',
  ]);
  expectRefused('scpi', 'DATA #0a\n*RST', /holds the delimiter/);
  expectRefused('scpi', 'TEXT "a\n*RST\n"', /holds the delimiter/);
  expectRefused('scpi', 'TEXT "a', /no closing "/);
});
