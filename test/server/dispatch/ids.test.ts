import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jsonIds, offsetIds } from '../../../server/dispatch/ids.js';
import { createCharset } from '../../../server/payloads/charset.js';
import { hex } from '../../support/backends.js';

describe('JSON ids', () => {
  const replace = (ids, json, spelling) => Buffer.from(ids.replacer.write(Buffer.from(json), spelling)).toString();

  test('replacing one changes no other byte', () => {
    const around = (id) =>
      ` {"x": {"id":1}, "s":"\\"id\\":2 }\\\\", "big":12345678901234567890123 ,\t"a" : { "\\u0069d" :  ${id} , "f":1.50}}\n`;
    const ids = jsonIds('a.id');
    expect(ids.read(Buffer.from(around('9007199254740993')), 'request')).toBe('9007199254740993');
    expect(replace(ids, around('9007199254740993'), '7')).toBe(around('7'));
  });

  test('the id is found as JSON.parse finds it, among any other members', () => {
    const ids = jsonIds('id');
    const members = fc.dictionary(
      fc.string().filter((name) => name.toLowerCase() !== 'id'),
      fc.jsonValue(),
    );
    fc.assert(
      fc.property(members, members, fc.oneof(fc.string(), fc.integer()), fc.nat(2), (before, after, id, indent) => {
        const withId = (value) => JSON.stringify({ ...before, id: value, ...after }, null, indent);
        expect(ids.key(ids.read(Buffer.from(withId(id)), 'request'))).toBe(String(id));
        expect(replace(ids, withId(id), '5')).toBe(withId(5));
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  test('ids match however the backend respells them, and large ones stay apart', () => {
    const { key } = jsonIds('id');
    expect(key('"\\u00e9"')).toBe(key('"é"'));
    expect(key('1.0')).toBe(key('1'));
    expect(key('9007199254740993')).not.toBe(key('9007199254740992'));
  });

  test.each([
    '{"id":1,"id":2}',
    '{"id":1,"ID":2}',
    '{"id":1}{"id":2}',
    '{"id":null}',
    '{"id":[1]}',
    '[{"id":1}]',
    '{"id":1',
    '',
  ])("%j has no id that can be trusted in a client's request", (json) =>
    expect(jsonIds('id').read(Buffer.from(json), 'request')).toBeUndefined(),
  );

  test.each(['shift_jis', 'cp037'])("in %s, the id is replaced among the backend's own bytes", (name) => {
    const charset = createCharset(name);
    // The second byte of this character in Shift_JIS is a backslash.
    const json = (id) => charset.fromUtf8(Buffer.from(`{"t":"${name === 'cp037' ? 'é' : '表'}","id":${id},"z":1}`));
    expect(jsonIds('id', charset).replacer.write(json('"abc"'), '"1"')).toEqual(json('"1"'));
  });
});

test.each([
  ['binary', '00 01', false, '01 2c'],
  ['binary that reads as text', '31 32', false, '01 2c'],
  ['ASCII digits', '30 30 30 30 30 31', false, '30 30 30 33 30 30'],
  ['EBCDIC digits', 'f0 f0 f0 f1', true, 'f0 f3 f0 f0'],
  ['BCD', '00 00 01', false, '00 03 00'],
  ['binary under a delimiter', 'ff fe fd', true, '33 30 30'],
])('a new offset id keeps the look of one in %s', (_name, like, textual, expected) => {
  const spelling = hex(like).toString('latin1');
  expect(Buffer.from(offsetIds(0, spelling.length, textual).replacer.generate(300, spelling), 'latin1')).toEqual(
    hex(expected),
  );
});

test.each([
  ['id', '{"id":null,"error":{"code":-32700}}', true],
  ['id', '{ "error" : "bad", "id" : null }', true],
  ['meta.ref', '{"meta":{"ref":null},"error":0}', true],
  ['id', '{"id":null,"error":null}', false],
  ['id', '{"id":null,"result":{"error":1}}', false],
  ['id', '{"id":"null","error":1}', false],
  ['id', '{"error":1}', false],
  ['id', '{"id":null,"error":1', false],
])('with the id at %s, %s is a rejection: %s', (path, frame, rejects) => {
  expect(jsonIds(path).isRejection(Buffer.from(frame))).toBe(rejects);
});
