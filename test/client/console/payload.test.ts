import fc from 'fast-check';
import { expect, test } from 'vitest';
import { draftOfSample, indentJson, parseDraft, preview, visible } from '../../../client/console/model/payload.js';
import { hex } from '../../support/backends.js';

const parse = (format, source) => Buffer.from(parseDraft({ format, source }));

test.each([
  ['text', 'é\\r\\n\\x02\\xff\\0\\\\n\\q', 'c3a9 0d 0a 02 ff 00 5c6e 5c71'],
  ['text', '', ''],
  ['hex', ' hex:0A0b, 0xFF\n01:02 ', '0a 0b ff 01 02'],
])('%s %j becomes its bytes', (format, source, bytes) => {
  expect(parse(format, source)).toEqual(hex(bytes));
});

test.each([
  ['text', 'a\\x2', 'two hex digits'],
  ['hex', '0 1', '"0" is not pairs'],
  ['hex', '01 zz', '"zz" is not pairs'],
  ['json', '{a:1}', 'Not JSON'],
])('%s %j is refused', (format, source, fault) => {
  expect(() => parse(format, source)).toThrow(fault);
});

test('JSON loses its whitespace and nothing else', () => {
  const sent = parse('json', '{ "id": 12345678901234567890,\n "a \\" b": 1.0 }');
  expect(String(sent)).toBe('{"id":12345678901234567890,"a \\" b":1.0}');
});

test('indented JSON reads as the standard library prints it', () => {
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 4 }), (value) => {
      expect(indentJson(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
    }),
  );
});

test('what cannot be seen is spelled so that the composer reads it back', () => {
  const text = 'a\r\n\x1b[0m\u202eb\u0085';
  expect(visible(text)).toMatch(/^[ -~]+$/);
  expect(String(parse('text', visible(text)))).toBe(text);
});

test('a sample picks its format', () => {
  expect(['hex:01 02', '{"a":1}', '[x]\r'].map(draftOfSample)).toEqual([
    { format: 'hex', source: '01 02' },
    { format: 'json', source: '{"a":1}' },
    { format: 'text', source: '[x]\\r' },
  ]);
});

test('a preview is short, and is hex where the bytes are not text', () => {
  expect(preview(hex('00 01 41'), false)).toBe('00 01 41');
  expect(preview(hex('41 ff'), false)).toBe('41 FF');
  expect(preview(Buffer.from('+OK\r\n'), false)).toBe('+OK\\r\\n');
  expect(preview(Buffer.from(`a${'é'.repeat(5000)}`), false)).toBe(`a${'é'.repeat(79)}…`);
});
