// SLIP and COBS, which rewrite the payload so that it cannot hold the byte that ends a frame.
import { expect, it } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { bytes, decode, encode, hex, text, thrownBy } from './replay.js';

const h = (digits) => text(hex(digits));
const run = (from, to) => String.fromCharCode(...Array.from({ length: to - from + 1 }, (_, index) => from + index));

it.each([
  ['slip', h('01'), h('c0 01 c0')],
  ['slip', h('c0 db dc dd'), h('c0 db dc db dd dc dd c0')],
  ['cobs', '', h('01 00')],
  ['cobs', h('00 00'), h('01 01 01 00')],
  ['cobs', h('11 22 00 33'), h('03 11 22 02 33 00')],
  ['cobs', h('11 00 00 00'), h('02 11 01 01 01 00')],
  ['cobs', run(1, 254), `\xff${run(1, 254)}\0`],
  ['cobs', run(0, 254), `\x01\xff${run(1, 254)}\0`],
  ['cobs', run(1, 255), `\xff${run(1, 254)}${h('02 ff 00')}`],
  ['cobs', `${run(2, 255)}\0`, `\xff${run(2, 255)}${h('01 01 00')}`],
])('%s writes and reads known frame %#', (spec, payload, frame) => {
  expect(encode(spec, payload)).toBe(frame);
  expect(decode(spec, [bytes(frame)])).toEqual({ frames: [payload], end: 'clean' });
});

it.each([
  ['slip', h('61 c0 62 c0'), ['a', 'b'], 'clean'],
  ['slip', h('c0 c0 c0 61 c0 c0 c0'), ['a'], 'clean'],
  ['slip', h('61 c0 c0 62'), ['a'], 'TRUNCATED_FRAME'],
  ['slip', h('61 c0 62 db 63 c0'), ['a'], 'BAD_FRAME'],
  ['slip', h('62 db c0'), [], 'BAD_FRAME'],
  ['cobs', h('00 00 02 61 00 00'), ['a'], 'clean'],
  ['cobs', `\xff${run(1, 254)}${h('01 00')}`, [run(1, 254)], 'clean'],
  ['cobs', h('02 61 00 05 62 00'), ['a'], 'BAD_FRAME'],
  ['cobs', h('02 61'), [], 'TRUNCATED_FRAME'],
])('%s reads stream %# alike whole and byte by byte', (spec, wire, frames, end) => {
  for (const chunks of [[wire], [...wire]]) expect(decode(spec, chunks.map(bytes))).toMatchObject({ frames, end });
});

it('takes a lone END for padding, which no byte timeout waits on', () => {
  const decoder = createFraming('slip').decoder(() => {});
  const inFrame = ['c0', '61', 'c0', 'c0'].map((byte) => decoder.push(hex(byte)) ?? decoder.inFrame);
  expect(inFrame).toEqual([false, true, false, false]);
});

it('refuses an empty SLIP payload, which no reader would deliver', () => {
  expect(thrownBy(() => encode('slip', '')).code).toBe('BAD_PAYLOAD');
});

it('takes it for padding in a decoder that is fed a few frames at a time, as the bridge does', () => {
  const decoder = createFraming('slip').decoder(() => {});
  decoder.pushSome(hex('c0 61 c0 c0'), 64);
  expect(decoder.inFrame).toBe(false);
  decoder.end();
  decoder.pushSome(hex('62'), 64);
  expect(thrownBy(() => decoder.end()).code).toBe('TRUNCATED_FRAME');
});
