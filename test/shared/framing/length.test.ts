import { describe, expect, it } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { bytes, encode, expectFrames, expectRefused, faultOf, hex, text } from './replay.js';

describe('length', () => {
  it('joins a frame cut anywhere with the next behind it', () => {
    expectFrames({ type: 'length', size: 2 }, hex('00 02 41 42 00 01 43'), ['AB', 'C']);
  });

  it.each([
    [{ type: 'length', size: 2 }, '00 02 41 42'],
    [{ type: 'length', size: 2, inclusive: true }, '00 04 41 42'],
    [{ type: 'length', size: 2, offset: 1 }, '41 00 01 42'],
    [{ type: 'length', size: 1, offset: 1, inclusive: true, adjust: 1 }, '41 02 42'],
    [{ type: 'text-length', size: 4, pad: 'zero' }, '30 30 30 32 41 42'],
    [{ type: 'text-length', size: 4 }, '00 00 00 32 41 42'],
    [{ type: 'text-length', size: 9, pad: 'space', inclusive: true, radix: 16 }, `${'20'.repeat(8)} 42 41 42`],
  ])('%j carries AB as %s', (spec, wire) => {
    expect(encode(spec, 'AB')).toBe(text(hex(wire)));
    expectFrames(spec, hex(wire), ['AB']);
  });

  it('reads and writes BCD', () => {
    const spec = { type: 'length', size: 2, encoding: 'bcd' };
    expect(encode(spec, 'x'.repeat(300)).slice(0, 2)).toBe('\x03\x00');
    expectFrames(spec, `\x00\x10${'x'.repeat(10)}\x00\x0a`, ['x'.repeat(10)], 'BAD_FRAME');
    expectRefused(spec, 'x'.repeat(10_000), /at most 9999/);
  });

  it('refuses a payload shorter than the offset', () => {
    expectRefused({ type: 'length', offset: 4 }, 'abc', /too short/);
  });

  it('refuses a negative 8-byte length', () => {
    expectFrames({ type: 'length', size: 8, endian: 'little' }, hex('01000000000000ff'), [], 'BAD_FRAME');
  });

  it.each([
    ['HELLO\r\n', /48 45 4C 4C reads as the text "HELL", so the backend is probably delimited/, /delimited/],
    ['OK\r\n', /"OK\\r\\n", so the backend is probably delimited/, /delimited/],
    ['0002AB', /probably text-length/, /text-length/],
    ['\x05\0\0\0', /05 00 00 00 would fit with endian: little/, /endian: little/],
    ['\xc8\0\0\0', /endian: little; as it is, it is negative/, /endian: little/],
    ['\x05\0\0\x01', /means 83886081 bytes, over maxFrameSize \(1048576\): raise it/, /over maxFrameSize/],
  ])('says early in the message what %j suggests', (wire, message, redacted) => {
    const fault = faultOf('length', bytes(wire));
    expect(fault.message.slice(0, 105)).toMatch(message);
    expect(fault.redacted).toMatch(redacted);
    expect(fault.redacted).not.toMatch(/HELL|OK|[0-9A-F]{2} [0-9A-F]{2}|8388/);
  });
});

describe('text-length', () => {
  const spec = { type: 'text-length', size: 3 };

  it('reads all three paddings, and hex in either case', () => {
    expectFrames(spec, '\0\x001a001b  1c\0\x000', ['a', 'b', 'c', '']);
    expectFrames({ ...spec, radix: 16 }, `00a${'x'.repeat(10)}00A${'y'.repeat(10)}`, ['x'.repeat(10), 'y'.repeat(10)]);
  });

  it.each(['   ', '1 1', '-01', '00a', 'O'])('refuses the header %j', (header) => {
    expectFrames(spec, `001a${header}`, ['a'], 'BAD_FRAME');
  });

  it('refuses what the digits cannot count', () => {
    expectRefused(spec, 'x'.repeat(1000), /too long/);
    expectFrames({ ...spec, inclusive: true }, '002', [], 'BAD_FRAME');
  });
});

it.each([
  [{}, 255],
  [{ inclusive: true }, 254],
  [{ adjust: 2 }, 257],
  [{ offset: 3 }, 258],
])('names the longest payload that a length with %j can count', (options, most) => {
  const spec = { type: 'length', size: 1, ...options };
  expect(createFraming(spec).encode(new Uint8Array(most))).toHaveLength(most + 1);
  expectRefused(spec, 'x'.repeat(most + 1), new RegExp(`at most ${most}\\)`));
});

it('does not wrap a varint of 2^32 + 1', () => {
  expectFrames('varint', hex('81 80 80 80 10 61'), [], 'FRAME_TOO_LARGE');
});

it('refuses a payload that is not the fixed size', () => {
  expectRefused({ type: 'fixed', size: 4 }, 'abc', /must have 4/);
});
