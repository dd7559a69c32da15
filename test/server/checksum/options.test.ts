// The options of checksums, switches and bodies: errors with their lines, warnings, and the JSON Schema.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { loadConfigFile } from '../../../server/config/file.js';
import { failure } from '../../support/bridge.js';
import { spawnNode, tempFolder } from '../../support/cli.js';
import { resolved, written } from './framing.js';

/** The first of `lines` is line 4 of the file. */
function load(...lines) {
  const yaml = `routes:\n  r:\n    upstream: 127.0.0.1:9\n${lines.map((line) => `    ${line}\n`).join('')}`;
  return loadConfigFile(join(tempFolder({ 'a.yaml': yaml }), 'a.yaml'));
}
const SWITCH = ['framing:', '  type: switch', '  cases:', '    - { when: a, framing: lf }', '    - when: b'];

test.each([
  [['checksum: crc-16/modbuss'], /:4: routes\.r\.checksum: unknown checksum.*did you mean "crc-16\/modbus"/],
  [['checksum: CRC-ITU'], /did you mean "crc-16\/x-25"/],
  [['checksum: fletcher'], /write xor, sum8, lrc, sum16, or a name from the CRC RevEng catalogue/],
  [['checksum: true'], /:4: .*name its algorithm/],
  [['checksum:', '  from: 1', '  algorithm: bcc'], /:6: routes\.r\.checksum\.algorithm: .*did you mean "xor"/],
  [['checksum:', '  from: 1'], /:4: routes\.r\.checksum: needs an algorithm/],
  [['checksum:', '  algorithm: xor', '  size: 65'], /:6: .*from 1 to 64/],
  [['checksum:', '  algorithm: xor', '  tale: 1'], /:6: .*unknown option/],
  [['checksum:', '  type: xor'], /:5: .*write algorithm/],
  [['crc: modbus'], /:4: .*write checksum/],
  [['framing: raw', 'checksum: xor'], /:5: .*framing raw cannot tell where a frame ends/],
  [['framing: { type: length, checksum: crc-32 }'], /:4: .*write checksum on the route/],
  [['framing: { type: stx-etx, checksum: lrc }'], /:4: .*write checksum on the route/],
  [['preset: modbus-rtu', 'checksum: none'], /:5: .*needs its checksum/],
  [['framing:', '  type: crlf', '  body: ^OK'], /:6: routes\.r\.framing\.body: needs a group/],
  [[...SWITCH, '      framing: lff'], /:9: routes\.r\.framing\.cases\[1\]\.framing: unknown framing "lff"/],
  [[...SWITCH, '      framing:', '        type: length', '        size: 5'], /:11: .*\.framing\.size: must be one of/],
  [[...SWITCH, '      framing:', '        type: length', '        sise: 2'], /:11: .*did you mean "size"/],
  [[...SWITCH, '      type: lf'], /:9: .*belongs under the case's framing/],
  [[...SWITCH, '      framing: lf', '  default: lf'], /:10: .*write otherwise/],
  [[...SWITCH, '      framing: lf', '  otherwise: close'], /:10: .*no byte marks the end/],
  [[...SWITCH.slice(0, 4), '    - when: 0x7878', '      framing: lf'], /:8: .*when: must be bytes.*hex:/],
])('%j is refused at its line', async (lines, message) => {
  expect((await failure(load(...lines))).message).toMatch(message);
});

test.each([
  [[...SWITCH.slice(0, 4), '    - { when: ab, framing: cr }'], /:8: .*never used, since cases\[0\]/],
  [[...SWITCH.slice(0, 4), "    - { when: '0x78', framing: cr }"], /:8: .*taken as text/],
  [["framing: { type: lf, body: '/OK (\\d+)/' }"], /:4: .*slashes are matched/],
  [['checksum: xor', 'preset: json-rpc', 'connection: shared'], /:4: .*under some replaced ids/],
])('%j draws a warning', async (lines, message) => {
  expect((await load(...lines)).config.warnings).toEqual([expect.stringMatching(message)]);
});

test.each([
  { checksum: { algorithm: 'xor', encoding: 'hex' } },
  { checksum: 'xor', framing: { type: 'lf', escape: '\x10' } },
  { framing: { type: 'switch', cases: ['ab', 'a'].map((when) => ({ when, framing: 'lf' })) } },
])('%j draws none', (route) => {
  expect(resolved({ preset: 'json-rpc', connection: 'shared', ...route }).warnings).toEqual([]);
});

test.each([
  [undefined, '840a'],
  ['CRC-16/MODBUS', '840a'],
  [{ endian: 'big' }, '0a84'],
  ['sum16', '0500'],
])("beside a preset's checksum, %j changes only what it names", (checksum, sum) => {
  const frame = written({ preset: 'modbus-rtu', checksum }, '\x01\x03\0\0\0\x01');
  expect(Buffer.from(frame, 'latin1').toString('hex', 6)).toBe(sum);
});

test("a body's pattern reads the route's charset", () => {
  const route = { charset: 'cp037', framing: { type: 'delimiter', end: 'hex:25', body: '^D(\\d)$' } };
  expect(written(route, '\xc4\xf1\x25\x25')).toBe('\xc4\xf1\x25\x25\x25');
});

test.each([
  ['xor', false],
  ['crc-32', true],
])('with checksum %s, whether the catalogue is loaded is %s', async (checksum, isLoaded) => {
  const program = `
    import { createRequire } from 'node:module';
    import { createBridge } from 'framegate';
    createBridge({ log: 'silent', routes: { r: { upstream: '127.0.0.1:9', checksum: '${checksum}' } } });
    console.log(Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('js-crc')));`;
  expect((await spawnNode(['--input-type=module', '-e', program]).exited).stdout).toBe(`${isLoaded}\n`);
});

describe('the JSON Schema', () => {
  const schema = JSON.parse(readFileSync(new URL('../../../dist/schema.json', import.meta.url), 'utf8'));
  const fits = new Ajv({ strict: false }).compile(schema);
  const inCase = (framing, more) => ({ type: 'switch', cases: [{ when: 'a', framing, ...more }] });

  test.each([
    [{ checksum: 'CRC-16/MODBUS' }, true],
    [{ checksum: { algorithm: 'xor', from: 1, marker: '*', encoding: 'hex', only: '^\\$' } }, true],
    [{ preset: 'modbus-rtu', checksum: { endian: 'big' } }, true],
    [{ framing: { type: 'crlf', body: ['(a)', '(b)'] } }, true],
    [{ framing: { send: 'lf', receive: { ...inCase(inCase({ type: 'length', size: 2 })), otherwise: 'lf' } } }, true],
    [{ checksum: { algorithm: 'xor', endian: 'middle' } }, false],
    [{ framing: inCase(inCase({ type: 'length', size: 5 })) }, false],
    [{ framing: inCase('lf', { ofset: 1 }) }, false],
    [{ framing: inCase(undefined) }, false],
  ])('%j: %s', (route, verdict) => expect(fits({ routes: { r: { upstream: 'a:1', ...route } } })).toBe(verdict));
});
