import { expect, it } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { nearest } from '../../../shared/suggest.js';
import { encode, expectFrames, thrownBy } from './replay.js';

it.each([
  ['lenght', /unknown framing "lenght"; did you mean "length"/],
  ['constructor', /unknown framing "constructor"; the choices are length, /],
  [{ type: 'length', endianness: 'big' }, /no option "endianness"; did you mean "endian"/],
  [{ type: 'length', size: 5 }, /"size": must be one of 1, 2, 3, 4, 8/],
  [{ type: 'length', offset: 1.5 }, /"offset": must be a whole number/],
  [{ type: 'length', offset: null }, /"offset"/],
  [{ type: 'length', inclusive: 'maybe' }, /"inclusive": must be true or false/],
  ['text-length', /needs the option "size"/],
  [{ type: 'delimiter', end: '' }, /"end": must be 1 to 256 bytes/],
  [{ type: 'delimiter', end: [] }, /"end": must list/],
  [{ type: 'delimiter', end: 10 }, /"end": must be bytes/],
  [{ type: 'delimiter', end: 'hex:0' }, /"end".*pairs of hex digits/],
  [{ type: 'delimiter', end: ['\r', '\r\n'], verbatim: true }, /"end" begins another.*"verbatim"/],
  [{ type: 'delimiter', end: ['\r', '\r\n'], checksum: 'xor' }, /"checksum"/],
  [{ type: 'delimiter', end: ['abc', 'b'] }, /in the middle/],
  [{ type: 'stx-etx', trailer: 2 }, /"trailer" needs verbatim/],
  [{ type: 'stx-etx', control: 'hex:02' }, /"control"/],
  [{ type: 'stx-etx', control: 'hex:0615' }, /"control" takes single bytes/],
  [{ type: 'lf', escape: '\n' }, /"escape"/],
  [{ type: 'lf', junk: 'skip' }, /needs "start"/],
  [{ type: 'fixed', size: 2 ** 21 }, /over maxFrameSize/],
  [{ type: 'resp', verbatim: false }, /"verbatim" cannot be false/],
  [{ send: 'lf' }, /needs "receive"/],
  [{ send: 'lf', receive: 'lf', verbatim: true }, /"verbatim" beside/],
  [{ size: 2 }, /an object with "type"/],
  [null, /must be a name/],
])('refuses %j', (spec, message) => {
  expect(thrownBy(() => createFraming(spec))).toMatchObject({
    code: 'BAD_CONFIG',
    message: expect.stringMatching(message),
  });
});

it.each([0, 1.5, Number.NaN])('refuses a maxFrameSize of %d', (maxFrameSize) => {
  expect(thrownBy(() => createFraming('lf', { maxFrameSize })).code).toBe('BAD_CONFIG');
});

it('takes any letter case, and quoted numbers and booleans', () => {
  expect(encode({ type: 'Length', size: '2', endian: 'LITTLE', inclusive: 'true', adjust: '-1' }, 'a')).toBe('\x04\0a');
  expect(encode('CRLF', 'a')).toBe('a\r\n');
});

it('frames each direction in its own way', () => {
  const spec = { send: 'lf', receive: 'netstring' };
  expect(encode(spec, 'a')).toBe('a\n');
  expectFrames(spec, '1:a,', ['a']);
});

it('takes each flag from its own direction', () => {
  const gap = { type: 'gap', ms: 20 };
  const flags = (spec) => {
    const { sendEndsStream, sendGapMs, receiveEndsStream, gapMs } = createFraming(spec);
    return { sendEndsStream, sendGapMs, receiveEndsStream, gapMs };
  };
  expect(flags({ send: 'close', receive: gap })).toEqual({ sendEndsStream: true, gapMs: 20 });
  expect(flags({ send: gap, receive: 'close' })).toEqual({ sendGapMs: 20, receiveEndsStream: true });
  expect(createFraming({ send: 'lf', receive: 'nul' }).expects).toMatch(/ends with 00/);
});

it.each([
  ['sizr', 'size'],
  ['OFFSET', 'offset'],
  ['ofset', 'offset'],
  ['szie', 'size'],
  ['upstream', undefined],
])('finds the nearest to %s', (word, expected) => {
  expect(nearest(word, ['size', 'offset', 'adjust'])).toBe(expected);
});
