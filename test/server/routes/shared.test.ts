import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { framedBackend, Log, rawBackend, silentBackend } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { record, recordsIn } from '../../support/records.js';
import { once } from '../../support/waits.js';

const shared = (backend, route, options) =>
  startRoute(backend, { connection: 'shared', charset: 'utf-8', ...route }, options);
const clientsOf = (bridge, count) => Promise.all(Array.from({ length: count }, () => sdk(bridge.route)));

describe('sockets', () => {
  test('open on first use, up to the pool, and each client hears a broadcast once', async () => {
    const backend = await framedBackend();
    const bridge = await shared(backend, { pool: 2, replies: { unsolicited: '^!' } });
    expect(await bridge.metric('sockets')).toBe(0);
    const clients = await clientsOf(bridge, 6);
    const logs = clients.map(heard);
    for (const socket of await backend.sockets.reach(2)) socket.reply('!news');
    await Promise.all(clients.map((client) => client.request('after')));
    expect(logs.map(({ items }) => items)).toEqual(clients.map(() => ['!news']));
    expect(backend.sockets.items).toHaveLength(2);
  });

  test('when one drops, written calls fail, waiting ones go out on the next, and clients stay', async () => {
    const backend = await framedBackend((text, reply, socket) =>
      text === 'fatal' ? socket.resetAndDestroy() : reply(text),
    );
    const client = await sdk((await shared(backend)).route);
    const [written, waiting] = await Promise.all([failure(client.request('fatal')), client.request('next')]);
    expect(written).toMatchObject({ code: 'UPSTREAM_CLOSED', outcome: 'unknown' });
    expect(waiting).toBe('next');
    expect(backend.frames.items).toEqual(['fatal', 'next']);
    expect(client.states.items).toEqual(['reconnecting UPSTREAM_CLOSED', 'open']);
  });

  test('a client that was never ready is told why, even if its route is draining by then', async () => {
    const backend = await silentBackend();
    const bridge = await shared(backend, { handshake: [{ expect: 'hello' }] });
    const ws = new WebSocket(bridge.route, 'framegate.v1');
    await once(ws, 'open');
    const closed = once(ws, 'close');
    ws.send(record(0x01, 0, 0, '{}'));
    const socket = await backend.sockets.next();
    ws.send(record(0x02, 1, 0, 'early'));
    await expect.poll(() => bridge.metric('queue_depth')).toBe(1);
    const records = [];
    ws.on('message', (message) => records.push(...recordsIn(message)));
    await bridge.reload({ log: 'silent', routes: {} });
    socket.destroy();
    expect((await closed)[0]).toBe(4005);
    expect(records.at(-1).body).toContain('the handshake failed');
  });

  test('waiting calls fail with the redial, as not sent, and the route recovers with the backend', async () => {
    const backend = await framedBackend(() => backend.close());
    const bridge = await shared(backend);
    const client = await sdk(bridge.route);
    const [, waiting] = await Promise.all([failure(client.request('a')), failure(client.request('b'))]);
    expect(waiting).toMatchObject({ code: 'UPSTREAM_UNREACHABLE', outcome: 'not-sent' });
    expect((await failure(sdk(bridge.route))).code).toBe('UPSTREAM_UNREACHABLE');
    const revived = await framedBackend(undefined, { port: backend.port });
    expect(await client.request('c')).toBe('c');
    expect(revived.frames.items).toEqual(['c']);
  });

  test('a backend that hangs up at once is redialled with a growing backoff', async () => {
    const times = new Log();
    const backend = await rawBackend((socket) => {
      times.add(performance.now());
      socket.end();
    });
    await sdk((await shared(backend)).route);
    const [, , third, fourth, fifth] = await times.reach(5);
    expect(fourth - third).toBeGreaterThan(95);
    expect(fifth - fourth).toBeGreaterThan(195);
  });

  test('two shared routes on one address get a warning that names both', async () => {
    const route = (host) => ({ upstream: `${host}:4001`, connection: 'shared' });
    const bridge = await startBridge({ routes: { left: route('127.0.0.1'), right: route('localhost') } });
    expect((await bridge.events.warning.next()).message).toMatch(/"left" and "right".*127\.0\.0\.1:4001/);
  });
});

