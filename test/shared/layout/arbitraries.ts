// Generated layouts, each with the values that it must accept. The limits are worked out here, and not by the engine.
import fc from 'fast-check';

export const CHARSETS = ['latin1', 'utf-8', 'cp037', 'shift_jis', 'utf-16le'];
const LETTERS = {
  latin1: 'abZ9é.',
  'utf-8': 'abZ9é€𝄞',
  cp037: 'abZ9é.',
  shift_jis: 'abZ9表ポ',
  'utf-16le': 'abZ9é€𝄞㬀',
};
const COUNTERS = [{ type: 'u8' }, { type: 'u16', endian: 'little' }, { type: 'bcd', size: 2 }, { type: 'u64' }];

const decimals = fc.option(fc.integer({ min: 0, max: 6 }), { nil: undefined });
const byteOrder = (size) =>
  fc.record(
    { endian: fc.constantFrom('big', 'little'), ...(size % 2 ? {} : { words: fc.constant('swapped') }) },
    { requiredKeys: [] },
  );
const words = (letters, maxLength, minLength = 0) =>
  fc.string({ unit: fc.constantFrom(...letters), minLength, maxLength });

function wholeValues(min, max, places = 0) {
  return fc.oneof(fc.bigInt({ min, max }), fc.constantFrom(min, max, 0n)).map((raw) => {
    const digits = String(raw < 0 ? -raw : raw).padStart(places + 1, '0');
    const text = `${raw < 0 ? '-' : ''}${places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits}`;
    return String(max).length > 15 ? text : Number(text);
  });
}

const integer = fc.tuple(fc.constantFrom(1, 2, 3, 4, 6, 8), fc.boolean(), decimals).chain(([size, signed, places]) =>
  byteOrder(size).map((order) => {
    const max = 2n ** BigInt(8 * size - Number(signed)) - 1n;
    return {
      spec: { type: `${signed ? 'i' : 'u'}${8 * size}`, decimals: places, ...order },
      values: wholeValues(signed ? -max - 1n : 0n, max, places),
    };
  }),
);

const bits = fc.tuple(fc.constantFrom(1, 2, 4, 6, 8), fc.constantFrom('u', 'i')).map(([size, sign]) => ({
  spec: { type: `${sign}${8 * size}`, bits: { low: 0, mode: [2, 3], top: 8 * size - 1 } },
  values: fc.record({ low: fc.boolean(), mode: fc.nat(7), top: fc.boolean() }),
}));

const finite = { noNaN: true, noDefaultInfinity: true };
const float = byteOrder(4).chain((order) =>
  fc.constantFrom(
    { spec: { type: 'f64', ...order }, values: fc.double(finite) },
    {
      spec: { type: 'f32', ...order },
      values: fc
        .tuple(fc.integer({ min: -999_999, max: 999_999 }), fc.integer({ min: -30, max: 30 }))
        .map((parts) => Number(parts.join('e'))),
    },
  ),
);

const coded = fc
  .tuple(
    fc.constantFrom('bcd', 'packed', 'zoned'),
    fc.integer({ min: 1, max: 18 }),
    fc.boolean(),
    decimals,
    fc.constantFrom('ebcdic', 'overpunch', 'ascii'),
  )
  .map(([type, size, signed, places, encoding]) => {
    const max = 10n ** BigInt({ bcd: 2 * size, packed: 2 * size - 1, zoned: size }[type]) - 1n;
    return {
      spec: { type, size, decimals: places, ...(type !== 'bcd' && { signed }), ...(type === 'zoned' && { encoding }) },
      values: wholeValues(signed && type !== 'bcd' ? -max : 0n, max, places),
    };
  });

const digits = fc
  .tuple(fc.integer({ min: 1, max: 19 }), fc.constantFrom('left', 'right'), fc.constantFrom(...COUNTERS))
  .chain(([size, pad, prefix]) =>
    fc.constantFrom(
      { spec: { type: 'digits', size, pad }, values: words('0123456789', size, size) },
      { spec: { type: 'digits', prefix, pad }, values: words('0123456789', 19) },
    ),
  );

