// A caller hangs up, takes no messages, and meets a reload or a shutdown.
import { expect, test } from 'vitest';
import { deadAddress, framedBackend, silentBackend } from '../../support/backends.js';
import { heard, sdk } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { abandonedPost, outcome, startHttpRoute } from '../../support/http-calls.js';

const answers = [
  { when: '^PING', send: 'PONG' },
  { when: '^DATA (\\d+)', send: 'ACK $1', deliver: true },
];

test.each(['', '?send'])('a queued call%s whose caller hangs up is never written', async (query) => {
  const backend = await silentBackend();
  const bridge = await startHttpRoute(backend, { connection: 'shared', replies: { exclusive: true } });
  const written = abandonedPost(bridge.calls, 'written');
  await backend.frames.reach(1);
  const queued = abandonedPost(bridge.calls + query, 'queued');
  await bridge.events['client:open'].reach(2);
  for (const call of [queued, written]) call.destroy();
  await bridge.events['client:close'].reach(2);
  const next = outcome(bridge.calls, 'next');
  await bridge.events['client:open'].reach(3);
  backend.sockets.items[0].reply('late');
  expect(await backend.frames.reach(2)).toEqual(['written', 'next']);
  backend.sockets.items[0].reply('own');
  expect(await next).toBe('200 own');
});

test("on a serial line, the reply to a dedicated call that was given up is not the next call's", async () => {
  const clock = new FakeClock();
  const backend = await silentBackend();
  const bridge = await startHttpRoute(backend, {}, { clock });
  const first = abandonedPost(bridge.calls, 'first');
  await backend.frames.reach(1);
  first.destroy();
  await Promise.all([backend.closes.next(), bridge.events['upstream:close'].next()]);
  const second = outcome(bridge.calls, 'second');
  const [, socket] = await backend.sockets.reach(2);
  await bridge.events['upstream:open'].reach(2);
  socket.reply('late');
  await bridge.hasRead(6);
  clock.advance(5000);
  await backend.frames.reach(2);
  socket.reply('own');
  expect(await second).toBe('200 own');
});

test.each(['dedicated', 'shared', 'per-request'])(
  'on a %s route, a message that only a caller could hear is not acknowledged',
  async (connection) => {
    const backend = await framedBackend((text, reply) => (text === 'q' ? reply('DATA 1', 'PING') : reply('done')));
    const bridge = await startHttpRoute(backend, { connection, answers, replies: { unsolicited: '^DATA' } });
    expect([await outcome(bridge.calls, 'q'), backend.frames.items]).toEqual(['200 done', ['q', 'PONG']]);
    expect(await bridge.metric('dropped_frames_total', 'unheard')).toBe(1);
  },
);

test('a reply that a caller takes is acknowledged, and one to a send is not', async () => {
  const backend = await framedBackend((text, reply) => /^\d/.test(text) && reply(`DATA ${text}`));
  const bridge = await startHttpRoute(backend, { connection: 'shared', answers });
  expect([await outcome(bridge.calls, '1'), await outcome(`${bridge.calls}?send`, '2')]).toEqual(['200 DATA 1', '202']);
  await backend.closes.next();
  expect(backend.frames.items).toEqual(['1', 'ACK 1', '2']);
});

test('a caller starts no polling, and does not keep it going', async () => {
  const clock = new FakeClock();
  const backend = await framedBackend((text, reply) => text !== 'slow' && reply(text));
  const bridge = await startHttpRoute(
    backend,
    { connection: 'shared', polling: [{ every: '1s', send: 'SI' }] },
    { clock },
  );
  for (const text of ['a', 'b']) expect(await outcome(bridge.calls, text)).toBe(`200 ${text}`);
  const page = await sdk(bridge.route);
  await heard(page).next();
  const slow = outcome(bridge.calls, 'slow');
  await backend.frames.reach(4);
  await Promise.all([page.close(), bridge.events['client:close'].reach(3)]);
  clock.advance(2000);
  expect(await bridge.metric('queue_depth')).toBe(0);
  backend.sockets.items[0].reply('done');
  expect([await slow, backend.frames.items]).toEqual(['200 done', ['a', 'b', 'SI', 'slow']]);
});

