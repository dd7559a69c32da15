import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { deviceUrl, listDevices } from '../../../client/devices.js';
import { framedBackend } from '../../support/backends.js';
import { failure, heard, sdk } from '../../support/bridge.js';
import { once } from '../../support/waits.js';
import { socketIo } from '../socket-io.js';
import { clientOnEach, threeNodes } from './nodes.js';

const cluster = threeNodes();
const { nodes } = cluster;
const METERS = { accept: 'tcp://127.0.0.1:0', identify: '^id (.+)', charset: 'utf-8', replies: { unsolicited: '^!' } };

/** It answers each line with its tag. */
function dialIn(node, route, id, tag = id, localAddress = '127.0.0.1') {
  const port = Number(node.addresses[route].split(':')[1]);
  const socket = connect({ host: '127.0.0.1', port, localAddress });
  onTestFinished(() => void socket.destroy());
  socket.write(`id ${id}\r\n`);
  createInterface(socket)
    .on('line', (line) => socket.write(`${tag}: ${line}\r\n`))
    .on('error', () => {});
  return socket.on('error', () => {});
}

async function watchLists(route) {
  const lists = await Promise.all((await clientOnEach(nodes, route, { codec: 'json' })).map(listDevices));
  const everywhere = (ids) => () =>
    expect(lists.map(({ devices }) => [...devices].sort())).toEqual(lists.map(() => ids));
  return (...ids) => vi.waitFor(everywhere(ids), 30_000);
}

test('devices on any bridge are listed and reached from every bridge', async () => {
  await cluster.serve({ listed: METERS });
  const listsShow = await watchLists('listed');
  const ids = ['a', 'b/ü ?', 'c'];
  const devices = ids.map((id, index) => dialIn(nodes[index], 'listed', id));
  await listsShow(...ids);
  for (const { ws } of nodes) {
    for (const id of ids) expect(await (await sdk(deviceUrl(`${ws}/listed`, id))).request('hi')).toBe(`${id}: hi`);
  }
  const client = await sdk(`${nodes[0].ws}/listed/c`);
  devices[2].end('!bye\r\n');
  expect(await heard(client).next()).toBe('!bye');
  await listsShow('a', 'b/ü ?');
  expect((await failure(sdk(`${nodes[0].ws}/listed/c`))).code).toBe('UPSTREAM_UNREACHABLE');
});

test('frames that one bridge holds for a device are delivered through another', async () => {
  await cluster.serve({ held: METERS });
  const listsShow = await watchLists('held');
  dialIn(nodes[0], 'held', 'm').write('!1\r\n!2\r\n');
  await listsShow('m');
  expect(await heard(await sdk(`${nodes[1].ws}/held/m`)).reach(3)).toEqual(['id m', '!1', '!2']);
});

test('a device that dials in to another bridge replaces its old socket, unless it has another address', async () => {
  await cluster.serve({ moving: METERS });
  const listsShow = await watchLists('moving');
  const old = dialIn(nodes[0], 'moving', 'm', 'old');
  await listsShow('m');
  const clients = await clientOnEach(nodes, 'moving/m');
  await new Promise((closed) => dialIn(nodes[2], 'moving', 'm', 'impostor', '127.0.0.5').on('close', closed));
  for (const client of clients) expect(await client.request('hi')).toBe('old: hi');

  dialIn(nodes[1], 'moving', 'm', 'new');
  await once(old, 'close');
  for (const client of clients) {
    await client.states.reach(1);
    expect(await client.request('hi')).toBe('new: hi');
  }
  await listsShow('m');
});

test('a device whose id is .. is itself reached, and no other route', async () => {
  const other = { upstream: (await framedBackend()).address, charset: 'utf-8' };
  await cluster.serve({ dots: METERS, other }, { defaultRoute: 'other' });
  const listsShow = await watchLists('dots');
  dialIn(nodes[0], 'dots', '..');
  await listsShow('..');
  // A URL would swallow the dots, and a namespace does not.
  const socket = await socketIo(`${nodes[1].ws}/dots/%2E%2E`);
  expect(await socket.emitWithAck('request', 'hi')).toEqual({ ok: true, payload: '..: hi' });
});

test('a bridge on which the route is not yet an accept route does the others no harm', async () => {
  const backend = await framedBackend(undefined, { onSocket: (socket) => socket.reply('not JSON') });
  await nodes[0].serve({ mixed: { upstream: backend.address } });
  await nodes[1].serve({ mixed: METERS });
  await backend.closes.reach(1);
  await cluster.serve({ mixed: METERS });
  const listsShow = await watchLists('mixed');
  dialIn(nodes[0], 'mixed', 'm');
  await listsShow('m');
});

// Last, since it ends Redis and one of the bridges.
test('without Redis, devices are still listed across a reload, and leave with their bridge', async () => {
  await cluster.redis.stop();
  await cluster.serve({ alone: METERS });
  const listsShow = await watchLists('alone');
  dialIn(nodes[0], 'alone', 'm');
  await listsShow('m');
  expect(await (await sdk(`${nodes[1].ws}/alone/m`)).request('hi')).toBe('m: hi');
  await nodes[0].close();
  await listsShow();
});
