import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { loadConfigFile } from '../../../server/config/file.js';
import { framedBackend } from '../../support/backends.js';
import { failure, startBridge } from '../../support/bridge.js';
import { runCli, tempFolder } from '../../support/cli.js';
import { codeBlocks } from '../../support/docs.js';
import { json } from './support.js';

const route = (lines, upstream = '127.0.0.1:1') =>
  `routes:\n  r:\n    upstream: ${upstream}\n${lines.replace(/^/gm, '    ')}\n`;
const load = (text) => loadConfigFile(join(tempFolder({ 'a.yaml': text }), 'a.yaml'));

// The field at fault is the second, on line 8.
test.each([
  ['{ name: a, type: text }', '{ name: b, type: text }', 'has no fixed size, and follows "a", which takes the rest'],
  ['{ name: a, type: u8, count: rest }', '{ name: b, type: text, until: x }', 'has no fixed size'],
  ['{ name: a, type: u8 }', '{ name: a, type: u8 }', 'the name "a" is used twice'],
  ['{ name: a, type: u8 }', '{ type: bitmap, fields: { 2: { name: a, type: u8 } } }', 'the name "a" is used twice'],
  ['{ skip: 1 }', '{ name: b, type: u8, count: c }\n      - { name: c, type: u8 }', '"c" must come before the array'],
  ['{ skip: 1 }', '{ name: b, type: u8, count: b }', '"b" must come before the array'],
  ['{ name: lines, type: u8 }', '{ name: b, type: u8, count: line }', 'did you mean "lines"?'],
  ['{ name: a, type: u8, decimals: 1 }', '{ name: b, type: u8, count: a }', '"a" must be a plain whole number'],
  ['{ name: a, type: u8 }', '{ name: b, type: group, fields: [], count: a }', 'may take no bytes'],
  ['{ skip: 1 }', '{ name: b, type: text, count: 2 }', 'repeats a field that takes the rest'],
  [
    '{ skip: 1 }',
    "{ name: b, type: group, count: rest, fields: { oneOf: ['A{x};', 'AB{y},'] } }",
    'begin with a different literal',
  ],
  ['{ skip: 1 }', '{ name: b, type: uint16 }', 'did you mean "u16"?'],
  ['{ skip: 1 }', '{ name: b, type: u16, size: 2 }', 'a field of type u16 has no option "size"'],
  ['{ skip: 1 }', '{ name: b, type: packed }', 'needs size in bytes, or digits'],
  ['{ skip: 1 }', '{ name: b, type: text, size: 2, until: x }', 'cannot be used with size'],
  ['{ skip: 1 }', '{ name: b, type: text, prefix: { type: number } }', 'needs a size'],
  ['{ skip: 1 }', '{ name: b, type: u24, words: swapped }', 'whole 16-bit words'],
  ['{ skip: 1 }', '{ name: b, type: u8, bits: { x: 8 } }', 'reaches past the field'],
  ['{ skip: 1 }', '{ name: b, type: u8, bits: { x: [0, 3], y: 2 } }', 'shares a bit with "x"'],
  ['{ skip: 1 }', '{ name: b, type: u8, enum: { 256: big } }', 'must be from 0 to 255'],
  ['{ skip: 1 }', '{ name: b, type: u8, enum: { 1: x, 2: x } }', 'the name "x" is used twice'],
  ['{ skip: 1 }', '{ name: b, type: u8, enum: { 1: 9600 } }', 'put it in quotes'],
  ['{ skip: 1 }', '{ name: b, type: group, size: 1, fields: [{ name: c, type: u16 }] }', 'its fields take 2 bytes'],
  ['{ skip: 1 }', '{ type: bitmap, fields: { 1: { name: c, type: u8 } } }', 'from 2 to 128'],
  ['{ skip: 1 }', '{ type: bitmap, fields: { 2: { name: c, type: text } } }', 'needs size, until or prefix'],
  ['{ skip: 1 }', '{ name: error, type: u8 }', '"error" cannot be a field\'s name'],
  ['{ skip: 1 }', '{ name: __proto__, type: u8 }', 'cannot be a name'],
  ['{ skip: 1 }', '{ type: u8 }', 'needs a name'],
  ['{ skip: 1 }', '{ const: 0200 }', 'must be text in quotes'],
  ['{ skip: 1 }', '{ name: b, type: u16le }', 'did you mean "u16"? (for little-endian, add endian: little)'],
  ['{ name: n, type: number }', '{ name: b, type: u8, count: n }', '"n" takes the rest'],
  ['{ skip: 1 }', '{ name: b, type: number, decimals: 14, point: true }', 'decimals: must be at most 13'],
  ['{ skip: 1 }', '{ name: b, type: number, size: 3, decimals: 2, point: true }', 'size: is too small'],
  ['{ skip: 1 }', "{ name: b, type: number, optional: true, enum: { '': none } }", 'which must be a number'],
  ['{ skip: 1 }', "{ name: b, type: f32, enum: { ' ': none } }", 'which must be a number'],
  ['{ skip: 1 }', '{ name: b, type: u16, scale: 0.1 }', 'write decimals'],
  ['{ name: n, type: u8 }', '{ name: b, type: text, size: n }', 'write prefix'],
  ['{ skip: 1 }', '{ oneOf: [A, B] }', 'type: group'],
  ['{ skip: 1 }', "{ name: b, type: number, optional: true, separator: ',' }", 'cannot be set on an array'],
  ['{ skip: 1 }', '{ const: € }', '"€" does not exist in Latin-1'],
])('after %s, %s is an error with its line', async (first, second, message) => {
  const error = await failure(load(route(`api:\n  events:\n    e:\n      - ${first}\n      - ${second}`)));
  expect(error.message).toMatch(/a\.yaml:8: routes\.r\.api\.events\.e\[1\]/);
  expect(error.message).toContain(message);
});

