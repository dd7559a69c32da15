// Records of 20 fields, as `[type, value]`.
const NUMBERS = [
  ['u8', 200],
  ['u16', 51_234],
  ['i16', -1234],
  ['u32', 3_000_000_000],
  ['i32', -70_000],
];
const MIXED = [...NUMBERS, ['f32', 21.37], ['f64', 1013.25], ['u16', 7], ['i8', -3], ['text', 'PUMP0001']];

export const TEXT_SIZE = 8;

function recordOf(rows) {
  const fields = Array.from({ length: 20 }, (_, index) => [`field${index}`, ...rows[index % rows.length]]);
  return {
    spec: fields.map(([name, type]) => ({ name, type, ...(type === 'text' && { size: TEXT_SIZE }) })),
    value: Object.fromEntries(fields.map(([name, , value]) => [name, value])),
  };
}

export const RECORDS = { 'integers, floats and text': recordOf(MIXED), 'integers alone': recordOf(NUMBERS) };
