import { expect, it } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { bytes, decode, encode, expectFrames, expectRefused, faultOf, hex, text, thrownBy } from './replay.js';

const h = (digits) => text(hex(digits));
const fixed = (size) => ({ type: 'fixed', size });
const switchOf = (cases, otherwise) => ({ type: 'switch', cases, otherwise });
const TRACKER = switchOf([
  { when: 'hex:7878', framing: { type: 'length', offset: 2, size: 1, adjust: 2 } },
  { when: 'hex:7979', framing: { type: 'length', offset: 2, size: 2, adjust: 2 } },
]);
const [SHORT, LONG] = [h('7878 05 01 0001 d9dc 0d0a'), h('7979 0003 0d0a78 0d0a')];

it('cuts each frame by the length that its first bytes choose', () => {
  expectFrames(TRACKER, SHORT + LONG + SHORT, [SHORT, LONG, SHORT]);
  expectFrames(TRACKER, `${LONG}\x78`, [LONG], 'TRUNCATED_FRAME');
  expectFrames(TRACKER, `${SHORT}\x78\x79`, [SHORT], 'BAD_FRAME');
  expect(faultOf(TRACKER, 'GET').redacted).toMatch(/no case of the switch \(78 78, 79 79\)/);
});

it('waits while an earlier case may still match, and then takes the first', () => {
  const spec = switchOf(
    [
      { when: 'abc', framing: fixed(4) },
      { when: 'a', framing: fixed(1) },
    ],
    fixed(2),
  );
  expectFrames(spec, 'abcdabxaab!', ['abcd', 'a', 'bx', 'a', 'a', 'b!']);
});

it('compares only the bits of the mask, at the offset', () => {
  const spec = switchOf([{ when: 'hex:83', mask: 'hex:80', offset: 1, framing: fixed(3) }], fixed(2));
  expectFrames(spec, h('01 90 02 81 03'), [h('01 90 02'), h('81 03')]);
});

it('counts the junk that a case skips, and bounds only a run of it', () => {
  const spec = switchOf([{ when: '$', framing: 'lf' }], 'mllp');
  const frames = [];
  const decoder = createFraming(spec).decoder((frame) => frames.push(text(frame)));
  for (let run = 0; run < 3; run++) decoder.push(bytes(`${'.'.repeat(40_000)}$${run}\n`));
  expect([frames, decoder.skipped]).toEqual([['$0\n', '$1\n', '$2\n'], 120_000]);
  expect(decode(spec, [Buffer.alloc(70_000, '.')]).end).toBe('BAD_FRAME');
});

it("takes a case's padding for no frame", () => {
  expectFrames(switchOf([{ when: 'hex:c0', framing: 'slip' }], 'lf'), h('c0 61 c0 c0'), [h('c0 61 c0')]);
});

it('writes exactly one frame', () => {
  expect(encode(TRACKER, LONG)).toBe(LONG);
  expectRefused(TRACKER, SHORT + LONG, /more than one frame/);
  expectRefused(TRACKER, SHORT.slice(0, -1), /less than a whole frame/);
  expectRefused(TRACKER, '\x78', /less than a whole frame/);
  expectRefused(TRACKER, 'AT', /matches no case/);
});

it('takes its traits from its cases', () => {
  expect(createFraming(TRACKER).traits).toMatchObject({ binarySafe: true, content: 'binary', verbatim: true });
  const lines = switchOf([{ when: '\x06', framing: fixed(1) }], { type: 'stx-etx', control: ['\x06', '\x15'] });
  expect(createFraming(lines).traits).toMatchObject({ binarySafe: false, control: [0x06, 0x15] });
});

const one = (options) => switchOf([{ when: 'a', framing: 'lf', ...options }]);
const nested = (depth) => (depth ? one({ framing: nested(depth - 1) }) : 'lf');

it.each([
  [{ type: 'switch' }, /needs the option "cases"/],
  [switchOf([]), /^framing\.cases: must list 1 to/],
  [switchOf({ a: 'lf' }), /^framing\.cases: must be a list/],
  [switchOf(['lf']), /^framing\.cases\[0\]: must be a set of options/],
  [{ ...one(), verbatim: false }, /"verbatim" cannot be false/],
  [one({ framing: undefined }), /^framing\.cases\[0\]: it needs the option "framing"/],
  [one({ when: 0x78 }), /^framing\.cases\[0\]\.when: must be bytes/],
  [one({ mask: 'hex:ffff' }), /^framing\.cases\[0\]\.mask: must have as many bytes/],
  [one({ offset: 100 }), /beyond maxFrameSize \(100 bytes\)/],
  [one({ framing: 'stx-etx' }), /no frame that begins with 61/],
  [one({ framing: { type: 'lf', verbatim: false } }), /"verbatim" cannot be false/],
  [one({ framing: { send: 'lf', receive: 'lf' } }), /belong at the top/],
  [one({ framing: createFraming('lf') }), /must be a built-in framing/],
  ...['raw', 'close', { type: 'gap', ms: 5 }].map((framing) => [one({ framing }), /no byte marks the end/]),
  [switchOf(one().cases, 'raw'), /^framing\.otherwise: no byte marks/],
  [{ send: 'lf', receive: one({ framing: fixed(0) }) }, /^framing\.receive\.cases\[0\]\.framing\.size: must be/],
  [nested(9), /nested more than 8 deep/],
])('refuses spec %#', (spec, message) => {
  const error = thrownBy(() => createFraming(spec, { maxFrameSize: 100 }));
  expect(error).toMatchObject({ code: 'BAD_CONFIG', message: expect.stringMatching(message) });
});
