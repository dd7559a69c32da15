import { describe, expect, it, vi } from 'vitest';
import { FRAMINGS } from '../../../shared/framing/framing-table.js';
import { createFraming } from '../../../shared/framing/index.js';
import { bytes, decode, expectFrames, expectRefused, faultOf, hex, text, thrownBy } from './replay.js';

function collect(spec, options) {
  const payloads = [];
  return { payloads, decoder: createFraming(spec, options).decoder((payload) => payloads.push(payload)) };
}

describe('memory', () => {
  it('lends a view of a frame inside one chunk, and never reuses what it joined', () => {
    const { decoder, payloads } = collect('lf', { borrowChunks: true });
    const chunk = Uint8Array.from(bytes('one\ntw'));
    decoder.push(chunk);
    expect(payloads[0].buffer).toBe(chunk.buffer);
    for (const more of ['o\nthr', 'ee\nfo', 'ur\n']) decoder.push(bytes(more));
    chunk.fill(0);
    expect(payloads.slice(1).map(text)).toEqual(['two', 'three', 'four']);
  });

  it('follows the bytes received, not the length claimed', () => {
    const { decoder } = collect('length', { maxFrameSize: 2 ** 31 });
    const before = process.memoryUsage().arrayBuffers;
    decoder.push(hex('7f ff ff ff 41'));
    decoder.push(hex('42'));
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1024 * 1024);
    expect(decoder.inFrame).toBe(true);
  });

  it('comes from allocate when encoding', () => {
    const allocate = vi.fn((size) => Buffer.alloc(size, 0xee));
    const frame = createFraming({ type: 'length', size: 8 }, { allocate }).encode(bytes('a'));
    expect(frame).toBe(allocate.mock.results[0].value);
    expect(frame).toEqual(hex('00000000 00000001 61'));
  });
});

describe('faults', () => {
  it('are sticky', () => {
    const { decoder, payloads } = collect('stx-etx');
    const fault = thrownBy(() => decoder.push(bytes('\x02a\x03x')));
    expect(thrownBy(() => decoder.push(bytes('\x02b\x03')))).toBe(fault);
    expect(thrownBy(() => decoder.end())).toBe(fault);
    expect(payloads.map(text)).toEqual(['a']);
  });

  it('of the handler pass through unchanged', () => {
    const own = new Error('mine');
    const decoder = createFraming('lf').decoder(() => {
      throw own;
    });
    expect(thrownBy(() => decoder.push(bytes('a\n')))).toBe(own);
  });

  it('show what came and what was expected, with a twin that shows nothing', () => {
    const fault = faultOf('crlf', 'OK\r');
    expect(fault.message).toMatch(/expected a frame that ends with 0D 0A; got 4F 4B 0D/);
    expect(fault.redacted).toMatch(/expected a frame that ends with 0D 0A$/);
  });
});

it.each(Object.keys(FRAMINGS))('%s says what it expects, and whether it is in a frame', (type) => {
  const needed = { 'text-length': { size: 2 }, fixed: { size: 2 }, delimiter: { end: ';' }, gap: { ms: 5 } };
  needed.switch = { cases: [{ when: 'a', framing: 'lf' }] };
  const framing = createFraming({ type, ...needed[type] });
  expect(framing.expects).toMatch(/^(a|any) \w/);
  expect(framing.decoder(() => {}).inFrame).toBe(false);
});

it('refuses to encode a string', () => {
  expect(thrownBy(() => createFraming('length').encode('text')).code).toBe('BAD_PAYLOAD');
});

describe('verbatim', () => {
  const spec = { type: 'length', size: 1, verbatim: true };

  it('counts the framing bytes towards the limit', () => {
    expectFrames(spec, '\x02ab\x03abc', ['\x02ab'], 'FRAME_TOO_LARGE', { maxFrameSize: 3 });
  });

  it.each(['', '\x02a', '\x01a\x01b'])('refuses %j', (payload) => {
    expectRefused(spec, payload);
  });

  it('calls a short payload that claims too much a bad payload', () => {
    expectRefused({ type: 'length', verbatim: true }, 'HELLO', /less than a whole frame/);
  });
});

describe('without markers', () => {
  it('gap delivers at a silence and at the end', () => {
    const { decoder, payloads } = collect({ type: 'gap', ms: 20 });
    decoder.silence();
    decoder.push(bytes('a'));
    decoder.push(bytes('b'));
    expect(decoder.inFrame).toBe(true);
    decoder.silence();
    expect(decoder.inFrame).toBe(false);
    decoder.push(bytes('c'));
    decoder.end();
    expect(payloads.map(text)).toEqual(['ab', 'c']);
  });

  it('raw splits a chunk over the limit', () => {
    expect(decode('raw', [bytes('abcde'), bytes('')], { maxFrameSize: 2 })).toEqual({
      frames: ['ab', 'cd', 'e'],
      end: 'clean',
    });
  });

  it('close has no empty frame', () => {
    expectRefused('close', '', /empty/);
  });
});
