// Bounds in real memory: each bridge is a process with a small heap, which dies if they do not hold.
import { connect } from 'node:net';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { rawBackend } from '../support/backends.js';
import { plain } from '../support/bridge.js';
import { spawnNode } from '../support/cli.js';
import { ENTRANCES, frame } from '../support/raw-clients.js';
import { once, until } from '../support/waits.js';

const MiB = 1024 * 1024;
const BRIDGE = fileURLToPath(new URL('capped-bridge.js', import.meta.url));
const linesOf = (length, size) => Buffer.alloc(size, `${'x'.repeat(length - 1)}\n`);

async function cappedBridge(heapMiB, route) {
  const flags = ['--expose-gc', `--max-old-space-size=${heapMiB}`];
  const child = spawnNode([...flags, BRIDGE, JSON.stringify({ framing: 'lf', ...route })], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const [, http, devices] = await child.printed('stdout', /^listening on (\S+) and (\S+)\n/);
  const crashed = child.exited.then(({ stderr }) => Promise.reject(new Error(`the bridge ended: ${stderr}`)));
  crashed.catch(() => {});
  const alive = (promise) => Promise.race([promise, crashed]);
  const metric = async (pattern) =>
    Number(new RegExp(`${pattern}.* (\\d+)`).exec(await (await alive(fetch(`${http}/metrics`))).text())?.[1] ?? 0);
  const memory = async () => {
    child.send('measure');
    const [{ heapUsed, arrayBuffers, peakResident }] = await alive(once(child, 'message'));
    const used = {
      heldMiB: Math.round((heapUsed + arrayBuffers) / MiB),
      peakResidentMiB: Math.round(peakResident / MiB),
    };
    console.info(expect.getState().currentTestName, used);
    return used;
  };
  /** Resolves with a figure once it has stopped growing. */
  const settled = async (pattern) => {
    const seen = [];
    const isSteady = async () => seen.push(await metric(pattern)) > 2 && seen.at(-1) === seen.at(-3);
    await expect.poll(isSteady, { interval: 500, timeout: 100_000 }).toBe(true);
    return seen.at(-1);
  };
  return { http, devicePort: Number(devices.split(':')[1]), alive, metric, memory, settled };
}

async function pages(count, entrance, { http }) {
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => void socket.destroy()));
  while (sockets.length < count) sockets.push(await ENTRANCES[entrance](http, 'r'));
  return sockets;
}

// The last figure is the bytes of header that each message has.
test.each([
  [500, 'records', 10, 600_000, 13],
  [5000, 'records', 10, 60_000, 13],
  [500, 'records', 1, 300_000, 13],
  [500, 'plain', 1, 600_000, 2],
  [500, 'socketIo', 10, 15_000, 4 + '451-/r,["message",{"_placeholder":true,"num":0}]'.length],
])(
  '%i pages (%s) get lines of %i bytes, %i bytes in one write, under a heap of 128 MiB',
  async (count, entrance, length, size, header) => {
    const backend = await rawBackend();
    const bridge = await cappedBridge(128, { upstream: backend.address, connection: 'shared', replies: 'none' });
    const sockets = await pages(count, entrance, bridge);
    const expected = (size / length) * (header + length - 1);
    const received = sockets.map(
      (socket) =>
        new Promise((resolve) => {
          let bytes = 0;
          socket.on('data', (chunk) => {
            bytes += chunk.length;
            if (bytes >= expected) resolve();
          });
        }),
    );
    backend.sockets.items[0].write(linesOf(length, size));
    await bridge.alive(Promise.all(received));
    expect((await bridge.memory()).peakResidentMiB).toBeLessThan(300);
    expect(await bridge.metric('framegate_clients')).toBe(count);
  },
);

test('500 pages that read nothing share what waits for them', async () => {
  const backend = await rawBackend();
  const bridge = await cappedBridge(128, { upstream: backend.address, connection: 'shared', replies: 'none' });
  for (const socket of await pages(500, 'records', bridge)) socket.pause();
  backend.sockets.items[0].write(linesOf(10, 4_000_000));
  expect(await bridge.settled('from_backend')).toBe(400_000);
  expect((await bridge.memory()).heldMiB).toBeLessThan(100);
});

test.each([
  [10_000, 20, 60_000],
  [1000, 20, 600_000],
  [10_000, 1, 60_000],
])(
  "%i devices with no page, each with lines of %i bytes, %i in all, stay within the route's 256 MiB",
  async (count, length, size) => {
    const bridge = await cappedBridge(192, { accept: 'tcp://127.0.0.1:0' });
    const bytes = linesOf(length, size);
    const devices = [];
    onTestFinished(() => devices.forEach((device) => void device.resetAndDestroy()));
    while (devices.length < count) {
      const batch = Array.from({ length: 500 }, () => connect(bridge.devicePort, '127.0.0.1').on('error', () => {}));
      devices.push(...batch);
      await Promise.all(batch.map((device) => once(device, 'connect')));
    }
    await expect.poll(() => bridge.metric('framegate_sockets')).toBe(count);
    const idle = await bridge.memory();
    for (const device of devices) device.write(bytes);
    await bridge.settled('from_backend');
    expect((await bridge.memory()).heldMiB - idle.heldMiB).toBeLessThanOrEqual(256);
    // Nothing was dropped to keep to it.
    const page = await plain(`${bridge.http.replace('http', 'ws')}/r/127.0.0.1:${devices[0].localPort}`);
    await until('all the lines of one device', () => page.received.items.length === size / length);
    expect(await bridge.metric('dropped_frames_total{')).toBe(0);
  },
);

test('500 plain clients send empty messages to a backend that reads none, under a heap of 384 MiB', async () => {
  const backend = await rawBackend(undefined, { pauseOnConnect: true });
  const bridge = await cappedBridge(384, { upstream: backend.address, connection: 'shared', replies: 'none' });
  const messages = Buffer.concat(Array(100_000).fill(frame(2, '')));
  for (const socket of await pages(500, 'plain', bridge)) socket.write(messages);
  expect(await bridge.settled('framegate_queue_depth{')).toBeGreaterThan(100_000);
  expect((await bridge.memory()).heldMiB).toBeLessThan(300);
});
