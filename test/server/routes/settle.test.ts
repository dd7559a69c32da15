// A serial line outlives its socket, so a late reply reaches the next one.
import { describe, expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { failure, heard, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { serialLine } from '../../support/serial-line.js';
import { joined } from '../../support/transports.js';
import { until } from '../../support/waits.js';

const timeouts = { reply: '1s' };
const heartbeat = { every: '1h', send: 'PING', expect: '^PONG' };

/** The request `slow` has timed out, and `next` waits on a new socket. The device answers neither that nor a probe. */
async function afterTimeout(route, { slow = 'slow', next = 'next', partly = '' } = {}) {
  const line = await serialLine((text, say) => [slow, 'PING'].includes(text) || say(`re ${text}`));
  const clock = new FakeClock();
  const bridge = await startRoute(line, { connection: 'shared', timeouts, ...route }, { clock });
  const client = await sdk(bridge.route);
  const failed = failure(client.request(slow));
  await until('the slow request', () => line.lines.items.includes(slow));
  if (partly) line.write(partly);
  await bridge.hasRead(partly.length);
  clock.advance(1000);
  expect((await failed).code).toBe('TIMEOUT');
  const asked = line.lines.items.length;
  const answer = client.request(next);
  answer.catch(() => {});
  await line.sockets.reach(2);
  await until('the next request to wait', async () => (await bridge.metric('queue_depth')) === 1);
  /** Resolves once the bridge has read it. */
  const say = async (...texts) => {
    const before = await bridge.metric('bytes_total', 'from_backend');
    line.say(...texts);
    await bridge.hasRead(before + texts.join('').length + 2 * texts.length);
  };
  const writtenSince = async () => {
    await bridge.metric('sockets');
    return line.lines.items.slice(asked);
  };
  return { line, clock, bridge, client, answer, say, writtenSince };
}

describe.each([{ connection: 'shared' }, { connection: 'dedicated' }, { connection: 'per-request', pool: 1 }])(
  '%j',
  (mode) => {
    test('nothing is written for timeouts.reply, and the late reply answers nobody', async () => {
      const { clock, answer, say, writtenSince } = await afterTimeout(mode);
      clock.advance(400);
      await say('re slow');
      clock.advance(599);
      expect(await writtenSince()).toEqual([]);
      clock.advance(1);
      expect(await answer).toBe('re next');
    });

    test('the rest of a reply that was cut reaches nobody', async () => {
      const { clock, client, answer, say } = await afterTimeout(mode, { partly: 're -12' });
      const messages = heard(client);
      await say('50.5 kg');
      clock.advance(1000);
      expect([await answer, messages.items]).toEqual(['re next', []]);
    });
  },
);

test('unsolicited frames are still heard meanwhile, and the late reply is counted', async () => {
  const { bridge, client, say } = await afterTimeout({ replies: { unsolicited: '^W ' } });
  await say('re slow', 'W 5');
  expect([await heard(client).next(), await bridge.metric('dropped_frames_total', 'late')]).toEqual(['W 5', 1]);
});

test('after a cut frame, an unsolicited one is still heard', async () => {
  const { client, say } = await afterTimeout({ replies: { unsolicited: '^W ' } }, { partly: 're -12' });
  await say('W 1', 'W 2');
  expect(await heard(client).reach(2)).toEqual(['W 1', 'W 2']);
});

test('the rest of a frame that a FIN cut is no message', async () => {
  const line = await serialLine((text) => text === 'cut' && line.sockets.items[0].end('-12'));
  const client = await sdk((await startRoute(line, {}, { clock: new FakeClock() })).route);
  expect((await failure(client.request('cut'))).code).toBe('TRUNCATED_FRAME');
  await client.states.reach(2);
  line.say('50.5 kg', 'next');
  expect(await heard(client).next()).toBe('next');
});

test('a Socket.IO client that leaves with a request in flight does not hold up the next from its address', async () => {
  const backend = await framedBackend((text, reply) => text !== 'slow' && reply(text));
  const bridge = await startRoute(backend, {}, { clock: new FakeClock(), socketIo: true });
  const first = await joined(`${bridge.http}/r`, 'websocket');
  first.emit('request', 'slow', () => {});
  await backend.frames.reach(1);
  first.disconnect();
  await backend.closes.reach(1);
  expect((await (await joined(`${bridge.http}/r`, 'websocket')).emitWithAck('request', 'next')).ok).toBe(true);
});

test('a greeting that the wait has discarded does not fail the dial', async () => {
  const backend = await framedBackend((text, reply) => text !== 'slow' && reply(text), {
    onSocket: (socket) => socket.reply('hello'),
  });
  const clock = new FakeClock();
  const handshake = [{ send: 'login' }, { expect: '^hello' }, { expect: '^login' }];
  const bridge = await startRoute(backend, { connection: 'shared', timeouts, handshake }, { clock });
  const client = await sdk(bridge.route);
  await Promise.all([failure(client.request('slow')), backend.frames.reach(2).then(() => clock.advance(1000))]);
  await bridge.hasRead('hello\r\nlogin\r\nhello\r\n'.length);
  clock.advance(1000);
  expect(await client.request('next')).toBe('next');
});

test('a call that gives up meanwhile is told why it waited', async () => {
  const { client } = await afterTimeout({});
  expect(await failure(client.request('x', { timeout: 50 }))).toMatchObject({
    outcome: 'not-sent',
    message: expect.stringContaining('replies.settle'),
  });
});

test('a socket that drops meanwhile does not begin the wait afresh', async () => {
  const { line, clock, answer } = await afterTimeout({});
  clock.advance(800);
  line.sockets.items[1].destroy();
  await until('the backoff', () => [...clock.timers].some(({ delay }) => delay <= 100));
  clock.advance(100);
  await line.sockets.reach(3);
  clock.advance(100);
  expect(await answer).toBe('re next');
});

test('a reload that changes the route does not end it', async () => {
  const { line, bridge, clock, client, say, writtenSince } = await afterTimeout({});
  await client.close();
  await bridge.reload({
    log: 'silent',
    routes: { r: { upstream: line.address, connection: 'shared', timeouts: { reply: '2s' } } },
  });
  const answer = (await sdk(bridge.route)).request('other');
  await say('re slow');
  expect(await writtenSince()).toEqual([]);
  clock.advance(1000);
  expect(await answer).toBe('re other');
});

test.each([
  [{ reply: '1m' }, undefined, 5000],
  [{ reply: 'off' }, undefined, 5000],
  [{ reply: '1s' }, '20s', 20_000],
])('after a reset, with timeouts %j and settle %s, it lasts %i ms', async (own, settle, duration) => {
  const backend = await framedBackend((text, reply, socket) =>
    text === 'reset' ? socket.resetAndDestroy() : reply(text),
  );
  const clock = new FakeClock();
  const bridge = await startRoute(backend, { connection: 'shared', timeouts: own, replies: { settle } }, { clock });
  const client = await sdk(bridge.route);
  await failure(client.request('reset'));
  const answer = client.request('next');
  await until('the next request to wait', () => bridge.metric('queue_depth'));
  clock.advance(duration - 1);
  expect(await bridge.metric('queue_depth')).toBe(1);
  clock.advance(1);
  expect(await answer).toBe('next');
});

test("one dedicated client's timeout does not hold up another", async () => {
  const backend = await framedBackend((text, reply) => text !== 'slow' && reply(text));
  const clock = new FakeClock();
  const bridge = await startRoute(backend, { timeouts }, { clock });
  await Promise.all([failure((await sdk(bridge.route, { reconnect: false })).request('slow')), clock.elapse(1000)]);
  expect(await (await sdk(bridge.route)).request('other')).toBe('other');
});

test('a handshake writes nothing meanwhile, so it cannot take the late reply for its own', async () => {
  const line = await serialLine((text, say) => text !== 'slow' && say(`re ${text}`));
  const clock = new FakeClock();
  const route = { connection: 'shared', timeouts, handshake: [{ send: 'login' }, { expect: '^re ' }] };
  const bridge = await startRoute(line, route, { clock });
  const client = await sdk(bridge.route);
  await Promise.all([failure(client.request('slow')), line.lines.reach(2).then(() => clock.advance(1000))]);
  const answer = client.request('next');
  await line.sockets.reach(2);
  line.say('re slow');
  await bridge.hasRead('re login\r\nre slow\r\n'.length);
  expect(line.lines.items).toEqual(['login', 'slow']);
  clock.advance(1000);
  expect(await answer).toBe('re next');
});

test('it holds for a device that dials in again', async () => {
  const clock = new FakeClock();
  const bridge = await fleet({ replies: 'order', timeouts }, { clock });
  const first = bridge.dialIn('ID meter\r\n');
  await bridge.joined();
  const client = await sdk(`${bridge.route}/meter`);
  await Promise.all([failure(client.request('slow')), first.lines.reach(1).then(() => clock.advance(1000))]);
  const answer = client.request('next');
  const second = bridge.dialIn('ID meter\r\n');
  await until('the next request to wait', () => bridge.metric('queue_depth'));
  second.write('re slow\r\n');
  await until('the late reply', () => bridge.metric('dropped_frames_total', 'late'));
  clock.advance(1000);
  second.write(`re ${await second.lines.next()}\r\n`);
  expect(await answer).toBe('re next');
});

describe('with a heartbeat', () => {
  test('a reply later than settle answers nobody, since writing waits for the probe', async () => {
    const { clock, answer, say, writtenSince } = await afterTimeout({ heartbeat });
    clock.advance(1900);
    await say('re slow');
    expect(await writtenSince()).toEqual(['PING']);
    await say('PONG');
    expect(await answer).toBe('re next');
  });

  test('the answer to an earlier probe is no reply either', async () => {
    const { line, bridge, clock, answer, say, writtenSince } = await afterTimeout({ heartbeat });
    clock.advance(2000);
    await bridge.events['upstream:close'].reach(2);
    clock.advance(100);
    await bridge.events['upstream:open'].reach(3);
    clock.advance(900);
    await line.lines.reach(3);
    await say('re slow', 'PONG');
    expect(await writtenSince()).toEqual(['PING', 'PING']);
    await say('PONG');
    expect(await answer).toBe('re next');
  });

  test("a late reply that looks like the probe's answer does not let that answer pass for a reply", async () => {
    const { clock, answer, say, writtenSince } = await afterTimeout({ heartbeat });
    clock.advance(1000);
    await say('PONG, as the slow request asked');
    expect(await writtenSince()).toEqual(['PING']);
    await say('PONG');
    expect(await answer).toBe('re next');
  });

  test('a request that is never answered costs one more settle', async () => {
    const { clock, answer, say } = await afterTimeout({ heartbeat });
    clock.advance(1000);
    await say('PONG');
    clock.advance(1000);
    expect(await answer).toBe('re next');
  });
});

test('by id, only a request with an owed id waits', async () => {
  const replies = { id: { request: '^(\\w)', reply: '^re (\\w)' } };
  const { bridge, clock, answer, say } = await afterTimeout(
    { replies },
    { slow: 'a slow', next: 'a next', partly: 're' },
  );
  expect(await (await sdk(bridge.route)).request('b other')).toBe('re b other');
  await say('re a slow');
  clock.advance(1000);
  expect(await answer).toBe('re a next');
});
