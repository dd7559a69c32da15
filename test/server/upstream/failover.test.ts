import dns from 'node:dns';
import { describe, expect, test, vi } from 'vitest';
import { framedBackend, Log, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { until } from '../../support/waits.js';

/** Each lookup of a name under .test is logged, and waits for its `answer` unless `known` has one. */
function fakeNames(known = {}) {
  const lookups = new Log();
  const { lookup } = dns;
  vi.spyOn(dns, 'lookup').mockImplementation((host, options, done) => {
    if (!host.endsWith('.test')) return lookup(host, options, done);
    const answer = (...addresses) =>
      done(
        null,
        addresses.map((address) => ({ address, family: 4 })),
      );
    lookups.add({ host, answer });
    if (known[host]) answer(...[known[host]].flat());
  });
  return lookups;
}

describe('a backend that takes connections and never answers', () => {
  const timeouts = { reply: '1s' };

  test.each(['shared', 'dedicated', 'per-request'])(
    'is passed over after a timeout, on a %s route',
    async (connection) => {
      const [hung, spare] = [await silentBackend(), await framedBackend()];
      const clock = new FakeClock();
      const bridge = await startRoute(
        hung,
        { upstream: [hung.address, spare.address], connection, timeouts },
        { clock },
      );
      const client = await sdk(bridge.route);
      await Promise.all([failure(client.request('a')), hung.frames.reach(1).then(() => clock.advance(1000))]);
      expect([await client.request('b'), await client.request('c'), hung.sockets.items.length]).toEqual(['b', 'c', 1]);
    },
  );

  test('is passed over after a failed heartbeat, and is first again later', async () => {
    const [hung, spare] = [await silentBackend(), await framedBackend()];
    const clock = new FakeClock();
    const heartbeat = { every: '1m', send: 'PING', expect: '^PING' };
    const route = { upstream: [hung.address, spare.address], connection: 'shared', heartbeat, timeouts };
    const client = await sdk((await startRoute(hung, route, { clock })).route);
    clock.advance(61_000);
    await client.states.reach(2);
    expect([await client.request('a'), hung.sockets.items.length]).toEqual(['a', 1]);
    clock.advance(30_000);
    spare.sockets.items[0].destroy();
    await hung.sockets.reach(2);
  });

  test('is passed over when it reads nothing either, with a large job in front of it', async () => {
    const [hung, spare] = [await rawBackend(undefined, { pauseOnConnect: true }), await framedBackend()];
    const route = {
      upstream: [hung.address, spare.address],
      connection: 'shared',
      replies: { oneWay: '^JOB' },
      timeouts,
    };
    const client = await sdk((await startRoute(hung, route)).route);
    await client.send('JOB'.padEnd(40_000));
    expect((await failure(client.request('a'))).message).toContain('no reply within timeouts.reply');
    expect(await client.request('b')).toBe('b');
  });

  test('is passed over among the addresses of one name', async () => {
    const hung = await silentBackend();
    await framedBackend(undefined, { host: '127.0.0.2', port: hung.port });
    fakeNames({ 'pair.test': ['127.0.0.1', '127.0.0.2'] });
    const clock = new FakeClock();
    const route = { upstream: `pair.test:${hung.port}`, connection: 'per-request', timeouts };
    const client = await sdk((await startRoute(hung, route, { clock })).route);
    await Promise.all([failure(client.request('a')), hung.frames.reach(1).then(() => clock.advance(1000))]);
    expect(await client.request('b')).toBe('b');
  });
});

describe('a name that is slow to resolve', () => {
  test('has one lookup at a time, however many pages come and go', async () => {
    const backend = await framedBackend();
    const lookups = fakeNames();
    const bridge = await startRoute(backend, { upstream: `slow.test:${backend.port}` });
    for (let count = 0; count < 20; count++) (await plain(bridge.route)).close();
    await bridge.events['client:close'].reach(20);
    const connecting = sdk(bridge.route);
    await bridge.events['client:open'].reach(21);
    lookups.items[0].answer('127.0.0.1');
    expect(await (await connecting).request('a')).toBe('a');
    expect([lookups.items.length, backend.sockets.items.length]).toEqual([1, 1]);
  });

  test('is named as the cause', async () => {
    const lookups = fakeNames();
    const bridge = await startRoute({ address: 'never.test:1' }, { timeouts: { connect: '100ms' } });
    expect((await failure(sdk(bridge.route))).message).toContain('name was not resolved within timeouts.connect');
    lookups.items[0].answer();
  });

  test("another client's name that waits behind it is not called unlisted", async () => {
    const lookups = fakeNames();
    const bridge = await startBridge({ routes: { r: { targets: '127.0.0.0/30:1', timeouts: { connect: '200ms' } } } });
    const slow = failure(sdk(`${bridge.ws}/r?target=stuck.test:1`));
    await lookups.reach(1);
    expect((await failure(sdk(`${bridge.ws}/r?target=quick.test:1`))).code).toBe('OVERLOADED');
    expect((await slow).code).toBe('FORBIDDEN');
    lookups.items[0].answer();
  });

  test("clients' own names take turns, and none is looked up for a client that has left", async () => {
    const backend = await framedBackend();
    const lookups = fakeNames({ 'listed.test': '127.0.0.1' });
    const targets = [`127.0.0.0/30:${backend.port}`, `listed.test:${backend.port}`];
    const bridge = await startBridge({ routes: { r: { targets } } });
    const to = (name, options) => sdk(`${bridge.ws}/r?target=${name}.test:${backend.port}`, options);
    const first = to('first');
    await lookups.reach(1);
    await Promise.all(['a', 'b', 'c'].map((name) => failure(to(name, { timeout: 200 }))));
    const last = to('last');
    expect(await (await to('listed')).request('a')).toBe('a');
    lookups.items[0].answer('127.0.0.1');
    await until('the last lookup', () => lookups.items.at(-1).host === 'last.test');
    lookups.items.at(-1).answer('127.0.0.1');
    await Promise.all([first, last]);
    expect(lookups.items.map(({ host }) => host)).toEqual(['first.test', 'listed.test', 'last.test']);
  });
});

describe.each(['shared', 'per-request'])('a target whose name moves, on a %s route', (connection) => {
  async function moved(to) {
    const old = await framedBackend((_text, reply) => reply('old'));
    const fresh = await framedBackend((_text, reply) => reply('new'), { host: to, port: old.port });
    const known = { 'printer.test': '127.0.0.1' };
    const lookups = fakeNames(known);
    const bridge = await startBridge({ routes: { r: { targets: `127.0.0.0/30:${old.port}`, connection } } });
    const client = await sdk(`${bridge.ws}/r?target=printer.test:${old.port}`);
    expect(await client.request('who')).toBe('old');
    known['printer.test'] = to;
    await old.close();
    return { client, fresh, lookups };
  }

  test('to another listed address is followed', async () => {
    const { client } = await moved('127.0.0.2');
    await expect.poll(() => client.request('who').catch(() => {})).toBe('new');
  });

  test('to an unlisted address is not', async () => {
    const { client, fresh, lookups } = await moved('127.0.0.9');
    for (let count = 0; count < 3; count++) {
      await failure(client.request('who', { timeout: 200 }));
      await lookups.reach(2 + count);
    }
    expect(fresh.sockets.items).toEqual([]);
  });
});
