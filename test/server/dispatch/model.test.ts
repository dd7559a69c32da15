import assert from 'node:assert/strict';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { IdMatcher } from '../../../server/dispatch/id-matcher.js';
import { foundIds, offsetIds } from '../../../server/dispatch/ids.js';
import { OrderMatcher } from '../../../server/dispatch/matcher.js';
import { World } from './world.js';

const HISTORIES = 3000;
const startsWith = (mark) => (payload) => payload[0] === mark.charCodeAt(0);
const BASE = {
  none: false,
  inFlight: 3,
  last: (frame) => Buffer.from(frame).toString().endsWith(':last'),
  unsolicited: startsWith('*'),
  oneWay: startsWith('!'),
  pause: 0,
  settle: 100,
  writeGap: 0,
  exclusive: false,
  replyTimeout: 100,
  streamTimeout: 250,
  shared: true,
  dedicated: false,
};

// A repeated reply can be told from a new one only while its id has not come round again.
const SETUPS = {
  'by order': { policy: { inFlight: 1, pause: 5 }, idSize: 1 },
  'by order, pipelined': { policy: {}, idSize: 1 },
  'by ids that are replaced': { policy: { ids: offsetIds(0, 4, true) }, idSize: 4, repeats: true },
  'by ids that are replaced, and few': { policy: { ids: offsetIds(0, 1, true), inFlight: 12 }, idSize: 1 },
  'by ids that cannot be replaced': { policy: { ids: foundIds('first', (payload) => payload[0]) }, idSize: 1 },
};
const heartbeat = { every: 150, send: () => Buffer.from('PING'), expect: startsWith('P') };
const SERIAL = {
  'by order, on a serial line': { policy: { inFlight: 1 }, idSize: 1, serial: true },
  'by order, pipelined, on a serial line': { policy: {}, idSize: 1, serial: true },
  'by order, on a serial line with a heartbeat': { policy: { heartbeat }, idSize: 1, serial: true },
  'by ids that are replaced, on a serial line': { ...SETUPS['by ids that are replaced, and few'], serial: true },
  'by ids that cannot be replaced, on a serial line': { ...SETUPS['by ids that cannot be replaced'], serial: true },
};
Object.assign(SETUPS, SERIAL);

const ACTIONS = [
  [
    8,
    (world, n, { idSize }) =>
      world.submit(
        world.callers[n % 3],
        ['request', 'stream', 'send'][(n >> 2) % 3],
        `${(n >> 4) % 2}`.repeat(idSize),
        n % 5 ? Infinity : 60,
      ),
  ],
  [1, (world, n) => world.submit(world.callers[n % 3], 'send', '!', Infinity)],
  [
    7,
    (world, n) => {
      const frames = [];
      for (let count = 1 + (n % 2); count && world.socket?.owed.length; count--) {
        frames.push(world.answer(world.policy.ids ? (n >> 1) % world.socket.owed.length : 0, (n >> 4) % 4 > 0));
      }
      world.deliver(frames);
    },
  ],
  [
    1,
    (world, n, { repeats }) =>
      repeats &&
      world.socket?.answered.length &&
      world.deliver([world.socket.answered[n % world.socket.answered.length]]),
  ],
  // By order, a backend that skips one reply and gives the next breaks the premise, so there it only stalls.
  [1, (world, n) => world.policy.ids && world.socket?.owed.splice(n % 3, 1)],
  [1, (world, n) => world.socket && world.deliver([`*${n}`])],
  [4, (world, n) => (world.serial ? world : world.clock).advance(n % 130)],
  [
    1,
    (world, n) =>
      world
        .unfinished()
        .slice(n % 4, (n % 4) + 1)
        .map((call) => world.dispatcher.cancel(call)),
  ],
  [
    1,
    (world, n) =>
      world
        .unfinished(world.callers[n % 3])
        .reverse()
        .map((call) => call.kind !== 'send' && world.dispatcher.cancel(call)),
  ],
  [1, (world, n) => n % 2 && world.reset()],
  [1, (world, n) => !world.socket && n % 2 && world.dispatcher.failWaiting(new Error('the redial failed'))],
  [4, (world) => world.connect()],
  [1, (world) => world.flush()],
  [
    2,
    (world, n) => {
      world.callers[n % 3].congested = (n >> 2) % 4 === 0;
      if (world.socket) world.socket.writable = (n >> 4) % 4 > 0;
      world.dispatcher[n % 7 === 0 ? 'pause' : 'resume']();
      world.dispatcher.retry();
    },
  ],
].flatMap(([weight, act]) => Array(weight).fill(act));

