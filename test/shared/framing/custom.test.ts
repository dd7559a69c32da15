import { expect, it } from 'vitest';
import { createFraming, FramegateError } from '../../../shared/framing/index.js';
import { bytes, decode, encode, expectFrames, expectRefused, faultOf, thrownBy } from './replay.js';

/** Lines, read the careless way: it keeps the chunks that it is given, and hands out one buffer again and again. */
const careless = {
  encode: (payload) => Buffer.concat([payload, bytes('\n')]),
  decoder(onFrame) {
    const scratch = Buffer.alloc(64);
    let views = [];
    return {
      push(chunk) {
        for (let at = 0; at < chunk.length; at++) {
          if (chunk[at] !== 10) views.push(chunk.subarray(at, at + 1));
          else {
            onFrame(scratch.subarray(0, Buffer.concat(views).copy(scratch)));
            views = [];
          }
        }
      },
      end() {},
    };
  },
};
const pushing = (push) => ({ ...careless, decoder: (onFrame) => ({ push: () => push(onFrame), end() {} }) });
const raise = (thrown) => () => {
  throw thrown;
};

it('is safe from a decoder that keeps chunks and reuses its buffer', () => {
  expectFrames(careless, 'one\ntwo\n', ['one', 'two']);
  expect(encode(careless, 'a')).toBe('a\n');
});

it('holds the limit both ways', () => {
  expectFrames(careless, 'abcd\nabcde\nab\n', ['abcd'], 'FRAME_TOO_LARGE', { maxFrameSize: 4 });
  expect(thrownBy(() => encode(careless, 'abcde', { maxFrameSize: 4 })).code).toBe('FRAME_TOO_LARGE');
});

it('stops a decoder that swallows bytes without end', () => {
  const chunks = Array.from({ length: 100 }, () => Buffer.alloc(100));
  expect(
    decode(
      pushing(() => {}),
      chunks,
      { maxFrameSize: 100 },
    ).end,
  ).toBe('FRAME_TOO_LARGE');
});

it.each([
  ['throws', raise('no')],
  ['returns text', () => 'text'],
  ['is async', async () => raise(new Error('no'))()],
])('reports an encode that %s', (_, broken) => {
  expectRefused({ ...careless, encode: broken }, 'a');
});

it.each([
  ['throws', pushing(raise(new Error('no')))],
  ['delivers text', pushing((onFrame) => onFrame('text'))],
  ['is async', pushing(async () => raise(new Error('no'))())],
  ['cannot be made', { ...careless, decoder: raise(new Error('no')) }],
  ['is not returned', { ...careless, decoder() {} }],
])('reports a decoder that %s', (_, framing) => {
  expectFrames(framing, 'ab', [], 'BAD_FRAME');
});

it("keeps a framing error's code, and treats its message as quoting the peer", () => {
  const fault = faultOf(pushing(raise(new FramegateError('TRUNCATED_FRAME', 'got secret'))), 'a');
  expect(fault).toMatchObject({ code: 'TRUNCATED_FRAME', message: expect.stringContaining('secret') });
  expect(fault.redacted).not.toContain('secret');
});

it("passes the handler's error through, even past a decoder that catches everything", () => {
  const own = new Error('mine');
  const catching = pushing((onFrame) => {
    try {
      onFrame(bytes('a'));
    } catch {}
  });
  const decoder = createFraming(catching).decoder(raise(own));
  expect(thrownBy(() => decoder.push(bytes('a')))).toBe(own);
});

it('passes inFrame on, or else approximates it', () => {
  const states = (framing, chunks) => {
    const decoder = createFraming(framing).decoder(() => {});
    return chunks.map((chunk) => decoder.push(bytes(chunk)) ?? decoder.inFrame);
  };
  expect(states(careless, ['', 'a', '\n'])).toEqual([false, true, false]);
  expect(states(createFraming('mllp'), ['junk', '\x0ba\x1c\r\x0b'])).toEqual([false, true]);
});
