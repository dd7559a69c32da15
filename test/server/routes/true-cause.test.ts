// A timeout says what really stood in the way, and blames the framing only where that can be so.
import { describe, expect, test } from 'vitest';
import { framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, sdk, startRoute } from '../../support/bridge.js';
import { startCli, tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/clock.js';
import { until } from '../../support/waits.js';

const timeouts = { reply: '1s' };

/** The message with which `call` fails, once the bridge has read `bytes` from the backend and its time is up. */
async function timedOut({ bridge, clock }, call, bytes = 0) {
  const failed = failure(call);
  await bridge.hasRead(bytes);
  await clock.elapse(1000);
  return (await failed).message;
}

async function start(backend, route) {
  const clock = new FakeClock();
  const bridge = await startRoute(backend, { timeouts, ...route }, { clock });
  return { bridge, clock };
}

describe('a prompt after each reply', () => {
  const prompting = () => framedBackend((text, _reply, socket) => socket.write(`re ${text}\r\nGNET> `));

  test('is named on a dedicated socket, and only its own bytes are quoted', async () => {
    const started = await start(await prompting());
    const client = await sdk(started.bridge.route);
    await client.request('a');
    const message = await timedOut(started, client.request('b'), 24);
    expect(message).toMatch(/had begun before the request.*prompt.*got 47 4E 45 54 3E 20 \("GNET> "\)/);
  });

  test('is named on a shared socket', async () => {
    const client = await sdk((await start(await prompting(), { connection: 'shared' })).bridge.route);
    await client.request('a');
    expect((await failure(client.request('b'))).message).toMatch(/had begun before the request.*prompt/);
  });
});

test.each([
  ['its count', {}, { count: 3 }, /after 1 frame; the call's count is 3 \(route/],
  ['its count, which overrides replies.last', { replies: { last: 'END' } }, { count: 3 }, /count is 3 \(route/],
  ['replies.last', { replies: { last: 'END' } }, {}, /after 1 frame; check that replies.last matches/],
])('a reply that stops short is blamed on %s', async (_name, route, options, expected) => {
  const started = await start(await framedBackend((_text, reply) => reply('one')), route);
  const client = await sdk(started.bridge.route);
  const frames = client.stream('a', options)[Symbol.asyncIterator]();
  await frames.next();
  expect(await timedOut(started, frames.next(), 5)).toMatch(expected);
});

test('bytes that a wait discarded are counted, and the framing is not blamed', async () => {
  const backend = await silentBackend({ onSocket: (socket) => socket.reply('x'.repeat(19)) });
  const started = await start(backend, { handshake: [{ wait: '300ms' }] });
  const connecting = sdk(started.bridge.route);
  await started.bridge.hasRead(21);
  started.clock.advance(300);
  const call = (await connecting).request('a');
  await backend.frames.reach(1);
  expect(await timedOut(started, call)).toMatch(/wait discarded 21 bytes, and none have come since \(route/);
});

test('a backend that has answered on another socket is not said to have another framing', async () => {
  const started = await start(await framedBackend((text, reply) => text === 'a' && reply(text)), {
    connection: 'per-request',
    timeouts: { ...timeouts, connect: 'off' },
  });
  const client = await sdk(started.bridge.route);
  await client.request('a');
  expect(await timedOut(started, client.request('b'))).toBe('no reply within timeouts.reply (1s) (route "r")');
});

test('a backend that does not read is said not to', async () => {
  const bridge = await startRoute(await rawBackend(undefined, { pauseOnConnect: true }), { timeouts });
  const { message } = await failure((await sdk(bridge.route)).request('x'.repeat(500_000)));
  expect(message).toMatch(process.platform === 'linux' ? /has not read the last 500002 bytes/ : /timeouts\.reply/);
  expect(message).not.toMatch(/framing/);
});

describe.each(['shared', 'dedicated'])('a rejection with no id, on a %s socket', (connection) => {
  const ERROR = '{"id":null,"error":{"code":-32600}}';
  const route = { connection, framing: 'crlf', replies: { id: { json: 'id' }, oneWay: 'notify' } };
  const rejecting = () => framedBackend((text, reply) => text.includes('bad') && reply(ERROR));

  test('goes to the caller whose payload is the only one written since the last reply', async () => {
    const client = await sdk((await start(await rejecting(), route)).bridge.route);
    for (const id of [1, 2]) expect(await client.request(`{"id":${id},"bad":1}`)).toBe(ERROR);
  });

  test('so it does after a heartbeat', async () => {
    const backend = await framedBackend((text, reply) => reply(text === 'PING' ? 'PONG' : ERROR));
    const { bridge, clock } = await start(backend, {
      ...route,
      heartbeat: { every: '1m', send: 'PING', expect: '^PONG' },
    });
    const client = await sdk(bridge.route);
    clock.advance(60_000);
    expect([await client.request('{"id":1}'), backend.frames.items[0]]).toEqual([ERROR, 'PING']);
  });

  test("so does HL7's", async () => {
    const ack = 'MSH|^~\\&|||||||ACK|9|P|2.5\rMSA|AR||\r';
    const backend = await framedBackend((_text, reply) => reply(ack), { framing: 'mllp' });
    const client = await sdk((await start(backend, { connection, preset: 'hl7' })).bridge.route);
    expect(await client.request('MSH|^~\\&|||||||ADT^A01|42|P|2.5\r')).toBe(ack);
  });

  test.each([
    ['request', '{"id":1}'],
    ['send', '{"notify":1}'],
  ])('after another %s it goes to nobody, and the timeout says that it came', async (kind, other) => {
    const backend = await rejecting();
    const started = await start(backend, route);
    const client = await sdk(started.bridge.route);
    const first = client[kind](other).catch((error) => error.message);
    await backend.frames.reach(1);
    const pattern = /1 frame came that matched no id/;
    expect(await timedOut(started, client.request('{"id":2,"bad":1}'), ERROR.length)).toMatch(pattern);
    if (kind === 'request') expect(await first).toMatch(pattern);
  });

  test('a frame that merely has no id is no rejection', async () => {
    const backend = await framedBackend((text, reply) =>
      reply('{"id":null,"event":"tick"}', '{"error":"paper"}', text),
    );
    const client = await sdk((await start(backend, route)).bridge.route);
    expect(await client.request('{"id":1}')).toBe('{"id":1}');
  });
});

test.skipIf(process.platform === 'win32').each(['a reply', 'a heartbeat', 'a handshake'])(
  '%s that came while the process was stopped is not late',
  async (what) => {
    const route = {
      'a reply': {},
      'a heartbeat': { heartbeat: { every: '200ms', send: 'stop', expect: '^stop' } },
      'a handshake': { handshake: [{ send: 'stop' }, { expect: '^stop' }] },
    }[what];
    let stops = 0;
    const backend = await framedBackend((text, reply) => {
      if (text === 'stop' && !stops++) {
        bridge.kill('SIGSTOP');
        // Longer than any of its timeouts.
        setTimeout(() => bridge.kill('SIGCONT'), 1400);
      }
      reply(text);
    });
    const routes = { r: { upstream: backend.address, timeouts: { reply: '1s', connect: '1s' }, ...route } };
    const cwd = tempFolder({ 'framegate.json': JSON.stringify({ listen: 0, routes }) });
    const bridge = await startCli([], { cwd });
    const client = await sdk(`${bridge.ws}/r`);
    if (route.heartbeat) await until('the probe', () => stops);
    expect([await client.request('stop'), client.states.items, backend.sockets.items.length]).toEqual(['stop', [], 1]);
  },
);
