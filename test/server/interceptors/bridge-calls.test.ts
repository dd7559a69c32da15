// An interceptor of the test's own, at the end of each real socket's chain.
import { describe, expect, test, vi } from 'vitest';
import { MAX_BRIDGE_CALLS } from '../../../server/dispatch/bridge-caller.js';
import * as table from '../../../server/interceptors/interceptor-table.js';
import { framedBackend, Log, silentBackend } from '../../support/backends.js';
import { heard, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { bareSocket } from '../../support/transports.js';

/** Logs each socket, with `ask(kind, text)`, whose endings go to `results`. */
function intercept(create = () => ({})) {
  const [sockets, results] = [new Log(), new Log()];
  const { interceptorsFromOpen } = table;
  const listener = {
    onReply: (frame) => results.add(Buffer.from(frame).toString('latin1')),
    onWritten: () => results.add('written'),
    onFailed: ({ code }) => results.add(code),
  };
  vi.spyOn(table, 'interceptorsFromOpen').mockImplementation((policy, socket) => {
    const ask = (kind, text) => socket().call(kind, Buffer.from(text, 'latin1'), listener);
    sockets.add({ ask });
    return [...interceptorsFromOpen(policy, socket), create(ask)];
  });
  return { sockets, results };
}

describe.each(['dedicated', 'shared', 'per-request'])('on a %s socket', (connection) => {
  test('an interceptor takes a frame and answers it, and the client sees only its own reply', async () => {
    const { results } = intercept((ask) => ({
      onFrame(frame) {
        if (Buffer.from(frame).toString() !== 'ENQ') return undefined;
        ask('send', 'ACK');
        return 'taken';
      },
    }));
    const backend = await framedBackend((text, reply) => reply(text === 'ACK' ? 'approved' : 'ENQ'));
    const client = await sdk((await startRoute(backend, { connection })).route);
    const messages = heard(client);
    expect(await client.request('pay')).toBe('approved');
    expect([backend.frames.items, results.items, messages.items]).toEqual([['pay', 'ACK'], ['written'], []]);
  });
});

test('the bridge asks a device that has no client, in bytes that pass no stage and no allowRequests', async () => {
  const { sockets, results } = intercept();
  const route = { accept: 'tcp://127.0.0.1:0', replies: 'order', charset: 'latin1', allowRequests: 'never' };
  const bridge = await startBridge({ routes: { r: route } });
  const device = await bareSocket(`tcp://${bridge.addresses.r}`);
  device.pipe(device);
  (await sockets.next()).ask('request', 'caf\xe9');
  expect([await results.next(), await bridge.metric('clients')]).toEqual(['caf\xe9', 0]);
});

test("its request takes its turn among a client's, with an id of its own", async () => {
  const { sockets, results } = intercept();
  const backend = await silentBackend();
  const bridge = await startRoute(backend, {
    connection: 'shared',
    replies: { id: { offset: 0, size: 1 }, inFlight: 1 },
  });
  const client = await sdk(bridge.route);
  const replies = Promise.all(['7a', '7b', '7c'].map((text) => client.request(text)));
  await expect.poll(() => bridge.metric('queue_depth')).toBe(2);
  (await sockets.next()).ask('request', '7poll');
  for (let count = 0; count < 4; count++) backend.sockets.items[0].reply(await backend.frames.next());
  expect(backend.frames.items.map((text) => text.slice(1))).toEqual(['a', 'b', 'poll', 'c']);
  expect(new Set(backend.frames.items.map(([id]) => id)).size).toBe(4);
  expect([await replies, results.items]).toEqual([['7a', '7b', '7c'], ['7poll']]);
});

test('its calls end with their socket, and none goes to the next', async () => {
  const { sockets, results } = intercept();
  const backend = await framedBackend((text, reply) => text === 'mine' && reply(text));
  const client = await sdk((await startRoute(backend, { connection: 'shared' })).route);
  const { ask } = await sockets.next();
  for (const text of ['written', 'waiting']) ask('request', text);
  await backend.frames.reach(1);
  backend.sockets.items[0].resetAndDestroy();
  await client.states.reach(2);
  ask('send', 'late');
  await client.request('mine');
  expect([results.items, backend.frames.items]).toEqual([Array(3).fill('UPSTREAM_CLOSED'), ['written', 'mine']]);
});

test('its unfinished calls are bounded, and one that cannot be framed fails alone', async () => {
  const { sockets, results } = intercept();
  const bridge = await startRoute(await silentBackend(), { connection: 'shared' });
  await sdk(bridge.route);
  const { ask } = await sockets.next();
  ask('send', 'two\r\nlines');
  for (let count = 0; count <= MAX_BRIDGE_CALLS; count++) ask('request', 'q');
  expect([results.items, await bridge.metric('queue_depth')]).toEqual([
    ['BAD_PAYLOAD', 'OVERLOADED'],
    MAX_BRIDGE_CALLS - 1,
  ]);
});
