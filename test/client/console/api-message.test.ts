import { expect, test } from 'vitest';
import { namedValues, readMessage } from '../../../client/console/model/api-message.js';
import { snippetOf } from '../../../client/console/model/snippet.js';
import { Traffic } from '../../../client/console/model/traffic.js';
import { jsonBytes } from './shapes.js';

const route = { api: { operations: [], events: [] }, text: true };
const listed = (value, most = 100) => {
  const { values, hasMore } = namedValues(readMessage(jsonBytes(value), 'receive'), most);
  return [...values.map(({ name, text }) => `${name}=${text}`), ...(hasMore ? ['more'] : [])];
};

test('the event and the error are set apart from the values', () => {
  const message = readMessage(jsonBytes({ event: 'poll', error: 'exception', code: 2 }), 'receive');
  expect(message).toEqual({ subject: 'poll', error: 'exception', fields: { code: 2 } });
  expect(readMessage(jsonBytes([1]), 'send')).toBeUndefined();
});

test('nested values are named by their paths, and what cannot be seen is spelled out', () => {
  expect(listed({ cells: [{ volts: 3.3 }, { on: true }], none: [], blank: '', 'a\u202e': 'x\r' })).toEqual([
    'cells[0].volts=3.3',
    'cells[1].on=true',
    'none=(none)',
    'blank=(empty)',
    'a\\xE2\\x80\\xAE=x\\r',
  ]);
});

test('the number, length and depth of values are bounded', () => {
  expect(listed({ a: Array(10_000).fill(7) }, 2)).toEqual(['a[0]=7', 'a[1]=7', 'more']);
  expect(listed({ a: 'x'.repeat(100_000) })[0].length).toBeLessThan(1100);
  const deep = new TextEncoder().encode(`{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}`);
  expect(namedValues(readMessage(deep, 'send'), 5).values).toMatchObject([{ text: '…' }]);
});

test("a backend's error counts once, and only on an api route", () => {
  const traffic = new Traffic();
  const calls = [route, {}].map((route) => ({ kind: 'request', route, frames: [], frameCount: 0 }));
  for (const call of calls) {
    traffic.add(call);
    for (const error of ['first', 'second']) traffic.addFrame(call, jsonBytes({ error }));
  }
  traffic.settle(calls[0], 1, { code: 'TIMEOUT' });
  expect([traffic.counts.errors, ...calls.map((call) => call.hasApiError)]).toEqual([1, true, undefined]);
});

test('code for an api route uses the json codec, with a literal of the same value', () => {
  const json = `{"op":"go","n":12.50,"a-b":["it's",{},":"],"__proto__":{"x":null}}`;
  const sent = { payload: new TextEncoder().encode(json), format: 'json' };
  const code = snippetOf('ws://host/r', { kind: 'request', route, sent, frames: [], frameCount: 0 }, false);
  const [, literal] = /const call = (.*);\n.*route\.request\(call\)/.exec(code);
  expect(literal).toMatch(/^\{ op: 'go', n: 12.50, /);
  expect(JSON.stringify(new Function(`return ${literal}`)())).toBe(JSON.stringify(JSON.parse(json)));
  const listener = snippetOf('ws://host/r', { kind: 'message', route, frames: [jsonBytes({})] }, false);
  for (const program of [code, listener]) expect(program).toContain("{ codec: 'json' }");
});
