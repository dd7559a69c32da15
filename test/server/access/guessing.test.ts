import { describe, expect, test } from 'vitest';
import { GuessThrottle } from '../../../server/access/guess-throttle.js';
import { framedBackend } from '../../support/backends.js';
import { plain, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { capturedLog } from '../../support/log-lines.js';
import { http, TRANSPORTS, visit } from '../../support/transports.js';
import { until } from '../../support/waits.js';
import { SECRET, sign } from './jwt.js';

const FREE = 5;
const PAGES = ['/metrics', '/routes'];

async function guarded(options) {
  const clock = new FakeClock();
  const { log, lines } = capturedLog();
  const common = { auth: { tokens: ['right'] }, socketIo: true, console: true, trustProxy: '127.0.0.1', clock, log };
  const bridge = await startRoute(await framedBackend(), {}, { ...common, ...options });
  /** Resolves with the refusal's code, or with `in`. */
  const attempt = async (way, token, address = '127.0.0.5') => {
    const headers = { 'X-Forwarded-For': address };
    if (!PAGES.includes(way)) return (await visit(way, bridge.http, { token, headers })).refused ?? 'in';
    const { status, body } = await http(`${bridge.http}${way}${token ? `?token=${token}` : ''}`, { headers });
    return status === 200 ? 'in' : body.split(':')[0];
  };
  const delays = () => lines.items.flatMap(({ delay }) => delay ?? []);
  const useUpFreeGuesses = async (way = '/metrics') => {
    for (let count = 0; count < FREE; count++) expect(await attempt(way, 'wrong')).toBe('UNAUTHORIZED');
  };
  /** Resolves once the bridge holds the refusal back. */
  const heldGuess = async (way, token = 'wrong') => {
    const before = delays().length;
    const guess = { answered: false };
    guess.answer = attempt(way, token).finally(() => {
      guess.answered = true;
    });
    await until('a refusal to be held back', () => delays().length > before);
    return guess;
  };
  return { bridge, clock, attempt, delays, useUpFreeGuesses, heldGuess };
}

describe.each([...TRANSPORTS, ...PAGES])('over %s', (way) => {
  test('the sixth wrong token waits, while right tokens and other addresses do not', async () => {
    const { clock, attempt, useUpFreeGuesses, heldGuess } = await guarded();
    await useUpFreeGuesses(way);
    const guess = await heldGuess(way);
    clock.advance(249);
    expect(await attempt(way, 'right')).toBe('in');
    expect(await attempt(way, 'wrong', '127.0.0.6')).toBe('UNAUTHORIZED');
    expect(guess.answered).toBe(false);
    clock.advance(1);
    expect(await guess.answer).toBe('UNAUTHORIZED');
  });

  test('guesses that wait take no slot, and leave the limit as it was', async () => {
    const { clock, attempt, useUpFreeGuesses, heldGuess } = await guarded({ limits: { clients: 1 } });
    await useUpFreeGuesses();
    const guesses = [await heldGuess(way), await heldGuess(way), await heldGuess(way)];
    expect(await attempt('sdk', 'right')).toBe('in');
    clock.advance(1000);
    for (const { answer } of guesses) expect(await answer).toBe('UNAUTHORIZED');
    expect(await attempt('sdk', 'right')).toBe(503);
  });
});

test.each(['plain', 'sdk', ...PAGES])('over %s, a shutdown ends the wait', async (way) => {
  const { bridge, clock, useUpFreeGuesses, heldGuess } = await guarded();
  await useUpFreeGuesses();
  const guess = await heldGuess(way);
  await bridge.close();
  expect(await guess.answer).toBe(PAGES.includes(way) ? 'UNAUTHORIZED' : 'CLOSED');
  expect([...clock.timers].filter(({ delay }) => delay === 250)).toEqual([]);
});

describe('a Socket.IO connection whose guess waits', () => {
  /** A client that never closes by itself. `ask` resolves with the next packet. */
  async function waiting() {
    const site = await guarded({ limits: { clients: 1 } });
    await site.useUpFreeGuesses();
    const headers = { 'X-Forwarded-For': '127.0.0.5' };
    const ws = await plain(`${site.bridge.ws}/socket.io/?EIO=4&transport=websocket`, [], { headers });
    await ws.received.next();
    ws.send('40/other,{"token":"wrong"}');
    await until('a refusal to be held back', () => site.delays().length);
    const ask = (packet) => {
      ws.send(packet);
      return ws.received.next();
    };
    return { ...site, ws, ask };
  }

  test('needs a slot for its next namespace, and ends with the refusal', async () => {
    const { clock, attempt, ws, ask } = await waiting();
    expect(await attempt('sdk', 'right')).toBe('in');
    expect(await ask('40/r,{"token":"right"}')).toMatch(/^44\/r,.*OVERLOADED/);
    clock.advance(250);
    expect(await ws.received.next()).toMatch(/^44\/other,.*UNAUTHORIZED/);
    await ws.closed;
  });

  test('stays for a namespace with a right token, which counts as a client', async () => {
    const { clock, attempt, ws, ask } = await waiting();
    expect(await ask('40/r,{"token":"right"}')).toMatch(/^40\/r,/);
    clock.advance(250);
    expect(await ws.received.next()).toMatch(/^44\/other,.*UNAUTHORIZED/);
    expect(await attempt('sdk', 'right')).toBe(503);
    expect(await ask('42/r,1["request","x"]')).toContain('"ok":true');
  });

  test('is closed by a shutdown', async () => {
    const { bridge, clock, ws } = await waiting();
    await Promise.all([bridge.close(), ws.closed]);
    expect([...clock.timers].filter(({ delay }) => delay === 250)).toEqual([]);
  });
});

test('the delay doubles up to half of limits.admission, and neither a right token nor a reload resets it', async () => {
  const { bridge, clock, attempt, delays, useUpFreeGuesses, heldGuess } = await guarded({
    limits: { admission: '3s' },
  });
  await useUpFreeGuesses();
  for (const way of [...TRANSPORTS, ...PAGES]) {
    const guess = await heldGuess(way);
    clock.advance(delays().at(-1));
    expect([await guess.answer, await attempt('/metrics', 'right')]).toEqual(['UNAUTHORIZED', 'in']);
  }
  expect(delays()).toEqual([250, 500, 1000, 1500, 1500, 1500]);
  const { log, find } = capturedLog();
  await bridge.reload({ routes: {}, auth: { tokens: ['other'] }, trustProxy: '127.0.0.1', log });
  const answer = attempt('/metrics', 'wrong');
  expect((await find('client refused')).delay).toBe(5000);
  clock.advance(5000);
  await answer;
});

test.each([
  ['a forged JWT', { auth: { jwt: { secret: SECRET } } }, () => sign({}, `${SECRET}!`)],
  ['a token that authorize refuses', { auth: undefined, authorize: () => false }, () => 'wrong'],
])('%s counts', async (_what, options, token) => {
  const { clock, useUpFreeGuesses, heldGuess } = await guarded(options);
  await useUpFreeGuesses();
  const guess = await heldGuess('sdk', await token());
  clock.advance(250);
  expect(await guess.answer).toBe('UNAUTHORIZED');
});

test.each([
  ['no token', {}, () => undefined],
  ['a token for another route', { auth: { tokens: [{ token: 't', routes: 'other' }] } }, () => 't'],
  ['an expired JWT', { auth: { jwt: { secret: SECRET } } }, () => sign({ exp: 1 })],
  ['a good token that authorize refuses', { authorize: () => false }, () => 'right'],
  ['a hook that fails', { auth: undefined, authorize: () => Promise.reject(new Error('down')) }, () => 't'],
])('%s is never delayed', async (_what, options, token) => {
  const { attempt, delays } = await guarded(options);
  for (let count = 0; count < FREE + 2; count++) expect(await attempt('sdk', await token())).not.toBe('in');
  expect(delays()).toEqual([]);
});

describe('the count', () => {
  function throttled() {
    const clock = new FakeClock();
    const throttle = new GuessThrottle(clock);
    /** Returns the delay of each guess. */
    const guess = (address, times = 1) => Array.from({ length: times }, () => throttle.hold(address, Infinity)?.delay);
    return { clock, guess };
  }

  test('is forgotten ten minutes after the last guess', () => {
    const { clock, guess } = throttled();
    guess('127.0.0.5', FREE);
    clock.advance(599_999);
    expect(guess('127.0.0.5')).toEqual([250]);
    clock.advance(600_000);
    expect(guess('127.0.0.5')).toEqual([undefined]);
  });

  test('is one for an IPv6 /64', () => {
    const { guess } = throttled();
    for (let host = 1; host <= FREE; host++) guess(`2001:db8::${host}`);
    expect([...guess('2001:db8::ffff:0:0:9'), ...guess('2001:db8:0:1::1')]).toEqual([250, undefined]);
  });

  test('is kept for the latest 10,000 addresses', () => {
    const { guess } = throttled();
    for (const address of ['127.0.0.5', '127.0.0.6']) guess(address, FREE);
    for (let index = 0; index < 9999; index++) guess(`127.1.${index >> 8}.${index & 255}`);
    expect([...guess('127.0.0.6'), ...guess('127.0.0.5')]).toEqual([250, undefined]);
  });

  test('holds back at most 64 refusals for one address and 256 in all', () => {
    const { clock, guess } = throttled();
    const held = (host) => guess(`127.0.0.${host}`, 2000).filter(Boolean).length;
    expect([1, 2, 3, 4, 5].map(held)).toEqual([64, 64, 64, 64, 0]);
    clock.advance(5000);
    expect([clock.timers.size, guess('127.0.0.5')]).toEqual([0, [5000]]);
  });
});