function textual(charset) {
  const unit = charset === 'utf-16le' ? 2 : 1;
  const text = words(LETTERS[charset], 5);
  const hex = (constraints) => fc.uint8Array(constraints).map((bytes) => Buffer.from(bytes).toString('hex'));
  const sizedNumber = fc
    .tuple(fc.integer({ min: 6, max: 20 }), fc.boolean(), fc.boolean(), fc.integer({ min: 1, max: 3 }))
    .map(([width, signed, point, places]) => {
      const room = BigInt(width - Number(point));
      return {
        spec: { type: 'number', size: width * unit, signed, point, decimals: places },
        values: wholeValues(signed ? 1n - 10n ** (room - 1n) : 0n, 10n ** room - 1n, places),
      };
    });
  const prefixes = fc.constantFrom(...COUNTERS, { type: 'number', size: 3 * unit });
  return fc.oneof(
    sizedNumber,
    prefixes.map((prefix) => ({ spec: { type: 'text', prefix }, values: text })),
    prefixes.map((prefix) => ({ spec: { type: 'bytes', prefix }, values: hex({ maxLength: 9 }) })),
    fc.constantFrom(
      { spec: { type: 'text', size: 20 }, values: text },
      { spec: { type: 'text', size: 20, pad: 'nul' }, values: text },
      // In Shift_JIS, | is also the second byte of ポ.
      { spec: { type: 'text', until: '|' }, values: text },
      { spec: { type: 'text', until: ';;' }, values: text },
      { spec: { type: 'number', until: ' ' }, values: fc.double(finite) },
      { spec: { type: 'bytes', size: 3 }, values: hex({ minLength: 3, maxLength: 3 }) },
      { spec: { type: 'digits', prefix: 'u8', pad: 'right', filler: 0, track: true }, values: words('0129=', 9) },
      {
        spec: { type: 'group', until: ';', fields: '{a:number?},{b:number?}' },
        values: fc.record({ a: fc.double(finite), b: fc.integer() }, { requiredKeys: [] }),
      },
      { spec: { type: 'bool' }, values: fc.boolean() },
      { spec: { type: 'i16', enum: { 0: 'idle', '-1': 'fault' } }, values: fc.constantFrom('idle', 'fault') },
      {
        spec: { type: 'text', size: 2, enum: { S: 'stable', D: 'moving' } },
        values: fc.constantFrom('stable', 'moving'),
      },
    ),
  );
}

function scalar(charset) {
  return fc.oneof(integer, bits, float, coded, digits, { weight: 4, arbitrary: textual(charset) });
}

function value(charset, depth) {
  if (!depth) return scalar(charset);
  const group = list(charset, depth - 1).map(({ spec, values }) => ({
    spec: { type: 'group', fields: [{ const: 'G' }, ...spec] },
    values,
  }));
  const enclosed = layout(charset, depth - 1).map(({ spec, values }) => ({
    spec: { type: 'group', prefix: 'u32', fields: spec },
    values,
  }));
  return fc.oneof({ weight: 6, arbitrary: scalar(charset) }, group, enclosed);
}

/** Each part gives, for a name, its fields and its members' values. */
function part(charset, depth) {
  const one = value(charset, depth);
  const named = (name, values) => values.map((member) => ({ [name]: member }));
  const bitmap = fc.tuple(
    fc.uniqueArray(fc.tuple(fc.integer({ min: 2, max: 128 }), scalar(charset)), {
      selector: ([bit]) => bit,
      maxLength: 4,
    }),
    fc.constantFrom('hex', 'binary'),
  );
  return fc.oneof(
    {
      weight: 6,
      arbitrary: one.map(({ spec, values }) => (name) => [[{ name, ...spec }], named(name, values)]),
    },
    fc.tuple(one, fc.integer({ min: 1, max: 3 })).map(([{ spec, values }, count]) => (name) => [
      [{ name, ...spec, count }],
      named(name, fc.array(values, { minLength: count, maxLength: count })),
    ]),
    fc.tuple(one, fc.constantFrom(...COUNTERS)).map(([{ spec, values }, counter]) => (name) => [
      [{ name: `${name}Count`, ...counter }, { skip: 2 }, { name, ...spec, count: `${name}Count` }],
      named(name, fc.array(values, { maxLength: 3 })),
    ]),
    bitmap.map(([entries, encoding]) => (name) => [
      [
        {
          type: 'bitmap',
          encoding,
          fields: Object.fromEntries(entries.map(([bit, { spec }]) => [bit, { name: `${name}_${bit}`, ...spec }])),
        },
      ],
      fc.record(Object.fromEntries(entries.map(([bit, { values }]) => [`${name}_${bit}`, values])), {
        requiredKeys: [],
      }),
    ]),
    fc
      .constantFrom({ const: 'OK\\r' }, { const: 'hex:00ff' }, { skip: 3 })
      .map((field) => () => [[field], fc.constant({})]),
  );
}

