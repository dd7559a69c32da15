import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createBridge } from '../../../server/index.js';
import { framedBackend, Log } from '../../support/backends.js';
import { plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock, freezeDate } from '../../support/clock.js';
import { capturedLog } from '../../support/log-lines.js';
import { record, recordsIn } from '../../support/records.js';
import { TRANSPORTS, visit } from '../../support/transports.js';
import { inSeconds, keyServer, newKey, SECRET, sign } from './jwt.js';

async function reloadable(options) {
  const backend = await framedBackend();
  const base = { log: 'silent', socketIo: true, routes: { r: { upstream: backend.address } } };
  const bridge = await startBridge({ ...base, ...options });
  return { bridge, backend, reload: (next) => bridge.reload({ ...base, ...next }) };
}

describe.each(TRANSPORTS)('a session over %s', (transport) => {
  test('ends when its grant expires, and its socket closes', async () => {
    const clock = new FakeClock();
    const advance = freezeDate(clock);
    const { bridge, backend } = await reloadable({ authorize: () => ({ expiresAt: Date.now() + 1500 }), clock });
    const { ended, ask } = await visit(transport, bridge.http);
    advance(1499);
    expect(await ask('in time')).toBe('in time');
    advance(1);
    expect(await ended).toMatchObject({ refused: 'UNAUTHORIZED', message: expect.stringContaining('expired') });
    await backend.closes.reach(1);
  });

  const page = { headers: { Origin: 'https://app.test' } };
  const proxied = { headers: { 'X-Forwarded-For': '127.0.0.9' } };
  test.each([
    ['its token', { auth: { tokens: ['a', 'b'] } }, { token: 'a' }, { auth: { tokens: ['b'] } }, 'UNAUTHORIZED'],
    [
      'its route',
      { auth: { tokens: ['a', 'b'] } },
      { token: 'a' },
      { auth: { tokens: ['b', { token: 'a', routes: 'x' }] } },
      'FORBIDDEN',
    ],
    ['open access', {}, {}, { auth: { tokens: ['b'] } }, 'UNAUTHORIZED'],
    ["the hook's consent", { authorize: () => true }, {}, { authorize: ({ token }) => token === 'b' }, 'UNAUTHORIZED'],
    ['its origin', { origins: ['https://app.test'] }, page, {}, 'FORBIDDEN'],
    ['access through a proxy', { auth: 'none' }, proxied, {}, 'FORBIDDEN'],
  ])('ends when a reload withdraws %s, and another stays', async (_what, before, visitor, after, code) => {
    const { bridge, reload } = await reloadable(before);
    const [leaving, staying] = [
      await visit(transport, bridge.http, visitor),
      await visit(transport, bridge.http, { token: 'b' }),
    ];
    await reload(after);
    expect((await bridge.events['client:close'].next()).cause).toMatchObject({
      code,
      message: expect.stringContaining('a reload withdrew'),
    });
    // A page that is no longer listed may not even poll for the reason.
    expect([code, ...(transport === 'polling' ? ['dropped'] : [])]).toContain((await leaving.ended).refused);
    expect(await staying.ask('still here')).toBe('still here');
  });
});

describe('the SDK asks for a fresh token', () => {
  test('when a JWT expires', async () => {
    const clock = new FakeClock();
    const advance = freezeDate(clock);
    const bridge = await startRoute(await framedBackend(), {}, { auth: { jwt: { secret: SECRET } }, clock });
    const claims = [
      { sub: 'first', exp: Math.ceil(inSeconds(1.5)) },
      { sub: 'second', exp: inSeconds(90 * 86_400) },
    ];
    const client = await sdk(bridge.route, { token: () => sign(claims.shift()) });
    advance(2500);
    expect(await client.states.reach(2)).toEqual(['reconnecting UNAUTHORIZED', 'open']);
    expect(await client.request('x')).toBe('x');
    expect(bridge.events['client:open'].items.map(({ subject }) => subject)).toEqual(['first', 'second']);
  });

  test('when a reload withdraws one, and gives up if that is refused too', async () => {
    const { bridge, reload } = await reloadable({ auth: { tokens: ['old'] } });
    const tokens = ['old', 'new'];
    const renewing = await sdk(`${bridge.ws}/r`, { token: () => tokens.shift() });
    const fixed = await sdk(`${bridge.ws}/r`, { token: 'old' });
    await reload({ auth: { tokens: ['new'] } });
    expect(await renewing.states.reach(2)).toEqual(['reconnecting UNAUTHORIZED', 'open']);
    expect(await fixed.states.reach(2)).toEqual(['reconnecting UNAUTHORIZED', 'closed UNAUTHORIZED']);
  });
});

describe('a reload', () => {
  test('overrules a check that was under way', async () => {
    const asked = new Log();
    const { bridge, backend, reload } = await reloadable({
      authorize: () => new Promise((answer) => asked.add(answer)),
    });
    const visitor = visit('plain', bridge.http);
    const answer = await asked.next();
    await reload({ authorize: () => false });
    answer(true);
    expect((await visitor).refused).toBe('UNAUTHORIZED');
    expect(backend.sockets.items).toEqual([]);
  });

  test('checks the origin of a socket that was opened before it, and says HELLO after it', async () => {
    const { bridge, backend, reload } = await reloadable({ origins: ['https://app.test'] });
    const ws = await plain(`${bridge.ws}/r`, 'framegate.v1', { origin: 'https://app.test' });
    await reload({ origins: ['https://other.test'] });
    ws.send(record(0x01, 0, 0, '{}'));
    expect(recordsIn(await ws.received.next())).toMatchObject([
      { type: 0x88, body: expect.stringContaining('origins') },
    ]);
    expect(backend.sockets.items).toEqual([]);
  });

  test('applies the expiry that the hook now gives', async () => {
    const { bridge, reload } = await reloadable({ authorize: () => true });
    const { ended } = await visit('sdk', bridge.http);
    await reload({ authorize: () => ({ expiresAt: Date.now() + 50 }) });
    expect((await ended).message).toContain('expired');
  });

  test('keeps a client whose check could not be made, and logs why', async () => {
    const { log, find } = capturedLog();
    const { bridge, reload } = await reloadable({ authorize: () => true });
    const client = await visit('sdk', bridge.http);
    await reload({ log, authorize: () => Promise.reject(new Error('the database is down')) });
    expect(await client.ask('x')).toBe('x');
    expect((await find('could not be checked')).fault).toBe('the database is down');
  });
});

