import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { FRAMINGS } from '../../../shared/framing/framing-table.js';
import * as library from '../../../shared/framing/index.js';
import { bytes, decode, drawn, encode } from './replay.js';

const page = readFileSync(new URL('../../../docs/reference/framings.md', import.meta.url), 'utf8');
const matches = (pattern, within = page) => [...within.matchAll(pattern)].map((match) => match.slice(1));
const blocks = (language) => matches(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs')).flat();

const diagrams = blocks('text').map((block) => {
  const [[framing]] = matches(/^framing +(.*)/gm, block);
  const [[label, wire]] = matches(/^(wire|read) +(.*)/gm, block);
  const payloads = matches(/^payload +(.*)/gm, block).flat();
  return { spec: parse(framing), label, wire: drawn(wire), payloads: (payloads.length ? payloads : [wire]).map(drawn) };
});
for (const [spec, wire] of matches(/^\| `([a-z-]+)` \| `([^`]*"hi"[^`]*)`/gm)) {
  diagrams.push({ spec, label: 'wire', wire: drawn(wire), payloads: ['hi'] });
}

it.each(diagrams)('draws $spec truly', ({ spec, label, wire, payloads }) => {
  expect(decode(spec, [bytes(wire)])).toEqual({ frames: payloads, end: 'clean' });
  if (label === 'wire') expect(payloads.map((payload) => encode(spec, payload)).join('')).toBe(wire);
});

it('draws every framing and names every option', () => {
  expect(new Set(diagrams.map(({ spec }) => spec.type ?? spec))).toEqual(new Set(Object.keys(FRAMINGS)));
  for (const { options } of Object.values(FRAMINGS)) {
    for (const option of Object.keys(options)) expect(page).toContain(`\`${option}\``);
  }
});

it('gives a valid framing for each class of Spring Integration and Netty', () => {
  const spring = readFileSync(new URL('../../../docs/guides/spring.md', import.meta.url), 'utf8');
  const specs = matches(/^\| `[A-Z].*? \| `([^`]*)`/gm, spring.slice(spring.indexOf('## From Spring'))).flat();
  expect(specs).toHaveLength(16);
  for (const spec of specs) library.createFraming(parse(spec));
});

it.each(blocks('js'))('has an example that prints what its comments say (%#)', (source) => {
  const printed = [];
  const run = new Function('library', 'console', source.replace(/^import (.*) from .*/, 'const $1 = library;'));
  run(library, { log: (value) => printed.push(String(value)) });
  expect(printed).toEqual(matches(/console\.log.* \/\/ (.*)/g, source).flat());
});