function joined(parts) {
  const built = parts.map((make, index) => make(`f${index}`));
  return {
    spec: built.flatMap(([fields]) => fields),
    values: fc.tuple(...built.map(([, values]) => values)).map((members) => Object.assign({}, ...members)),
  };
}

function list(charset, depth) {
  return fc.array(part(charset, depth), { maxLength: 5 }).map(joined);
}

/** One that ends with a field which takes the rest, and perhaps a fixed one after that. */
function openList(charset, depth) {
  const rest = fc.oneof(
    fc.constant({ spec: { type: 'text' }, values: words(LETTERS[charset], 8) }),
    fc.constant({ spec: { type: 'text', separator: '|' }, values: fc.array(words(LETTERS[charset], 3, 1)) }),
    fc.constant({ spec: { type: 'number', separator: ', ' }, values: fc.array(fc.double(finite)) }),
    fc.constant({ spec: { type: 'digits', pad: 'right' }, values: words('0123456789', 7) }),
    scalar(charset).map(({ spec, values }) => ({
      spec: { ...spec, count: 'rest' },
      values: fc.array(values, { maxLength: 3 }),
    })),
  );
  return fc.tuple(list(charset, depth), rest, fc.boolean()).map(([head, { spec, values }, hasTrailer]) => ({
    spec: [...head.spec, { name: 'rest', ...spec }, ...(hasTrailer ? [{ const: 'END' }] : [])],
    values: fc.tuple(head.values, values).map(([members, last]) => ({ ...members, rest: last })),
  }));
}

function template(charset) {
  const literal = fc.constantFrom(' ', ',', ' = ', '|', '{{', ' kg ', '\\r\\n', '--');
  return fc
    .tuple(fc.array(fc.tuple(literal, fc.boolean()), { maxLength: 4 }), fc.constantFrom('', ' g', ';'))
    .map(([holes, end]) => ({
      spec: `T${holes.map(([text, isNumber], index) => `${text}{h${index}${isNumber ? ':number' : ''}}`).join('')}${end}`,
      values: fc.record(
        Object.fromEntries(
          holes.map(([, isNumber], index) => [
            `h${index}`,
            isNumber ? fc.double(finite) : words(LETTERS[charset], 5, 1),
          ]),
        ),
      ),
    }));
}

function alternatives(charset, depth) {
  return fc.array(list(charset, depth), { minLength: 1, maxLength: 3 }).map((lists) => ({
    spec: {
      oneOf: lists.map(({ spec }, index) => [
        { name: 'kind', type: 'u8', enum: { [index]: `k${index}` } },
        { const: String(index) },
        ...spec,
      ]),
    },
    values: fc.oneof(...lists.map(({ values }, index) => values.map((members) => ({ kind: `k${index}`, ...members })))),
  }));
}

function layout(charset, depth) {
  return fc.oneof(
    { weight: 3, arbitrary: list(charset, depth) },
    openList(charset, depth),
    template(charset),
    alternatives(charset, depth),
  );
}

/** `{ charset, spec, value }` */
export const layoutWithValue = fc.oneof(
  ...CHARSETS.map((charset) =>
    layout(charset, 2).chain(({ spec, values }) => values.map((value) => ({ charset, spec, value }))),
  ),
);
