// Generated devices: the route that is found from a few exchanges is tried on payloads that it has not seen.
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { findRoute } from '../../../server/cli/detect/route.js';
import { resolved } from '../../support/dialling.js';

const COUNT = Number(process.env.DETECT_COUNT ?? 60);
const FIRST_SEED = Number(process.env.DETECT_SEED ?? 1);

const TEXT_FRAMINGS = [
  ...['crlf', 'lf', 'cr', 'nul', 'stx-etx', 'netstring', 'mllp'],
  { send: 'cr', receive: 'crlf' },
  { send: 'lf', receive: 'crlf' },
  { send: 'crlf', receive: { type: 'delimiter', end: '\\r\\nbox> ' } },
  { type: 'text-length', size: 4, pad: 'zero' },
];
const BINARY_FRAMINGS = [
  ...['varint', 'slip', 'cobs'],
  ...[1, 2, 4].map((size) => ({ type: 'length', size })),
  { type: 'length', size: 2, endian: 'little' },
  { type: 'length', size: 4, endian: 'little', inclusive: true },
  { type: 'length', size: 2, offset: 2 },
];

function randomFrom(seed) {
  let state = seed * 2_654_435_761;
  return (count) => {
    state = (Math.imul(state ^ (state >>> 15), 2_246_822_507) + 0x9e3779b9) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
}

function makeDevice(seed) {
  const below = randomFrom(seed);
  const pick = (items) => items[below(items.length)];
  const isText = below(2) === 0;
  const word = () => pick(['GET', 'SET', 'temp', 'OK', 'kg', 'ID?', `${below(1000)}`, `${below(90)}.${below(10)}`]);
  const text = (size) => Buffer.from(Array.from({ length: 1 + (size >> 2) }, word).join(' '));
  const binary = (size) => Buffer.from(Array.from({ length: 2 + size }, () => (below(4) ? below(256) : 0)));
  const framing = pick(isText ? TEXT_FRAMINGS : BINARY_FRAMINGS);
  const sums = isText ? [{ algorithm: 'xor', encoding: 'hex', marker: '*' }] : ['crc-16/xmodem', 'crc-32', 'sum8'];
  const checksum = below(4) === 0 ? pick(sums) : undefined;
  const { send = framing, receive = framing } = framing;
  const [requests, replies] = [send, receive].map(
    (own) => resolved({ upstream: 'a:1', framing: own, checksum }).framing,
  );
  const exchange = (most) => {
    const [request, reply] = [0, 1].map(() => (isText ? text : binary)(below(most)));
    return { request, reply, asked: requests.encode(request), answered: replies.encode(reply) };
  };
  const [greets, echoes] = [below(4) === 0, isText && below(5) === 0];
  const chunks = greets ? [{ from: 'backend', bytes: replies.encode(Buffer.from('Welcome, v2')) }] : [];
  for (let count = 3 + below(6); count > 0; count--) {
    const { asked, answered } = exchange(24);
    chunks.push(
      { from: 'client', bytes: asked },
      { from: 'backend', bytes: echoes ? Buffer.concat([asked, answered]) : answered },
    );
  }
  return { about: { framing, checksum, greets, echoes }, chunks, unseen: [8, 24, 200, 200].map(exchange) };
}

/** Whether it cuts each unseen reply whole, and can write each unseen request. Payloads may keep framing bytes. */
function works({ about, unseen }, options) {
  if ((options.echo ?? false) !== about.echoes || 'handshake' in options !== about.greets) return false;
  const { send = options.framing, receive = options.framing } = options.framing ?? {};
  const payloadsOf = (framing, frame) => {
    const payloads = [];
    const decoder = framing.decoder((payload) => payloads.push(payload));
    decoder.push(frame);
    decoder.silence?.();
    return decoder.inFrame ? [] : payloads;
  };
  try {
    const [writer, reader] = [send, receive].map(
      (framing) => resolved({ ...options, framing, handshake: undefined }).framing,
    );
    return unseen.every(({ asked, answered }) => {
      const [request] = payloadsOf(writer, asked);
      return Buffer.from(writer.encode(request)).equals(asked) && payloadsOf(reader, answered).length === 1;
    });
  } catch {
    return false;
  }
}

test('of generated devices, nine routes in ten work on new payloads, and a wrong one is called a guess', () => {
  const results = Array.from({ length: COUNT }, (_, index) => {
    const device = makeDevice(FIRST_SEED + index);
    const transcripts = [{ chunks: device.chunks, fromStart: true, notes: [] }];
    const { lines, doubts } = findRoute({ heading: '', notes: [], transcripts }).route;
    return { seed: FIRST_SEED + index, ...device.about, lines, doubts, works: works(device, parse(lines.join('\n'))) };
  });
  const wrong = results.filter((result) => !result.works);
  if (process.env.DETECT_COUNT) {
    console.log(wrong.map((each) => JSON.stringify(each)).join('\n'));
    console.log(`${wrong.length} wrong, ${results.filter(({ doubts }) => doubts.length > 0).length} guesses`);
  }
  expect(wrong.filter(({ doubts }) => doubts.length === 0)).toEqual([]);
  expect(wrong.length / COUNT).toBeLessThanOrEqual(0.1);
}, 300_000);
