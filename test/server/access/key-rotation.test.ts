import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { capturedLog } from '../../support/log-lines.js';
import { TRANSPORTS, visit } from '../../support/transports.js';
import { inSeconds, keyServer, newKey, SECRET, sign } from './jwt.js';

/** A bridge that has just fetched a set of one key, for an SDK client whose next token is signed by `signer.key`. */
async function withKeyInUse(kid) {
  const signer = { key: await newKey(kid) };
  const site = await keyServer(signer.key);
  const backend = await framedBackend();
  const clock = new FakeClock();
  const { log, find } = capturedLog();
  const options = { auth: { jwt: { jwks: site.url } }, socketIo: true, log };
  const bridge = await startRoute(backend, {}, { ...options, clock });
  const client = await sdk(bridge.route, { token: () => signer.key.sign() });
  const reload = () => bridge.reload({ ...options, routes: { r: { upstream: backend.address } } });
  const redial = () => backend.sockets.items[0].destroy();
  const visitWith = async (key, transport = 'sdk') => visit(transport, bridge.http, { token: await key.sign() });
  return { signer, site, clock, find, client, reload, redial, visitWith };
}

test.each(TRANSPORTS)('over %s, a key that is newer than the last fetch works at once', async (transport) => {
  const { site, visitWith } = await withKeyInUse('old');
  site.keys = [await newKey('new')];
  expect(await (await visitWith(site.keys[0], transport)).ask('in')).toBe('in');
  expect(site.fetches).toBe(2);
});

test.each([
  ['has the old id', 'only'],
  ['has no id', undefined],
])('so does a new key that %s', async (_what, kid) => {
  const { site, visitWith } = await withKeyInUse(kid);
  site.keys = [await newKey(kid)];
  expect(await (await visitWith(site.keys[0])).ask('in')).toBe('in');
});

test('clients that bring the new key together share one fetch', async () => {
  const { site, visitWith } = await withKeyInUse('old');
  site.keys = [await newKey('new')];
  const visits = await Promise.all(Array.from({ length: 20 }, () => visitWith(site.keys[0])));
  expect([visits.filter(({ refused }) => refused), site.fetches]).toEqual([[], 2]);
});

test('unknown keys cause one fetch in 10 s, and the SDK keeps trying until the next', async () => {
  const { signer, site, clock, client, redial, visitWith } = await withKeyInUse('old');
  const foreign = await newKey('foreign');
  expect((await visitWith(foreign)).message).toBe('the token is not valid');
  clock.advance(9999);
  expect((await visitWith(foreign)).message).toContain('try again in 10s');
  signer.key = await newKey('new');
  site.keys = [signer.key];
  let tries = 0;
  const { sign: signed } = signer.key;
  signer.key.sign = () => {
    // The first try was refused with no fetch.
    if (++tries === 2 && site.fetches === 2) clock.advance(1);
    return signed();
  };
  redial();
  expect((await client.states.reach(2))[1]).toBe('open');
  expect([tries, site.fetches]).toEqual([2, 3]);
});

test('the SDK stops once a fresh set lacks its key', async () => {
  const { signer, client, redial } = await withKeyInUse('old');
  signer.key = await newKey('foreign');
  redial();
  expect((await client.states.reach(2))[1]).toBe('closed UNAUTHORIZED');
});

test('a refetch that fails is logged, and the keys that are kept still work', async () => {
  const { signer, site, find, visitWith } = await withKeyInUse('old');
  site.down = true;
  expect((await visitWith(await newKey('new'))).message).toContain('could not be read');
  expect((await find('client refused')).fault).toContain('200 OK');
  expect(await (await visitWith(signer.key)).ask('in')).toBe('in');
});

test('a reload closes a client whose key has left the set', async () => {
  const { site, client, reload } = await withKeyInUse('old');
  site.keys = [await newKey('new')];
  await reload();
  expect(await client.states.reach(2)).toEqual(['reconnecting UNAUTHORIZED', 'closed UNAUTHORIZED']);
});

test('the SDK tries again after a token that is not valid yet', async () => {
  const backend = await framedBackend();
  const bridge = await startRoute(backend, {}, { auth: { jwt: { secret: SECRET } } });
  const claims = [{}, { nbf: inSeconds(500) }, {}];
  const client = await sdk(bridge.route, { token: () => sign(claims.shift()) });
  backend.sockets.items[0].destroy();
  expect([(await client.states.reach(2))[1], claims]).toEqual(['open', []]);
});
