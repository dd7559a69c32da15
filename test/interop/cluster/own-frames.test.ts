import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { framedBackend, Log } from '../../support/backends.js';
import { heard, sdk } from '../../support/bridge.js';
import { abandonedPost, outcome } from '../../support/http-calls.js';
import { until } from '../../support/waits.js';
import { clientOnEach, threeNodes } from './nodes.js';

const cluster = threeNodes({ http: true, path: '/tools/tcp' });
const { nodes } = cluster;

test('one bridge polls, and a page on any bridge gets the latest reply at once', async () => {
  const backend = await framedBackend((text, reply) => reply(`re ${text}`));
  await cluster.serve({
    once: { upstream: backend.address, connection: 'shared', polling: [{ every: '1h', send: 'SI' }] },
  });
  for (const { ws } of nodes) expect(await heard(await sdk(`${ws}/once`)).next()).toBe('re SI');
  expect([backend.frames.items, backend.sockets.items.length]).toEqual([['SI'], 1]);
});

test('polling goes on for the pages of other bridges, and each reply reaches each page once', async () => {
  let weight = 0;
  const backend = await framedBackend((_, reply) => reply(String(++weight)));
  await cluster.serve({
    scale: { upstream: backend.address, connection: 'shared', polling: [{ every: '20ms', send: 'SI' }] },
  });
  const [owners, ...others] = await clientOnEach(nodes, 'scale');
  await owners.close();
  const last = weight + 10;
  for (const { items } of others.map(heard)) {
    await until('ten more weights', () => items.includes(String(last)));
    expect(items).toEqual(items.map((_, index) => String(Number(items[0]) + index)));
  }
  expect(backend.sockets.items).toHaveLength(1);
});

test("a device's data is acknowledged once, when a page on another bridge has come for it", async () => {
  const answers = [
    { when: '^PING', send: 'PONG' },
    { when: '^DATA (.)', send: 'ACK $1', deliver: true },
  ];
  await cluster.serve({ meters: { accept: 'tcp://127.0.0.1:0', identify: '^PING (.+)', answers } });
  const device = connect(Number(nodes[0].addresses.meters.split(':')[1]), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void device.destroy());
  const lines = new Log();
  createInterface(device)
    .on('line', (line) => lines.add(line))
    .on('error', () => {});
  device.write('PING m\r\nDATA 1\r\nPING\r\n');
  expect(await lines.reach(2)).toEqual(['PONG', 'PONG']);
  const pages = (await clientOnEach(nodes.slice(1), 'meters/m')).map(heard);
  device.write('DATA 2\r\nPING\r\n');
  expect(await lines.reach(5)).toEqual(['PONG', 'PONG', 'ACK 1', 'ACK 2', 'PONG']);
  expect([await pages[0].reach(2), await pages[1].next()]).toEqual([['DATA 1', 'DATA 2'], 'DATA 2']);
});

test('an HTTP call is forwarded to a bridge under a path, and starts no polling there', async () => {
  const backend = await framedBackend((text, reply) => /^[a-z]/.test(text) && reply(...text.split(',')));
  const replies = { last: '^end', oneWay: '^BEEP' };
  const polling = [{ every: '1h', send: 'SI' }];
  const routes = { called: { upstream: backend.address, connection: 'shared', charset: 'utf8', replies, polling } };
  await cluster.serve(routes);
  expect(await outcome(`${nodes[1].url}/called`, 'end')).toBe('200 end');
  const url = `${nodes[0].url}/called`;
  expect([await outcome(url, 'BEEP'), await outcome(url, 'a,end')]).toEqual(['202', '200 ["a","end"]']);
  expect(await outcome(url, 'two\r\nlines')).toBe('400 BAD_PAYLOAD not-sent');
  expect([backend.frames.items, backend.sockets.items.length]).toEqual([['end', 'BEEP', 'a,end'], 1]);
  const unanswered = abandonedPost(url, 'SILENT');
  await backend.frames.reach(4);
  expect(await outcome(`${url}?timeout=1ms`, 'end')).toMatch(/^504 TIMEOUT/);
  unanswered.destroy();
  await backend.close();
});