describe('by order', () => {
  test("a frame that answers nothing is nobody's, and closes the socket", async () => {
    const backend = await framedBackend((text, reply) => (text === 'twice' ? reply('one', 'secret') : reply(text)));
    const bridge = await shared(backend);
    const [asker, other] = await clientsOf(bridge, 2);
    const logs = [asker, other].map(heard);
    expect(await asker.request('twice')).toBe('one');
    expect(await other.states.reach(2)).toEqual(['reconnecting BAD_FRAME', 'open']);
    expect(await other.request('mine')).toBe('mine');
    expect(logs.flatMap(({ items }) => items)).toEqual([]);
    expect(await bridge.metric('dropped_frames_total', 'stray')).toBe(1);
  });

  test("the reply to a send or a plain client's message goes to that client alone", async () => {
    const bridge = await shared(await framedBackend((text, reply) => reply(`re ${text}`)));
    const [sender, bystander] = await clientsOf(bridge, 2);
    const [page, sent, overheard] = [await plain(bridge.route), heard(sender), heard(bystander)];
    page.send('page');
    await sender.send('sdk');
    expect([await page.received.next(), await sent.next()]).toEqual(['re page', 're sdk']);
    await bystander.request('sync');
    expect([page.received.items.length, sent.items.length, overheard.items.length]).toEqual([1, 1, 0]);
  });

  test('a send that is never answered names oneWay, and another plain client stays', async () => {
    const backend = await framedBackend((text, reply) => text !== 'Z' && reply(text));
    const clock = new FakeClock();
    const bridge = await shared(backend, { replies: { settle: 'off' }, timeouts: { reply: '100ms' } }, { clock });
    const [careless, other] = [await plain(bridge.route), await plain(bridge.route)];
    careless.send('Z');
    await backend.frames.reach(1);
    clock.advance(100);
    expect(await careless.closed).toEqual({ code: 4007, reason: expect.stringContaining('oneWay') });
    other.send('still here');
    expect(await other.received.next()).toBe('still here');
    const client = await sdk(bridge.route);
    await client.send('Z');
    clock.advance(100);
    expect(await failure(client.messages().next())).toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringContaining('oneWay'),
    });
  });

  test("errors never quote the backend's bytes", async () => {
    const backend = await framedBackend((_text, _reply, socket) => socket.write('secret'));
    const clock = new FakeClock();
    const bridge = await shared(backend, { timeouts: { reply: '50ms' } }, { clock });
    const client = await sdk(bridge.route);
    const failed = failure(client.request('a'));
    await bridge.hasRead(6);
    clock.advance(50);
    const messages = [await failed, await client.errors.next()].map(({ message }) => message);
    for (const message of messages) expect(message).toMatch(/got 6 bytes/);
    expect(messages.join()).not.toMatch(/secret|73 65/);
  });

  test("a departed client's request is never written, and its send is", async () => {
    const backend = await silentBackend();
    const bridge = await shared(backend, { replies: { oneWay: '^print', exclusive: true } });
    const [holder, page] = [await sdk(bridge.route), await plain(bridge.route)];
    const held = holder.request('hold');
    await backend.frames.reach(1);
    const leaver = await sdk(bridge.route);
    const abandoned = failure(leaver.request('never'));
    await expect.poll(() => bridge.metric('queue_depth')).toBe(1);
    await Promise.all([leaver.close(), abandoned, bridge.events['client:close'].next()]);
    page.send('print me');
    page.close();
    await page.closed;
    backend.sockets.items[0].reply('done');
    await held;
    expect(await backend.frames.reach(2)).toEqual(['hold', 'print me']);
  });

  test("one client's flood does not keep another's request behind its whole queue", async () => {
    const backend = await silentBackend();
    const bridge = await shared(backend);
    const [flooder, modest] = await clientsOf(bridge, 2);
    for (let count = 0; count < 3000; count++) flooder.request('flood').catch(() => {});
    await expect.poll(() => bridge.metric('queue_depth')).toBe(2999);
    const single = modest.request('single');
    await expect.poll(() => bridge.metric('queue_depth')).toBe(3000);
    for (let count = 1; count <= 3; count++) backend.sockets.items[0].reply((await backend.frames.reach(count)).at(-1));
    expect(await single).toBe('single');
    expect(backend.frames.items.indexOf('single')).toBe(2);
  });

  test('ignore drops keepalives, and pause leaves a quiet time after each reply', async () => {
    const times = [];
    const backend = await framedBackend((text, reply) => times.push(performance.now()) && reply('', text, ''));
    const bridge = await shared(backend, { ignore: '^$', replies: { pause: '60ms' } });
    const client = await sdk(bridge.route);
    expect(await Promise.all([client.request('a'), client.request('b')])).toEqual(['a', 'b']);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(59);
    expect(await bridge.metric('dropped_frames_total', 'ignored')).toBe(4);
  });
});

describe('replies of several frames', () => {
  const listing = () => framedBackend((text, reply) => reply(`${text} B 1`, `${text} B 2`, `${text} A`));

  test('stream gives each frame, request the last, and leaving early disturbs nobody', async () => {
    const client = await sdk((await shared(await listing(), { replies: { last: ' A$' } })).route);
    for await (const _frame of client.stream('left')) break;
    expect(await Promise.all([collect(client.stream('s')), client.request('r')])).toEqual([
      ['s B 1', 's B 2', 's A'],
      'r A',
    ]);
  });

  test('timeouts.stream bounds a reply that never ends', async () => {
    const backend = await framedBackend((_text, reply, socket) => {
      const timer = setInterval(() => reply('more'), 10);
      socket.on('close', () => clearInterval(timer));
    });
    const client = await sdk(
      (await shared(backend, { replies: { last: '^end' }, timeouts: { stream: '100ms' } })).route,
    );
    expect(await failure(collect(client.stream('go')))).toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringContaining('timeouts.stream'),
    });
  });

  test('a count and a half-close are for dedicated routes', async () => {
    const client = await sdk((await shared(await listing())).route);
    for (const call of [collect(client.stream('s', { count: 2 })), client.end()]) {
      expect(await failure(call)).toMatchObject({
        code: 'BAD_PAYLOAD',
        outcome: 'not-sent',
        message: expect.stringContaining('dedicated'),
      });
    }
  });
});

describe('under replies: none', () => {
  test('every frame is for all, and a plain client is told of a drop by its close', async () => {
    const backend = await framedBackend();
    const bridge = await shared(backend, { replies: 'none' });
    const [client, page] = [await sdk(bridge.route), await plain(bridge.route)];
    await client.send('hello');
    expect([await heard(client).next(), await page.received.next()]).toEqual(['hello', 'hello']);
    backend.sockets.items[0].resetAndDestroy();
    expect((await page.closed).code).toBe(4006);
  });
});