describe('authorize', () => {
  test('sees the request, the route and the token, and names the subject', async () => {
    const questions = [];
    const { bridge } = await reloadable({
      authorize({ request, route, token }) {
        questions.push([request.headers.cookie, route, token]);
        return { subject: 7 };
      },
    });
    for (const transport of TRANSPORTS)
      await visit(transport, bridge.http, { token: 't', headers: { Cookie: 'id=7' } });
    expect(questions).toEqual(TRANSPORTS.map(() => ['id=7', 'r', 't']));
    expect(bridge.events['client:open'].items.map(({ subject }) => subject)).toEqual(['7', '7', '7', '7']);
  });

  test('that throws tells the log, less the token, and not the client', async () => {
    const { log, find } = capturedLog();
    const authorize = ({ token }) => Promise.reject(new Error(`no row for ${token}`));
    const { bridge } = await reloadable({ log, authorize });
    expect((await visit('sdk', bridge.http, { token: 'hunter2' })).message).not.toContain('no row');
    expect((await find('client refused')).fault).toBe('no row for [token]');
  });

  test('that hangs is given up after limits.admission', async () => {
    const { bridge } = await reloadable({ authorize: () => new Promise(() => {}), limits: { admission: 500 } });
    expect(await visit('plain', bridge.http)).toMatchObject({
      refused: 'UNAUTHORIZED',
      message: expect.stringContaining('hook failed'),
    });
  });
});

describe('a key set', () => {
  test('is fetched once, and while it is down the SDK keeps trying', async () => {
    const key = await newKey('one');
    const site = await keyServer(key);
    const { log, find } = capturedLog();
    const auth = { jwt: { jwks: site.url } };
    const { bridge, backend, reload } = await reloadable({ auth });
    const client = await sdk(`${bridge.ws}/r`, { token: () => key.sign() });
    await sdk(`${bridge.ws}/r`, { token: await key.sign() }).then((other) => other.close());
    expect(site.fetches).toBe(1);
    site.down = true;
    await reload({ auth, log });
    backend.sockets.items[0].destroy();
    expect((await find('client refused')).cause).toContain('auth.jwt.jwks could not be read');
    site.down = false;
    expect(await client.request('back')).toBe('back');
  });

  test('in a file may hold several keys that have no id', async () => {
    const [old, fresh, foreign] = await Promise.all([newKey(), newKey(), newKey()]);
    const folder = tempFolder({ 'keys.json': JSON.stringify({ keys: [old.jwk, fresh.jwk] }) });
    const { bridge } = await reloadable({ auth: { jwt: { jwks: join(folder, 'keys.json') } } });
    const tokens = await Promise.all([old.sign(), fresh.sign(), foreign.sign(), fresh.sign({ exp: 1 })]);
    const visits = await Promise.all(tokens.map((token) => visit('sdk', bridge.http, { token })));
    expect(visits.map(({ message }) => message)).toEqual([
      undefined,
      undefined,
      'the token is not valid',
      'the token has expired',
    ]);
  });
});

test('a plain client may put its token in the URL', async () => {
  const bridge = await startRoute(await framedBackend(), { charset: 'utf8' }, { auth: { tokens: ['a+b/c'] } });
  const client = await plain(`${bridge.route}?token=${encodeURIComponent('a+b/c')}`);
  client.send('x');
  expect(await client.received.next()).toBe('x');
  expect((await (await plain(`${bridge.route}?token=no`)).closed).code).toBe(4002);
});

test.each([
  [() => ({}), /needs tokens or jwt/],
  [() => ({ jwt: {} }), /either secret or jwks/],
  [() => ({ jwt: { secret: SECRET, algorithm: 'none' } }), /must be among HS256/],
  [() => ({ jwt: { jwks: { keys: [] }, algorithm: 'HS256' } }), /must be among RS256/],
  [() => ({ jwt: { jwks: 'http://keys.test/' } }), /use https/],
  [() => ({ jwt: { jwks: join(tempFolder({ k: '{"keys":[1]}' }), 'k') } }), /a list of objects/],
  [
    () => ({ jwt: { jwks: join(tempFolder({ k: 'private' }), 'k') } }),
    /k is not JSON; a JSON Web Key Set is expected$/,
  ],
])('unsound auth options are refused: %#', (auth, message) => {
  expect(() => createBridge({ routes: {}, auth: auth() })).toThrow(message);
});

test.each(TRANSPORTS)('a client over %s that gives no token is told how to give one', async (transport) => {
  const { bridge } = await reloadable({ auth: { tokens: ['a'] } });
  const answer = await visit(transport, bridge.http, { headers: { Authorization: 'a' } });
  const message = expect.stringContaining('"Authorization: Bearer TOKEN" or ?token=TOKEN');
  expect(answer).toMatchObject({ refused: 'UNAUTHORIZED', message });
});
