import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLayout, FramegateError } from '../../../server/layout.js';
import { shortestDecimal } from '../../../shared/layout/fields/float.js';
import { layoutWithValue } from './arbitraries.js';

const seed = Number(process.env.SEED ?? 14);
const numRuns = Number(process.env.RUNS ?? 1500);

/** As it travels, where a negative zero is zero. */
const asJson = (value) => JSON.parse(JSON.stringify(value));

function attempt(run, code) {
  try {
    return { value: run() };
  } catch (error) {
    if (!(error instanceof FramegateError) || error.code !== code) throw error;
    return { error };
  }
}

function paths(value, path = []) {
  const inner = typeof value === 'object' ? Object.keys(value).flatMap((key) => paths(value[key], [...path, key])) : [];
  return [...(path.length ? [path] : []), ...inner];
}

test('what is written reads back the same', () => {
  const property = fc.property(layoutWithValue, ({ charset, spec, value }) => {
    const layout = createLayout(spec, { charset });
    expect(asJson(layout.decode(layout.encode(value)))).toEqual(asJson(value));
  });
  fc.assert(property, { seed, numRuns });
});

test('with any one value replaced, it is refused by name or still reads back the same', () => {
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.double(),
    fc.string({ unit: fc.constantFrom(...' ,|;{=-kg0\r\n\0\ud800¥') }),
    fc.constantFrom(undefined, 2 ** 53, 0.5, -1, 5n),
  );
  const outcomes = { refused: 0, written: 0 };
  const property = fc.property(layoutWithValue, fc.nat(), odd, ({ charset, spec, value }, pick, replacement) => {
    const changed = structuredClone(value);
    const all = paths(changed);
    fc.pre(all.length > 0);
    const path = all[pick % all.length];
    const holder = path.slice(0, -1).reduce((inner, key) => inner[key], changed);
    // These have more than one spelling, and read back in the usual one.
    fc.pre(typeof replacement !== 'string' || !/^(-?[\d.]+|[\da-f]*[A-F][\da-fA-F]*)$/.test(replacement));
    holder[path.at(-1)] = replacement;
    const layout = createLayout(spec, { charset });
    const { value: bytes, error } = attempt(() => layout.encode(changed), 'BAD_PAYLOAD');
    outcomes[error ? 'refused' : 'written']++;
    if (error) expect(error.message).toMatch(/^the field "/);
    else {
      const toSingles = (_, member) =>
        typeof member === 'number' && member === Math.fround(member) ? shortestDecimal(member) : member;
      const [read, written] = [layout.decode(bytes), changed].map((one) => JSON.parse(JSON.stringify(one, toSingles)));
      expect(read).toEqual(written);
    }
  });
  fc.assert(property, { seed, numRuns });
  expect(Math.min(outcomes.refused, outcomes.written)).toBeGreaterThan(numRuns / 50);
});

test('any bytes give a value that JSON can hold, or our error with an offset', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
    minLength: 1,
    maxLength: 3,
  });
  const outcomes = { refused: 0, read: 0 };
  const property = fc.property(
    layoutWithValue,
    damage,
    fc.uint8Array({ maxLength: 80 }),
    ({ charset, spec, value }, edits, noise) => {
      const layout = createLayout(spec, { charset });
      const damaged = [...layout.encode(value)];
      for (const [at, removed, inserted] of edits) damaged.splice(at % (damaged.length + 1), removed, ...inserted);
      for (const bytes of [Uint8Array.from(damaged), noise]) {
        const { value: read, error } = attempt(() => layout.decode(bytes), 'BAD_FRAME');
        outcomes[error ? 'refused' : 'read']++;
        if (error) expect(Number(/ at offset (\d+)/.exec(error.message)[1])).toBeLessThanOrEqual(bytes.length);
        else expect(JSON.stringify(read, (_, member) => member ?? null)).not.toMatch(/[:,[]null[,\]}]/);
        // Nothing outside the payload is looked at.
        const inside = Uint8Array.of(0x31, ...bytes, 0x31).subarray(1, -1);
        const again = attempt(() => layout.decode(inside), 'BAD_FRAME');
        expect([again.value, again.error?.message]).toEqual([read, error?.message]);
      }
    },
  );
  fc.assert(property, { seed, numRuns });
  expect(Math.min(outcomes.refused, outcomes.read)).toBeGreaterThan(numRuns / 50);
});

test('any data as a layout gives a layout or a config error', () => {
  const keys = [
    'name',
    'type',
    'size',
    'until',
    'prefix',
    'count',
    'decimals',
    'enum',
    'bits',
    'fields',
    'const',
    'skip',
    'oneOf',
    'pad',
    '2',
  ];
  const leaves = fc.constantFrom(
    'u8',
    'f32',
    'text',
    'number',
    'group',
    'bitmap',
    'digits',
    'a',
    'rest',
    '{a}',
    '',
    0,
    1,
    2,
    -1,
    null,
    true,
  );
  const { data } = fc.letrec((tie) => ({
    data: fc.oneof({ maxDepth: 4 }, leaves, fc.array(tie('field'), { maxLength: 3 }), tie('field')),
    field: fc
      .tuple(leaves, fc.dictionary(fc.constantFrom(...keys), tie('data'), { maxKeys: 2 }))
      .map(([type, more]) => ({ name: 'a', type, ...more })),
  }));
  const property = fc.property(data, (spec) => {
    const { error } = attempt(() => createLayout(spec), 'BAD_CONFIG');
    expect(error?.message ?? '').not.toMatch(/undefined|is not a function|Cannot /);
  });
  fc.assert(property, { seed, numRuns: 4 * numRuns });
});