function run(setup, history, tally = {}) {
  const world = new World({ ...BASE, ...setup.policy }, setup.serial);
  world.connect();
  for (const step of history) ACTIONS[step % ACTIONS.length](world, Math.floor(step / ACTIONS.length), setup);
  world.settle();
  tally.crossed = (tally.crossed ?? 0) + world.crossed;

  assert.equal(new Set(world.everWritten).size, world.everWritten.length, 'a request was written twice');
  for (const [call, { name, payload, frames, endings }] of world.records) {
    for (const frame of frames) assert.ok(frame.startsWith(`${payload}:`), `wrong reply: ${payload} got ${frame}`);
    assert.equal(endings.length, 1, `${payload} ended ${endings.length} times`);
    assert.equal(endings[0] === 'not-sent', !world.everWritten.includes(name), `${payload} ended as ${endings[0]}`);
    assert.equal(call.list, undefined, `${payload} is still in a list`);
    tally[endings[0]] = (tally[endings[0]] ?? 0) + 1;
  }
  for (const caller of world.callers) {
    const names = [...world.records].filter(([call]) => call.caller === caller).map(([, { name }]) => name);
    assert.deepEqual(
      world.everWritten.filter((name) => names.includes(name)),
      names.filter((name) => world.everWritten.includes(name)),
      'out of order',
    );
  }
  assert.deepEqual(world.broadcasts, world.pushes);
  assert.deepEqual([world.dispatcher.waiting, world.dispatcher.inFlight, world.clock.timers.size], [0, 0, 0]);
  // Only the id of a reply that never came may stay reserved, and only for as long as its socket.
  const unanswered = [...world.records.values()].filter(({ endings }) => endings[0] === 'unknown').length;
  assert.ok(world.dispatcher.reserved <= unanswered, 'an id is reserved for nothing');
}

function check(setup, tally) {
  const step = fc.noBias(fc.nat(ACTIONS.length * 1024 - 1));
  const histories = fc.array(step, { minLength: 20, maxLength: 120, size: 'max' });
  return fc.check(
    fc.property(histories, (history) => run(setup, history, tally)),
    { seed: 20261220, numRuns: HISTORIES, endOnFailure: true },
  );
}

test.each(Object.keys(SETUPS))(
  `${HISTORIES} histories %s: each call ends once, with its own reply or an error`,
  (name) => {
    const tally = {};
    const result = check(SETUPS[name], tally);
    expect(result.errorInstance).toBeNull();
    expect(result.numRuns).toBe(HISTORIES);
    for (const ending of ['reply', 'written', 'unknown', 'not-sent'])
      expect(tally[ending], ending).toBeGreaterThan(1000);
    expect(tally.crossed > 1000).toBe(name in SERIAL);
  },
);

test.each(Object.keys(SERIAL))('with settle off, the same histories find a wrong reply %s', (name) => {
  const setup = { ...SERIAL[name], policy: { ...SERIAL[name].policy, settle: 0, lateness: 100 } };
  expect(check(setup).errorInstance?.message).toMatch(/^wrong reply/);
});

describe('with the late-reply rule taken out, the same histories find a wrong reply', () => {
  afterEach(() => vi.restoreAllMocks());

  test.each(['by order', 'by ids that are replaced, and few', 'by ids that cannot be replaced'])('%s', (name) => {
    for (const matcher of [OrderMatcher, IdMatcher]) {
      vi.spyOn(matcher.prototype, 'expire').mockImplementation(function (call) {
        this.remove(call);
        return true;
      });
    }
    expect(check(SETUPS[name]).errorInstance?.message).toMatch(/^wrong reply/);
  });
});