const op = (options, more = '') => `api: { operations: { a: { ${options} } }${more} }`;
const modbus = (options) => `preset: modbus\n${op(options)}`;
const WORD = '[{ name: v, type: u16 }]';

test.each([
  [op("request: '{a}{b}'"), 'nothing says where {a} ends and {b} begins'],
  [op("request: '{a} {a}'"), 'a.request: the name "a" is used twice'],
  [op("request: '{op}'"), '"op" cannot be'],
  [op("request: '{a:u16}'"), 'has an unknown type'],
  [op('request: \'{"a":1}\''), 'or {{ for a brace'],
  [op("request: 'A {b'"), 'a brace is not closed'],
  [op("request: 'A {b}\\r\\n'"), "holds the framing's delimiter 0D 0A"],
  [op("request: [{ name: a, type: text, until: '\\r\\n' }]"), "holds the framing's delimiter"],
  [op("request: A, reply: 'S {w:number}'", ", events: { b: 'S {grams:number}' }"), 'events.b fits the same frames'],
  [modbus('write: coils, address: 0, request: [{ name: v, type: u8, bits: { a: 0, b: 1 } }]'), 'must have type: bool'],
  [`replies: { id: { field: n } }\n${op("request: '{n}', reply: { oneOf: ['R {n}', END] }")}`, 'needs in every frame'],
  [`replies: { id: { field: n }, unmatched: message }\n${op('request: A')}`, 'cannot be used with api'],
  [op("request: 'A\\r\\nB'"), "holds the framing's delimiter"],
  [op('request: 200'), 'must be a template in quotes'],
  [op('request: A, reply: {weight}'), 'must be a template in quotes'],
  [op('request: { name: a, type: u8 }'), 'put it in [ ]'],
  [op('reply: OK'), 'needs a request'],
  [op('request: A, response: OK'), 'write reply'],
  [op('request: A, reply: OK', ', events: { b: OK }'), 'events.b fits the same frames'],
  [op('request: A, reply: OK', ", errors: { other: '{text}' }"), 'errors.other fits the same frames'],
  [op('request: A, reply: {weight:number}'), 'if this is a template, put it in single quotes'],
  [modbus(`read: 3, address: 0, reply: ${WORD}`), 'name the table'],
  ['api: { operations: { a: SI } }', 'give it a request'],
  ['api: {}', 'needs operations, events or both'],
  ['operations: {}', 'it belongs under api'],
  [`replies: none\n${op('request: A, reply: OK')}`, 'cannot be used with replies: none'],
  [`framing: raw\n${op('request: A, reply: OK')}`, 'framing raw cannot tell where one ends'],
  [`envelope: map-json\n${op('request: A')}`, 'cannot be used with envelope'],
  ['replies: { id: { field: n } }', 'needs api'],
  [`replies: { id: { field: n } }\n${op("request: '{n}', reply: OK")}`, 'a.reply: has no field "n"'],
  [`replies: { id: { field: n } }\n${op("request: '{n}', reply: '{n:number}'")}`, 'a number in both'],
  ['connection: shared\npolling: [{ every: 1s, send: { op: a } }]', 'names an operation, which needs api'],
  [`connection: shared\npolling: [{ every: 1s, send: A }]\n${op('request: A, reply: OK')}`, 'must name an operation'],
  [`connection: shared\npolling: [{ every: 1s, send: { op: a } }]\n${op('request: A')}`, 'a poll needs one'],
  [
    `connection: shared\npolling: [{ every: 1s, send: { op: a } }]\n${op("request: '{n}', reply: OK")}`,
    '"n" is missing',
  ],
  [op(`read: input, address: 0, reply: ${WORD}`), 'a.read: needs preset: modbus or modbus-rtu'],
  [modbus(`read: input, reply: ${WORD}`), 'needs an address'],
  [modbus(`address: 0, reply: ${WORD}`), 'needs read or write'],
  [modbus(`read: input, address: 400001, reply: ${WORD}`), 'must be from 0 to 65535'],
  [modbus('read: input, address: 65535, reply: [{ name: v, type: f32 }]'), 'go past address 65535'],
  [modbus('read: input, address: 0, reply: [{ name: v, type: u8 }]'), 'an odd number of bytes'],
  [modbus('read: input, address: 0, reply: [{ name: v, type: text }]'), 'must have a fixed size'],
  [modbus('read: input, address: 0, reply: [{ name: v, type: u16, count: 126 }]'), 'takes 1 to 125'],
  [modbus(`read: coils, address: 0, reply: ${WORD}`), 'must have type: bool'],
  [modbus(`write: input, address: 0, request: ${WORD}`), 'the choices are holding, coils'],
  [modbus(`write: holding, address: 0, reply: ${WORD}`), 'does not belong to a write'],
  [modbus(`write: holding, address: 0, function: 15, request: ${WORD}`), 'must be 6 or 16 here'],
  [`preset: modbus-rtu\n${op(`read: input, unit: 0, address: 0, reply: ${WORD}`)}`, 'is a broadcast'],
  [op(`request: 'PAY \${amount}'`), `write \${amount:text}`],
])('%j is refused', async (lines, message) => {
  const error = await failure(load(route(lines)));
  expect(error.message).toMatch(/a\.yaml:[4-6]:/);
  expect(error.message).toContain(message);
});

