import { expect, test } from 'vitest';
import { MAX_BYTES, MAX_MESSAGES, MAX_REPLY_FRAMES, Traffic } from '../../../client/console/model/traffic.js';
import { TrafficStats } from '../../../client/console/model/traffic-stats.js';

const message = (size) => ({ kind: 'message', route: {}, frames: [new Uint8Array(size)], frameCount: 1 });
const request = () => ({ kind: 'request', route: {}, sent: { payload: new Uint8Array(1) }, frames: [], frameCount: 0 });

test('a flood of messages is counted, and does not push a call out', () => {
  const traffic = new Traffic();
  const call = request();
  traffic.add(call);
  for (let count = 0; count < 1000; count++) traffic.add(message(1));
  expect(traffic.entries.size).toBe(MAX_MESSAGES + 1);
  expect(traffic.entries.has(call)).toBe(true);
  expect(traffic.counts).toEqual({ calls: 1, messages: 1000, errors: 0, dropped: 1000 - MAX_MESSAGES });
});

test('large frames are bounded by their bytes, and the newest stays whatever its size', () => {
  const traffic = new Traffic();
  for (let count = 0; count < 10; count++) traffic.add(message(MAX_BYTES / 4));
  expect(traffic.entries.size).toBe(4);
  const call = request();
  traffic.add(call);
  traffic.addFrame(call, new Uint8Array(2 * MAX_BYTES));
  expect(traffic.entries.size).toBe(1);
  expect(traffic.entries.has(call)).toBe(true);
});

test('a long reply keeps its first frames and its last', () => {
  const traffic = new Traffic();
  const call = request();
  traffic.add(call);
  for (let count = 0; count < 200; count++) traffic.addFrame(call, Uint8Array.of(count));
  expect(call.frameCount).toBe(200);
  expect(call.frames.map(([byte]) => byte)).toEqual([...Array(MAX_REPLY_FRAMES - 1).keys(), 199]);
});

test('the meter gives whole seconds, and the median of recent latencies', () => {
  const meter = new TrafficStats();
  for (const now of [1000, 97_100, 99_000, 99_999, 100_001]) meter.countFrame(now);
  expect(meter.rates(100_500)).toEqual([...Array(57).fill(0), 1, 0, 2]);
  for (const latency of [100, 9, 20]) meter.countLatency(latency);
  expect(meter.medianLatency).toBe(20);
});
