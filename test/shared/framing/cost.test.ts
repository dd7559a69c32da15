// Work and memory follow the bytes that have come, however they are cut. Both are counted, and not timed.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import { createFraming } from '../../../shared/framing/index.js';
import { bytes } from './replay.js';

const BODY = { type: 'crlf', body: '^D (\\d+)$' };
const SWITCH = { type: 'switch', cases: [{ when: 'L', offset: 4, framing: 'length' }], otherwise: BODY };
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 });

/** Its memory counts each byte that a scanner reads or searches. */
function metered(spec) {
  const cost = { allocated: 0, looks: 0 };
  const watch = (array) =>
    new Proxy(array, {
      get(target, key) {
        if (key === 'subarray') return (...range) => watch(target.subarray(...range));
        if (key === 'set') return (from, at) => target.set(from.plain ?? from, at);
        if (key === 'plain') return target;
        if (key !== 'indexOf') {
          cost.looks++;
          return target[key];
        }
        return (byte, from) => {
          const found = target.indexOf(byte, from);
          cost.looks += (found < 0 ? target.length : found) - from;
          return found;
        };
      },
    });
  const allocate = (size) => {
    cost.allocated += size;
    return watch(new Uint8Array(size));
  };
  const readText = (line) => {
    cost.looks += line.length;
    return Buffer.from(line.plain ?? line).toString('latin1');
  };
  const frames = [];
  const decoder = createFraming(spec, { allocate, readText, maxFrameSize: 2 ** 30 }).decoder((frame) =>
    frames.push(frame),
  );
  return { cost, decoder, frames };
}

function pushIn(decoder, wire, steps) {
  for (let at = 0, turn = 0; at < wire.length; turn++) {
    const size = steps[turn % steps.length];
    decoder.push(wire.subarray(at, at + size));
    at += size;
  }
}

describe.each([
  ['a body of line ends', BODY, `D 4000\r\n${'\r\n'.repeat(2001)}`],
  ['a long line before a body', BODY, `D ${'0'.repeat(2000)}2000\r\n${'x'.repeat(2000)}\r\n`],
  ['a line under a switch', SWITCH, `${'x'.repeat(4000)}\r\n`],
  ['a body under a switch', SWITCH, `D 4000\r\n${'\r\n'.repeat(2001)}`],
  ['slip', 'slip', `\xc0${'\xdb\xdcx'.repeat(1400)}\xc0`],
  ['cobs', 'cobs', `${'\x02x'.repeat(2000)}\0`],
])('%s', (_, spec, frame) => {
  it('takes work and memory in proportion', () => {
    const property = fc.property(sizes, (steps) => {
      const { cost, decoder, frames } = metered(spec);
      pushIn(decoder, bytes(frame), steps);
      expect(frames).toHaveLength(1);
      expect(cost.looks).toBeLessThan(40 * frame.length);
      expect(cost.allocated).toBeLessThan(8 * frame.length);
    });
    fc.assert(property, { seed: 13, numRuns: 8, examples: [[[1]]] });
  });
});

it.each([
  [BODY, 'D 1000000000\r\nab'],
  [SWITCH, '\x30\0\0\0Lab'],
])('a size that is only claimed allocates nothing (%#)', (spec, opening) => {
  const { cost, decoder } = metered(spec);
  pushIn(decoder, bytes(opening), [1]);
  expect([decoder.inFrame, cost.allocated < 200]).toEqual([true, true]);
});

describe('a checksum', () => {
  function counting() {
    const cost = { summed: 0 };
    const algorithm = (covered) => {
      cost.summed += covered.length;
      return 0x1234;
    };
    const route = { upstream: '127.0.0.1:9', framing: 'length', checksum: { algorithm, size: 2 } };
    return { cost, framing: resolveConfig({ routes: { r: route } }).routes.get('r').framing };
  }

  it('sums each byte once', () => {
    const property = fc.property(sizes, (steps) => {
      const { cost, framing } = counting();
      const wire = framing.encode(Buffer.alloc(5000));
      pushIn(
        framing.decoder(() => {}),
        wire,
        steps,
      );
      expect(cost.summed).toBe(2 * 5000);
    });
    fc.assert(property, { seed: 13, numRuns: 8 });
  });

  it.each([10_000, 1_000_000])('that is wrong in %i bytes costs a bounded search', (size) => {
    const { cost, framing } = counting();
    const wire = createFraming('length').encode(Buffer.alloc(size));
    expect(() => framing.decoder(() => {}).push(wire)).toThrow('wrong checksum');
    expect(cost.summed).toBeLessThan(3 * size + 140_000);
  });
});
