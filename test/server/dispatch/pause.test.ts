import { expect, test } from 'vitest';
import { World } from './world.js';

const POLICY = { inFlight: 1, replyTimeout: 100, streamTimeout: 250, dedicated: false, shared: true };

test.each([
  ['timeouts.reply', POLICY, 100],
  ['timeouts.stream', { ...POLICY, replyTimeout: Infinity, last: () => false }, 250],
])('%s does not count the time for which the socket was paused', (_name, policy, limit) => {
  const world = new World(policy);
  world.connect();
  world.submit(world.callers[0], 'request', '1', Infinity);
  const [{ endings }] = world.records.values();
  world.clock.advance(30);
  world.dispatcher.pause();
  world.clock.advance(5000);
  world.dispatcher.resume();
  world.clock.advance(limit - 31);
  expect(endings).toEqual([]);
  world.clock.advance(1);
  expect(endings).toEqual(['unknown']);
});

test("nor does a heartbeat's wait for its answer", () => {
  const world = new World({
    ...POLICY,
    heartbeat: { every: 10, send: () => Buffer.from('0:ping'), expect: () => true },
  });
  world.connect();
  world.clock.advance(10);
  expect(world.everWritten).toEqual(['ping']);
  world.dispatcher.pause();
  world.clock.advance(5000);
  world.dispatcher.resume();
  world.clock.advance(99);
  expect(world.socket).toBeDefined();
  world.clock.advance(1);
  expect(world.socket).toBeUndefined();
});
