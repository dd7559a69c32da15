// The kernel takes megabytes at once, so a write says little about what a backend has read.
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { rawBackend } from '../support/backends.js';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { tempFolder } from '../support/cli.js';
import { slowReader } from '../support/slow-reader.js';
import { once } from '../support/waits.js';

const names = (count) => Array.from({ length: count }, (_, index) => `JOB ${index}`);
const sendJobs = (client, count) => Promise.all(names(count).map((name) => client.send(name.padEnd(10_000))));
const jobsOf = ({ lines }) => lines.items.filter((line) => line.startsWith('JOB'));
const replies = { oneWay: '^JOB' };

test("on a shared socket, one page's jobs do not stand in front of another's request", async () => {
  const device = await slowReader(200_000);
  const bridge = await startRoute(device, { connection: 'shared', replies, timeouts: { reply: '3s' } });
  const [printing, asking] = [await sdk(bridge.route), await sdk(bridge.route)];
  const sent = sendJobs(printing, 200);
  await device.lines.reach(20);
  const before = device.lines.items.length;
  expect(await asking.request('STATUS')).toBe('re STATUS');
  const ahead = device.lines.items.indexOf('STATUS') - before;
  console.info(`the request waited behind ${ahead} jobs`);
  expect(ahead).toBeLessThan(40);
  await sent;
  await device.lines.reach(201);
  expect([jobsOf(device), device.sockets.items.length]).toEqual([names(200), 1]);
});

test.each([
  ['timeouts.reply', { timeouts: { reply: '1s' } }],
  ['timeouts.idle', { timeouts: { idle: '1500ms' } }],
  ['a heartbeat', { timeouts: { reply: '1s' }, heartbeat: { every: '200ms', send: 'STATUS?', expect: 'STATUS\\?' } }],
])('%s does not run out while the backend is reading', async (_name, route) => {
  const device = await slowReader(500_000);
  const client = await sdk((await startRoute(device, { replies, ...route })).route);
  await sendJobs(client, 200);
  if (route.heartbeat) await device.lines.reach(50);
  expect([await client.request('STATUS'), jobsOf(device), client.states.items]).toEqual(['re STATUS', names(200), []]);
});

test('nor does timeouts.stall, inside one large frame', async () => {
  const device = await slowReader(2_000_000);
  const client = await sdk((await startRoute(device, { maxFrameSize: '16MiB', timeouts: { stall: '1s' } })).route);

  await client.send('JOB'.padEnd(12_000_000));
  expect(client.states.items).toEqual([]);
});

test.each([
  ['its client leaves', 'dedicated', (client) => client.close()],
  ['the socket is given up', 'shared', (_client, device) => device.sockets.items[0].write('stray\r\n')],
])('every send that resolved arrives after %s, though the backend keeps talking', async (_name, connection, end) => {
  const device = await slowReader(100_000, () => 'progress');
  const bridge = await startRoute(device, { connection, replies, ignore: '^progress' });
  const client = await sdk(bridge.route);
  await sendJobs(client, 40);
  await end(client, device);
  await device.lines.reach(40);
  await device.closes.reach(1);
  expect([jobsOf(device), device.mostOpen]).toEqual([names(40), 1]);
});

test('a shared backend that stops reading is given up at timeouts.stall, and what it had not read is counted', async () => {
  const device = await rawBackend(undefined, { pauseOnConnect: true });
  const bridge = await startRoute(device, { connection: 'shared', replies: 'none', timeouts: { stall: '1s' } });
  const client = await sdk(bridge.route);
  const unsent = failure(sendJobs(client, 400));
  expect((await client.errors.next()).message).toContain('timeouts.stall');
  await expect.poll(() => bridge.metric('dropped_frames_total', 'unread')).toBeGreaterThan(30_000);
  await device.close();
  await unsent;
});

test('where the kernel cannot be asked, a large request that is read at once still times out', async () => {
  const path = join(tempFolder(), 'socket');
  const server = createServer((socket) => socket.resume());
  await once(server.listen(path), 'listening');
  onTestFinished(() => void server.close());
  const client = await sdk((await startRoute({ address: `unix:${path}` }, { timeouts: { reply: '1s' } })).route);
  const { message } = await failure(client.request('x'.repeat(400_000), { timeout: 15_000 }));
  expect(message).toContain('no reply within timeouts.reply');
});

test('a fast backend on a shared socket is not held to the window', async () => {
  let received = 0;
  const device = await rawBackend((socket) => socket.on('data', ({ length }) => (received += length)));
  const client = await sdk((await startRoute(device, { connection: 'shared', replies: 'none' })).route);
  const start = performance.now();
  for (let round = 0; round < 40; round++) await sendJobs(client, 500);
  console.info(`200 MB in ${Math.round(performance.now() - start)} ms`);
  await expect.poll(() => received).toBe(20_000 * 10_002);
});