test("a manual's notation for bytes draws a warning", async () => {
  const { config } = await load(route(op('request: [{ const: <STX> }]')));
  expect(config.warnings).toEqual([expect.stringContaining('a.request: is taken as text')]);
});

describe('as people write it', () => {
  async function written(layout, fields) {
    const backend = await framedBackend(() => {}, { framing: 'length' });
    const { options, config } = await load(route(`framing: length\n${op(`request: ${layout}`)}`, backend.address));
    await (await json(`${(await startBridge(options)).ws}/r`)).send({ op: 'a', ...fields });
    expect(config.warnings).toEqual([]);
    return backend.frames.next();
  }

  test('quoted numbers, any letter case, and raw values that YAML would respell', async () => {
    const layout = `[{ name: a, type: U16, endian: Little, decimals: '1', count: '2' }, { skip: '1' },
      { name: b, type: Packed, size: '1', signed: 'no' }, { name: c, type: u8, bits: { x: ['4', '2'] } },
      { name: d, type: text, size: 2, enum: { 05: declined } }, { name: e, type: u8, enum: { 0x41: off } }]`;
    const fields = { a: [0.1, 0.2], b: 3, c: { x: 3 }, d: 'declined', e: 'off' };
    expect(await written(layout, fields)).toBe('\x01\0\x02\0\0?005A');
  });

  test('a hole may have a name that the charset lacks', async () => {
    expect(await written("'S {вес:number}'", { вес: 5 })).toBe('S 5');
  });

  test('an environment variable is text, and a dollar may come before a hole', async () => {
    vi.stubEnv('PASSWORD', '{x}\\r');
    onTestFinished(() => vi.unstubAllEnvs());
    expect(await written(`'\${PASSWORD} \${amount:number}'`, { amount: 5 })).toBe('{x}\\r $5');
    expect(await written(`[{ const: '\${PASSWORD}' }]`, {})).toBe('{x}\\r');
  });
});

test('check prints the JSON of each operation, and no literal', async () => {
  const text = route(op("request: 'LOGIN hunter2 {user}', reply: [{ name: level, type: u8 }]"));
  const { stdout } = await runCli(['check', 'a.yaml'], { cwd: tempFolder({ 'a.yaml': text }) });
  expect(parse(stdout).routes.r.api).toEqual({
    operations: { a: '{ user: string } -> { level: number }' },
    events: {},
  });
});

test('the JSON Schema takes the routes of the manual, and not a wrong field', () => {
  const schema = JSON.parse(readFileSync(new URL('../../../dist/schema.json', import.meta.url), 'utf8'));
  const fits = new Ajv({ strict: false }).compile(schema);
  const blocks = ['docs/guides/api.md', 'docs/start/recipes.md', 'docs/reference/presets.md'].flatMap((page) =>
    codeBlocks(page, 'yaml'),
  );
  const configs = blocks.filter(({ code }) => code.includes('api:')).map(({ code }) => parse(code));
  expect(configs.map((config) => fits(config))).toEqual(Array(8).fill(true));
  const nested = (field) => parse(route(op(`request: { oneOf: [[{ name: g, type: group, fields: [${field}] }]] }`)));
  expect(['{ name: a, type: u8 }', '{ name: a, type: u8, size: 1 }'].map((field) => fits(nested(field)))).toEqual([
    true,
    false,
  ]);
});
