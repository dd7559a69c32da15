import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EchoFilter } from '../../../server/upstream/echo-filter.js';
import { createFraming } from '../../../shared/framing/index.js';

const bytes = (text) => Buffer.from(text, 'latin1');

function filtered(spec) {
  const framing = createFraming(spec);
  const clock = { time: 0 };
  const filter = new EchoFilter({ framing, datagrams: false, repeatTimeout: 100, now: () => clock.time });
  const frames = [];
  const decoder = filter.around(framing.decoder((payload) => frames.push(Buffer.from(payload).toString('latin1'))));
  let total = 0;
  const write = (text, awaitsReply = true) => {
    const frame = framing.encode(bytes(text));
    total += frame.length;
    filter.expect(frame, total, awaitsReply);
    return frame;
  };
  return { filter, frames, decoder, write, clock };
}

const lf = createFraming('lf');
const FRAMINGS = {
  crlf: 'crlf',
  'several ends': { type: 'delimiter', end: ['\r\n', '\r', '\n'] },
  'stx-etx': { type: 'stx-etx', checksum: 'xor' },
  length: { type: 'length', size: 2 },
  slip: 'slip',
  cobs: 'cobs',
  'a pair': { send: 'nul', receive: 'lf' },
  'a custom framing': { encode: lf.encode, decoder: lf.decoder },
};

test.each(Object.entries(FRAMINGS))(
  'under %s, exactly the repeats are dropped, however the bytes are cut',
  (_, spec) => {
    const text = fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 1, maxLength: 3 });
    const round = fc.record({
      written: fc.array(text, { maxLength: 3 }),
      before: fc.array(text, { maxLength: 2 }),
      after: fc.array(text, { maxLength: 2 }),
    });
    const { encode } = createFraming(spec.receive ?? spec);
    fc.assert(
      fc.property(
        fc.array(round, { maxLength: 4 }),
        fc.infiniteStream(fc.integer({ min: 1, max: 9 })),
        (rounds, cuts) => {
          const { frames, decoder, write } = filtered(spec);
          const expected = [];
          for (const { written, before, after } of rounds) {
            // A frame that equals the first repeat would be taken for it, which is the same but for the order.
            const early = before.filter((one) => one !== written[0]);
            const framed = (texts) => texts.map((one) => encode(bytes(one)));
            const wire = Buffer.concat([...framed(early), ...written.map((one) => write(one)), ...framed(after)]);
            for (let at = 0; at < wire.length; ) at += decoder.pushSome(wire.subarray(at, at + cuts.next().value), 2);
            expected.push(...early, ...after);
          }
          decoder.end();
          expect(frames).toEqual(expected);
        },
      ),
      { seed: 13, numRuns: 500 },
    );
  },
);

test.each([
  ['lf', 'SI\r\n42\r\n', ['42\r']],
  [{ send: 'lf', receive: 'crlf' }, 'SI\r\n42\r\n', ['42']],
  [{ send: 'cr', receive: 'crlf' }, 'SI\r\n42\r\n', ['42']],
  [{ send: 'cr', receive: 'crlf' }, 'SI\r\r\nOK\r\n', ['', 'OK']],
  [{ send: 'crlf', receive: { type: 'delimiter', end: '\r\n> ' } }, 'SI\r\n1\r\n2\r\n> ', ['1\r\n2']],
  [{ type: 'gap', ms: 5 }, 'SI42', ['42']],
  ['crlf', 'SIR\r\nSI\r\nSI\r\n', ['SIR', 'SI']],
])('under %j, %j leaves %j, wherever it is cut', (spec, wire, expected) => {
  for (let cut = 0; cut < wire.length; cut++) {
    const { frames, decoder, write } = filtered(spec);
    write('SI');
    for (const part of [wire.slice(0, cut), wire.slice(cut)]) decoder.push(bytes(part));
    decoder.end();
    expect(frames).toEqual(expected);
  }
});

test('a binary frame that ends with 0D does not take the 0A that begins its reply', () => {
  const { frames, decoder, write } = filtered({ type: 'fixed', size: 2 });
  decoder.push(Buffer.concat([write('a\r'), bytes('\nb')]));
  expect(frames).toEqual(['\nb']);
});

test('padding that begins like the repeat does not hide it', () => {
  const { frames, decoder, write } = filtered('slip');
  decoder.push(Buffer.concat([bytes('\xc0'), write('a'), bytes('\xc0b\xc0')]));
  expect(frames).toEqual(['b']);
});

test('a missing repeat is passed over only if it is one-way or overdue', () => {
  const { frames, decoder, write, clock } = filtered('lf');
  write('password', false);
  decoder.push(write('one'));
  write('unrepeated');
  decoder.push(write('two'));
  clock.time = 100;
  decoder.push(write('three'));
  expect(frames).toEqual(['two']);
});

test('a stream that ends inside what began like a repeat is truncated', () => {
  const { decoder, write } = filtered('lf');
  decoder.push(write('abc').subarray(0, 2));
  expect(() => decoder.end()).toThrow(/ended inside a frame/);
});

test('what is never repeated is bounded, and then forgotten', () => {
  const { filter, decoder, write, clock } = filtered('crlf');
  let count = 0;
  for (; count < 100_000 && !filter.full; count++) write('x'.repeat(1000));
  expect(count * 1000).toBeLessThan(4 * 1024 * 1024);
  clock.time = 100;
  decoder.push(bytes('other\r\n'));
  expect(filter.full).toBe(false);
});

test('a near repeat that holds many frames is compared once', () => {
  const { filter, frames, decoder } = filtered({ send: 'raw', receive: 'lf' });
  const wire = bytes('a\n'.repeat(5000));
  filter.expect(Buffer.concat([wire, bytes('b')]), 1, false);
  let steps = 0;
  const input = Buffer.concat([wire, bytes('c\n')]);
  for (let at = 0; at < input.length; steps++) at += decoder.pushSome(input.subarray(at), 1);
  expect([frames.length, steps]).toEqual([5001, 2]);
});
