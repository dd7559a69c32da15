import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FRAMINGS } from '../../../shared/framing/framing-table.js';
import { createFraming } from '../../../shared/framing/index.js';
import { anyText, BODY_CASE, CASES } from './arbitraries.js';
import { bytes, cutAt, decode, text } from './replay.js';

const SEED = Number(process.env.FRAMING_SEED ?? 20_240_607);
const RUNS = Number(process.env.FRAMING_RUNS ?? 100);
const UNMARKED = ['close', 'gap', 'raw'];
const cuts = fc.array(fc.nat(), { maxLength: 12 });
const dirty = (size) => Buffer.alloc(size, 0xa5);

/** The payloads that `spec` agrees to send, with their frames. */
function accepted(spec, payloads) {
  const framing = createFraming(spec, { allocate: dirty });
  return payloads.flatMap((payload) => {
    try {
      return [{ payload: text(bytes(payload)), frame: text(framing.encode(bytes(payload))) }];
    } catch (error) {
      if (error.code !== 'BAD_PAYLOAD') throw error;
      return [];
    }
  });
}

function canBeVerbatim({ end = [] }) {
  return !end.some((long) => end.some((short) => short !== long && long.startsWith(short)));
}

it('has a case for every framing', () => {
  expect(Object.keys(CASES).sort()).toEqual(Object.keys(FRAMINGS).sort());
});

describe.each(Object.entries({ ...CASES, body: BODY_CASE }))('%s', (name, { spec: specs, payload }) => {
  const payloads = fc.array(payload, { minLength: 1, maxLength: 5 });
  // A smaller limit is refused with the options.
  const least = { fixed: 2, switch: 3 }[name] ?? 1;
  const numRuns = name === 'delimiter' ? 20 * RUNS : /length|switch|body/.test(name) ? 4 * RUNS : RUNS;

  it('decodes what it encodes, however it is cut, at exactly the limit', () => {
    let sentInAll = 0;
    const roundTrip = fc.property(specs, payloads, cuts, fc.boolean(), (spec, offered, places, borrowChunks) => {
      const sent = accepted(spec, offered);
      sentInAll += sent.length;
      const chunks = cutAt(bytes(sent.map(({ frame }) => frame).join('')), places);
      const expectBack = (form, expected) => {
        const joinedUp = (frames) => (UNMARKED.includes(name) ? [frames.join('')] : frames);
        const maxFrameSize = Math.max(least, ...joinedUp(expected).map((frame) => frame.length));
        const { frames, end } = decode(form, chunks, { maxFrameSize, borrowChunks });
        expect({ frames: joinedUp(frames), end }).toEqual({ frames: joinedUp(expected), end: 'clean' });
      };
      expectBack(
        spec,
        sent.map((one) => one.payload),
      );
      if (!canBeVerbatim(spec)) return;
      const verbatim = { ...spec, verbatim: true };
      const frames = sent.map(({ frame }) => frame);
      expectBack(verbatim, frames);
      expect(accepted(verbatim, frames).map(({ frame }) => frame)).toEqual(frames);
    });
    fc.assert(roundTrip, { seed: SEED, numRuns });
    expect(sentInAll).toBeGreaterThan(numRuns / 2);
  });

  it('gives only frames or a FramegateError for damaged input, and the same however it is cut', () => {
    const damage = fc.array(
      fc.tuple(
        fc.nat(),
        fc.nat(3),
        fc.oneof(
          payload,
          anyText.map((noise) => noise.slice(0, 2)),
        ),
      ),
      { maxLength: 3 },
    );
    const limits = fc.oneof(fc.integer({ min: Math.max(least, 2), max: 40 }), fc.constant(4096));
    const fuzz = fc.property(specs, payloads, damage, cuts, limits, (spec, offered, edits, places, maxFrameSize) => {
      let wire = accepted(spec, offered)
        .map(({ frame }) => frame)
        .join('');
      for (const [place, removed, inserted] of edits) {
        const at = place % (wire.length + 1);
        wire = wire.slice(0, at) + inserted + wire.slice(at + removed);
      }
      const input = bytes(wire);
      const whole = decode(spec, [input], { maxFrameSize });
      expect(whole.frames.every((frame) => frame.length <= maxFrameSize)).toBe(true);
      if (name === 'raw') return;
      expect(decode(spec, cutAt(input, places), { maxFrameSize })).toEqual(whole);
      expect(decode(spec, cutAt(input, [...input.keys()]), { maxFrameSize })).toEqual(whole);
    });
    fc.assert(fuzz, { seed: SEED, numRuns });
  });
});
