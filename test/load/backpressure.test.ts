import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { createFraming } from '../../shared/framing/index.js';
import { rawBackend } from '../support/backends.js';
import { failure, plain, sdk } from '../support/bridge.js';
import { spawnNode } from '../support/cli.js';
import { once } from '../support/waits.js';

const MIB = 1024 * 1024;
const FRAME_SIZE = 64 * 1024;
const FRAMES = (512 * MIB) / FRAME_SIZE;
const GROWTH_LIMIT = 48 * MIB;
const framing = createFraming('length');

/** In a process of its own, so that the memory measured is the bridge's alone. */
async function measuredBridge(backend, route) {
  const options = {
    log: 'silent',
    routes: { r: { upstream: backend.address, framing: 'length', replies: 'none', ...route } },
  };
  const script = `
    import { createBridge } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url))};
    const bridge = createBridge(${JSON.stringify(options)});
    bridge.on('client:close', ({ cause }) => console.error(cause.code));
    process.on('message', () => process.send(process.memoryUsage.rss()));
    console.log((await bridge.listen('127.0.0.1:0')).url);`;
  const child = spawnNode(['--input-type=module', '-e', script], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const [url] = await child.printed('stdout', /\S+(?=\n)/);
  const rss = async () => child.send('rss') && (await once(child, 'message'))[0];
  const before = await rss();
  return { url, route: `${url.replace('http', 'ws')}/r`, growth: async () => (await rss()) - before };
}

function numbered(index) {
  const payload = Buffer.alloc(FRAME_SIZE, index);
  payload.writeUInt32BE(index);
  return payload;
}

/** Takes payloads, and resolves `all` once each has come, whole and in order. */
function checker(total = FRAMES) {
  let next = 0;
  let take = (_payload) => {};
  const all = new Promise((resolve, reject) => {
    take = (payload) => {
      if (!numbered(next).equals(payload)) reject(new Error(`frame ${next} is wrong`));
      else if (++next === total) resolve(next * FRAME_SIZE);
    };
  });
  return { take, all };
}

/** Offers every frame as fast as `write` lets it. `stuck` resolves with the count so far once that has stopped. */
function offer(write) {
  let offered = 0;
  const done = (async () => {
    for (; offered < FRAMES; offered++) await write(numbered(offered));
  })();
  const stuck = async () => {
    // That nothing more happens is not an event, so this one wait is by the clock.
    for (let seen = -1; seen !== offered || !offered; await delay(300)) seen = offered;
    return offered;
  };
  return { done, stuck };
}

const toSocket = (socket) => (payload) => socket.write(framing.encode(payload)) || once(socket, 'drain');

async function expectBounded(name, bridge, flow) {
  expect(await flow.stuck()).toBeLessThan(FRAMES / 4);
  const growth = await bridge.growth();
  console.info(`${name}: the bridge grew by ${(growth / MIB).toFixed(1)} MiB`);
  expect(growth).toBeLessThan(GROWTH_LIMIT);
}

describe('with 512 MiB offered to a reader that has stopped', { timeout: 180_000 }, () => {
  test.each(['plain', 'sdk'])('a dedicated backend is paused for a %s client, which then gets it all', async (kind) => {
    const backend = await rawBackend();
    const bridge = await measuredBridge(backend);
    const { take, all } = checker();
    const client = kind === 'plain' ? await plain(bridge.route) : await sdk(bridge.route, { codec: 'bytes' });
    const messages = client.messages?.();
    client.removeAllListeners?.('message').on('message', take).pause();
    const flow = offer(toSocket(await backend.sockets.next()));
    await expectBounded(`to a ${kind} client`, bridge, flow);
    if (!messages) client.resume();
    else for (let count = 0; count < FRAMES; count++) take((await messages.next()).value);
    expect(await all).toBe(512 * MIB);
  });

  test.each(['plain', 'sdk'])('a %s client is held back for a backend, which then gets it all', async (kind) => {
    const { take, all } = checker();
    const decoder = framing.decoder(take);
    const backend = await rawBackend((socket) => socket.on('data', (chunk) => decoder.push(chunk)).pause());
    const bridge = await measuredBridge(backend);
    const client =
      kind === 'plain' ? await plain(bridge.route) : await sdk(bridge.route, { codec: 'bytes', timeout: Infinity });
    // Far more sends are unsettled than the bridge's limits allow, so it is the SDK that must hold them back.
    const sends = [];
    const flow = offer((payload) => {
      if (kind === 'plain') return new Promise((resolve) => client.send(payload, resolve));
      return sends.push(client.send(payload)) > 1024 && sends.shift();
    });
    await expectBounded(`from a ${kind} client`, bridge, flow);
    (await backend.sockets.next()).resume();
    expect(await all).toBe(512 * MIB);
    await Promise.all([flow.done, ...sends]);
  });

  test('on a shared socket, the clients that stopped get SLOW_CLIENT, and another gets it all', async () => {
    const backend = await rawBackend();
    const bridge = await measuredBridge(backend, { connection: 'shared' });
    const [stopped, lazy, reader] = [
      await plain(bridge.route),
      await sdk(bridge.route, { codec: 'bytes' }),
      await plain(bridge.route),
    ];
    const unread = lazy.messages();
    const { take, all } = checker();
    stopped.pause();
    reader.removeAllListeners('message').on('message', take);
    const socket = await backend.sockets.next();
    const growths = [];
    // The backend goes at the reader's pace, as nothing else would keep this process's own reader from falling behind.
    await offer(async (payload) => {
      socket.write(framing.encode(payload));
      await once(reader, 'message');
      if (payload.readUInt32BE() % (FRAMES / 4) === FRAMES / 4 - 1) growths.push(await bridge.growth());
    }).done;
    expect(await all).toBe(512 * MIB);
    console.info(`shared: growth after each 128 MiB: ${growths.map((bytes) => (bytes / MIB).toFixed(1))} MiB`);
    expect(growths.at(-1) - growths[0]).toBeLessThan(GROWTH_LIMIT);
    stopped.resume();
    expect(await stopped.closed).toEqual({ code: 4013, reason: expect.stringMatching(/^SLOW_CLIENT.*clientBuffer/) });
    const drained = (async () => {
      for await (const _frame of unread);
    })();
    expect((await failure(drained)).code).toBe('SLOW_CLIENT');
  });
});