test("a call to a device leaves the device's frames, unacknowledged, for a page", async () => {
  const bridge = await fleet({ answers, replies: { unsolicited: '^DATA' } }, { http: true });
  const device = bridge.dialIn('ID a/é\r\nDATA 1\r\n');
  await bridge.joined();
  const path = `/r/${encodeURIComponent('a/é')}`;
  const call = outcome(bridge.http + path, 'q');
  await device.lines.next();
  device.write('DATA 2\r\nreply\r\nPING\r\n');
  expect([await call, await device.lines.next()]).toEqual(['200 reply', 'PONG']);
  device.end();
  await bridge.events['upstream:close'].next();
  expect(await outcome(bridge.http + path, 'q')).toBe('502 UPSTREAM_UNREACHABLE not-sent');
  expect(await outcome(`${bridge.http}/r`, 'q')).toBe('400 BAD_PAYLOAD not-sent');
  expect(await heard(await sdk(bridge.ws + path, { reconnect: false })).reach(3)).toEqual([
    'ID a/é',
    'DATA 1',
    'DATA 2',
  ]);
});

test('a device that is not read, for want of a page, fails its calls at once', async () => {
  const bridge = await fleet({ replies: { unsolicited: '^x' } }, { http: true });
  const device = bridge.dialIn('ID d\r\n');
  await bridge.joined();
  const call = outcome(`${bridge.http}/r/d`, 'q');
  await device.lines.next();
  device.write(`${'x'.repeat(300_000)}\r\n`);
  expect(await call).toBe('503 OVERLOADED unknown');
  expect(await outcome(`${bridge.http}/r/d`, 'q')).toBe('503 OVERLOADED not-sent');
});

test('?target picks a listed backend, and no other', async () => {
  const [listed, other] = [await framedBackend(), await framedBackend()];
  const { calls } = await startHttpRoute({}, { targets: [listed.address] });
  expect(await outcome(`${calls}?target=${listed.address}`, 'q')).toBe('200 q');
  for (const query of [`?target=${other.address}`, ''])
    expect(await outcome(calls + query, 'q')).toBe('403 FORBIDDEN not-sent');
  expect(other.sockets.items).toEqual([]);
});

test('a call finishes through a reload that changes its route and moves the port', async () => {
  const backend = await silentBackend();
  const bridge = await startHttpRoute(backend);
  const call = outcome(bridge.calls, 'q');
  await backend.frames.reach(1);
  const listen = await deadAddress();
  await bridge.reload({
    log: 'silent',
    http: true,
    listen,
    routes: { r: { upstream: (await framedBackend()).address } },
  });
  backend.sockets.items[0].reply('old');
  expect([await call, await outcome(`http://${listen}/r`, 'new')]).toEqual(['200 old', '200 new']);
});

test('a reload that withdraws a token ends its call', async () => {
  const backend = await silentBackend();
  const bridge = await startHttpRoute(backend, {}, { auth: { tokens: ['old'] } });
  const call = outcome(`${bridge.calls}?token=old`, 'q');
  await backend.frames.reach(1);
  const r = { upstream: backend.address, charset: 'utf8' };
  await bridge.reload({ log: 'silent', http: true, auth: { tokens: ['new'] }, routes: { r } });
  expect(await call).toBe('401 UNAUTHORIZED unknown');
});

test('a shutdown lets a call finish, refuses new ones, and ends those that outlast it', async () => {
  const backend = await silentBackend();
  const bridge = await startHttpRoute(backend, {}, { shutdownTimeout: '1m' });
  const call = outcome(bridge.calls, 'q');
  await backend.frames.reach(1);
  const closed = bridge.close();
  expect(await outcome(bridge.calls, 'q')).toBe('503 CLOSED not-sent');
  backend.sockets.items[0].reply('done');
  expect(await Promise.all([call, closed])).toEqual(['200 done', undefined]);

  const hasty = await startHttpRoute(backend, {}, { shutdownTimeout: 0 });
  const cut = outcome(hasty.calls, 'q');
  await backend.frames.reach(2);
  expect(await Promise.all([cut, hasty.close()])).toEqual(['503 CLOSED unknown', undefined]);
});
