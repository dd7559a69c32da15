import { describe, expect, test } from 'vitest';
import { framedBackend, rawBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { capturedLog } from '../../support/log-lines.js';
import { watch } from '../../support/tap.js';
import { until } from '../../support/waits.js';
import { SECRET, sign } from '../access/jwt.js';

const refusalOf = async (url, token) => {
  const { code, message } = await failure(watch(url, { token }));
  return `${code}: ${message}`;
};

describe('who may watch', () => {
  test('nobody, until the tap is turned on', async () => {
    const backend = await framedBackend();
    const bridge = await startRoute(backend);
    expect(await refusalOf(bridge.route)).toMatch(/^FORBIDDEN: the tap is off; set tap: true/);
    expect((await (await plain(`${bridge.route}?tap`)).closed).reason).toContain('the tap is off');
    expect(backend.sockets.items).toEqual([]);
  });

  test('a token with tap, on the routes that it opens', async () => {
    const tokens = ['page', { token: 'watcher', tap: true }, { token: 'elsewhere', tap: true, routes: ['other'] }];
    const bridge = await startRoute(
      await framedBackend(),
      {},
      { tap: true, auth: { tokens, jwt: { secret: SECRET } } },
    );
    for (const token of ['watcher', await sign({ tap: true })])
      expect((await watch(bridge.route, { token })).start).toMatchObject({ type: 'start', route: 'r' });
    for (const token of ['page', await sign(), await sign({ tap: 'false' })])
      expect(await refusalOf(bridge.route, token)).toMatch(/^FORBIDDEN: watching needs its own permission/);
    expect(await refusalOf(bridge.route, 'elsewhere')).toMatch(/^FORBIDDEN: the token does not open/);
    expect(await refusalOf(bridge.route)).toMatch(/^UNAUTHORIZED/);
  });

  test("authorize's answer, which overrides the token's", async () => {
    const answers = { yes: { tap: true }, bare: true, named: { subject: 'ann' }, vetoed: { tap: false }, own: true };
    const tokens = Object.keys(answers).map((token) => ({ token, tap: token === 'vetoed' || token === 'own' }));
    const options = { tap: true, auth: { tokens }, authorize: ({ token }) => answers[token] };
    const bridge = await startRoute(await framedBackend(), {}, options);
    const outcomes = Object.keys(answers).map((token) =>
      watch(bridge.route, { token }).then(
        () => token,
        () => [],
      ),
    );
    expect((await Promise.all(outcomes)).flat()).toEqual(['yes', 'own']);
  });

  test('a reload that withdraws the permission, or turns the tap off, closes the watcher and no client', async () => {
    const backend = await framedBackend();
    const options = (tap, permitted) => ({
      log: 'silent',
      tap,
      auth: { tokens: ['a', 'b'].map((token) => ({ token, tap: permitted.includes(token) })) },
      routes: { r: { upstream: backend.address } },
    });
    const bridge = await startBridge(options(true, ['a', 'b']));
    const url = `${bridge.ws}/r`;
    const [a, b, client] = [
      await watch(url, { token: 'a' }),
      await watch(url, { token: 'b' }),
      await sdk(url, { token: 'a' }),
    ];
    await bridge.reload(options(true, ['b']));
    expect([await a.states.next(), b.state]).toEqual(['closed FORBIDDEN', 'open']);
    await bridge.reload(options(false, ['b']));
    expect([await b.states.next(), await client.request('on')]).toEqual(['closed FORBIDDEN', 'on']);
  });

  test('the log says who watches, and a watcher dials nothing, is no client, and can make no call', async () => {
    const backend = await framedBackend();
    const { log, find } = capturedLog();
    const auth = { tokens: [{ token: 't', tap: true, subject: 'ann' }] };
    const bridge = await startRoute(backend, { connection: 'shared' }, { tap: true, log, auth });
    const tap = await watch(bridge.route, { token: 't' });
    const who = { level: 40, route: 'r', subject: 'ann', address: '127.0.0.1' };
    expect(await find('tap opened')).toMatchObject(who);
    expect((await failure(tap.request('x'))).message).toContain('a tap only watches');
    await tap.close();
    expect(await find('tap closed')).toMatchObject(who);
    expect([backend.sockets.items, bridge.events['client:open'].items]).toEqual([[], []]);
  });

  test('with auth: none, the config warns that anyone can', async () => {
    const bridge = await startRoute(await framedBackend(), {}, { tap: true, auth: 'none' });
    expect((await bridge.events.warning.next()).message).toMatch(/^tap: .*anyone/);
  });
});

describe('a watcher never slows the route', () => {
  const flood = (count, size) => Array.from({ length: count }, (_, index) => String(index).padEnd(size));
  const totals = (events) => ({
    seen: events.filter(({ type }) => type === 'frame').length,
    missed: events.reduce((sum, { frames = 0 }) => sum + frames, 0),
  });

  test.each(['shared', 'dedicated'])(
    'one that stops reading a %s route is told how many it missed',
    async (connection) => {
      const backend = await rawBackend();
      const route = { connection, replies: 'none', timeouts: { stall: '1s' } };
      const clock = new FakeClock();
      const bridge = await startRoute(backend, route, { tap: true, clock, ping: 'off' });
      const slow = await plain(`${bridge.route}?tap`);
      await slow.received.next();
      slow.pause();
      const messages = heard(await sdk(bridge.route));
      const socket = await backend.sockets.next();
      const [rounds, each] = [40, 20];
      for (let round = 1; round <= rounds; round++) {
        socket.write(`${flood(each, 20_000).join('\r\n')}\r\n`);
        await messages.reach(round * each);
        // So that the limit on a tap's rate plays no part.
        clock.advance(500);
      }
      slow.resume();
      const events = [];
      const counted = () => totals(events).seen + totals(events).missed;
      await until('every frame to be accounted for', () => {
        events.push(...slow.received.items.splice(0).map((json) => JSON.parse(json)));
        return counted() >= rounds * each;
      });
      expect([counted(), totals(events).missed > 0]).toEqual([rounds * each, true]);
    },
  );

  test('one that keeps up gets a bounded share of a flood, and the count of the rest', async () => {
    const count = 40_000;
    const backend = await rawBackend((socket) => socket.write(`${flood(count, 1).join('\r\n')}\r\n`));
    const clock = new FakeClock();
    const bridge = await startRoute(backend, {}, { tap: true, clock });
    const tap = await watch(bridge.route);
    await heard(await sdk(bridge.route)).reach(count);
    await until('every frame to be accounted for', () => {
      clock.advance(10);
      const { seen, missed } = totals(tap.events.items);
      return seen + missed >= count;
    });
    const { seen, missed } = totals(tap.events.items);
    expect([seen + missed, seen > 1000, seen < 17_000]).toEqual([count, true, true]);
    // Each count stands where its frames would have.
    let next = 0;
    for (const { frames = 0, payload } of tap.events.items) {
      if (payload !== undefined) expect(payload).toBe(String(next++));
      next += frames;
    }
  });
});
