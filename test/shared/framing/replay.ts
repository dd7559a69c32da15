import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { createFraming, FramegateError } from '../../../shared/framing/index.js';

export const hex = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
export const bytes = (text) => Buffer.from(text, 'latin1');
export const text = (payload) => Buffer.from(payload).toString('latin1');

export function vectors(name) {
  return JSON.parse(readFileSync(new URL(`../../vectors/${name}.json`, import.meta.url), 'utf8')).vectors;
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}

export function cutAt(wire, places) {
  const edges = [0, ...places.map((place) => place % (wire.length + 1)).sort((a, b) => a - b), wire.length];
  return edges.slice(1).map((edge, index) => wire.subarray(edges[index], edge));
}

/** Pushes each chunk from memory that is wiped afterwards, as a socket's is. Payloads come back as Latin-1 text. */
export function decode(spec, chunks, options = {}) {
  const payloads = [];
  const keep = (payload) => payloads.push(options.borrowChunks ? Buffer.from(payload) : payload);
  const decoder = createFraming(spec, options).decoder(keep);
  let end = 'clean';
  try {
    for (const chunk of chunks) {
      const lent = Buffer.from(chunk);
      decoder.push(lent);
      if (!lent.equals(chunk)) throw new Error('the decoder changed a chunk');
      lent.fill(0xee);
    }
    decoder.end();
  } catch (error) {
    if (!(error instanceof FramegateError)) throw error;
    end = error.code;
  }
  return { frames: payloads.map(text), end };
}

/** Replays `wire` whole, byte by byte, and cut in two at every position, both copying and borrowing. */
export function expectFrames(spec, wire, frames, end = 'clean', options = {}) {
  const input = typeof wire === 'string' ? bytes(wire) : wire;
  const places = [...input.keys()];
  const expected = JSON.stringify({ frames, end });
  for (const cuts of [[], places, ...places.map((place) => [place])]) {
    for (const borrowChunks of [false, true]) {
      const result = decode(spec, cutAt(input, cuts), { ...options, borrowChunks });
      if (JSON.stringify(result) !== expected) expect(result, `cut at [${cuts}]`).toEqual({ frames, end });
    }
  }
}

export function encode(spec, payload, options = {}) {
  return text(createFraming(spec, options).encode(bytes(payload)));
}

export function expectRefused(spec, payload, reason = /./) {
  const error = thrownBy(() => encode(spec, payload));
  expect(error).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent', message: expect.stringMatching(reason) });
}

export function faultOf(spec, wire, options = {}) {
  const decoder = createFraming(spec, options).decoder(() => {});
  return thrownBy(() => {
    decoder.push(typeof wire === 'string' ? bytes(wire) : wire);
    decoder.end();
  });
}

/** The bytes of a line of the manual, which has them in hex or in quotes, as Latin-1 text. */
export function drawn(line) {
  const parts = [...line.matchAll(/"([^"]*)"|([0-9A-F]{2})/g)];
  return parts.map(([, quoted, digits]) => quoted ?? text(hex(digits))).join('');
}
