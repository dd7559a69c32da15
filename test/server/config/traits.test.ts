// Rules about a framing go by its traits, so they hold for one that is built in code or written by the user.
import { expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import { createFraming } from '../../../shared/framing/index.js';
import { framedBackend } from '../../support/backends.js';
import { plain, sdk, startRoute } from '../../support/bridge.js';

const resolve = (route) => resolveConfig({ routes: { r: { upstream: '127.0.0.1:1', ...route } } }).routes.get('r');

/** A user's own framing that does what `spec` does. */
function own(spec, traits) {
  const { encode, decoder } = createFraming(spec);
  return { encode, decoder, traits };
}

test.each([
  ['a length', 'length', '\0\x01'],
  ['a length built in code', createFraming('length'), '\0\x01'],
  ['slip', 'slip', '\0\x01'],
  ['verbatim cobs', { type: 'cobs', verbatim: true }, '01'],
  ['a delimiter built in code', createFraming('lf'), '01'],
  ['a pair, by what it sends', { send: 'lf', receive: 'length' }, '01'],
  ["a user's own", own('length'), '01'],
  ["a user's own that says it is binary-safe", own('length', { binarySafe: true }), '\0\x01'],
])('the first new id under %s', (_name, framing, expected) => {
  const { replies } = resolve({ framing, replies: { id: { offset: 0, size: 2 } } });
  expect(replies.ids.replacer.generate(1, 'ab')).toBe(expected);
});

test('under a delimiter that is built in code, no new id holds that delimiter', async () => {
  const backend = await framedBackend(undefined, { framing: 'lf' });
  const route = { framing: createFraming('lf'), connection: 'shared', replies: { id: { offset: 0, size: 2 } } };
  const client = await sdk((await startRoute(backend, route)).route);
  const texts = Array.from({ length: 300 }, (_, index) => `ab ${index}`);
  expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts);
  expect(backend.frames.items.filter((frame) => !/^\d\d \d+$/.test(frame))).toEqual([]);
});

test.each([
  [createFraming('raw'), { connection: 'shared' }, /framing raw cannot tell where a reply ends/],
  [createFraming('raw'), { allowRequests: 'a' }, /cannot be used with framing raw/],
  [
    { send: createFraming({ type: 'gap', ms: 5 }), receive: 'lf' },
    { allowRequests: 'a' },
    /cannot be used with framing gap/,
  ],
  [own('lf', { delimitsFrames: false }), { allowRequests: 'a' }, /cannot be used with framing custom/],
])('framing %# is refused with %j', (framing, route, message) => {
  expect(() => resolve({ framing, ...route })).toThrow(message);
});

test("a user's own framing may be shared and guarded, and so may a pair by its sound halves", () => {
  expect(resolve({ framing: own('lf'), connection: 'shared', allowRequests: 'a' }).connection).toBe('shared');
  expect(resolve({ framing: { send: 'raw', receive: 'lf' }, connection: 'shared' }).connection).toBe('shared');
});

test.each([
  ['lines.v1', ['whole']],
  ['other', ['who']],
])('messages are rejoined only under a subprotocol that the framing names: %s', async (protocol, frames) => {
  const backend = await framedBackend(undefined, { framing: 'lf' });
  const bridge = await startRoute(backend, { framing: own('lf', { streamSubprotocols: /^lines/ }) });
  const page = await plain(bridge.route, protocol);
  for (const part of ['who', 'le\n']) page.send(part);
  expect(await backend.frames.reach(1)).toEqual(frames);
});

test.each(['cr', 'slip', 'cobs'])('%s carries requests through a shared socket', async (framing) => {
  const backend = await framedBackend(undefined, { framing });
  const route = { framing, charset: 'latin1', connection: 'shared', replies: { id: { offset: 0, size: 1 } } };
  const client = await sdk((await startRoute(backend, route)).route);
  const texts = ['1\0ÀÛ\n', `1${'x'.repeat(600)}`];
  expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts);
});
