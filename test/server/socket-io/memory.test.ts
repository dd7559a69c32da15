import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { framedBackend, rawBackend } from '../../support/backends.js';
import { heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { http, joined } from '../../support/transports.js';
import { once } from '../../support/waits.js';

const FRAME = 65_536;
const FRAMES = 800;
const frameOf = (index) => `${String(index).padEnd(FRAME - 2, '.')}\r\n`;

/** Stops a real client from reading, and returns the function that lets it go on. */
function stopReading({ io: { engine } }) {
  const { transport } = engine;
  if (transport.ws) {
    transport.ws.pause();
    return () => transport.ws.resume();
  }
  const { doPoll } = transport;
  transport.doPoll = () => {};
  return () => Object.assign(transport, { doPoll }).doPoll();
}

async function pour(socket, afterEach) {
  for (let index = 0; index < FRAMES && !socket.destroyed; index++) {
    if (!socket.write(frameOf(index))) await once(socket, 'drain');
    await afterEach?.(index);
  }
}

describe.each(['polling', 'websocket'])('a client that stops reading, over %s,', (transport) => {
  async function start(route, shutdownTimeout = 100) {
    const backend = await rawBackend();
    const bridge = await startRoute(
      backend,
      { charset: 'utf8', replies: 'none', ...route },
      { socketIo: true, shutdownTimeout },
    );
    const socket = await joined(`${bridge.http}/r`, transport);
    return { bridge, socket, device: await backend.sockets.next(), resume: stopReading(socket) };
  }

  test('pauses a dedicated backend, and then gets every frame in order', async () => {
    const { bridge, socket, device, resume } = await start();
    const poured = pour(device);
    let taken = 0;
    await vi.waitFor(
      async () => {
        const before = taken;
        taken = await bridge.metric('bytes_total', 'from_backend');
        expect(taken > 0 && taken === before).toBe(true);
      },
      { interval: 200, timeout: 30_000 },
    );
    // Most of this is in the kernel's buffers.
    expect(taken).toBeLessThan((FRAME * FRAMES) / 3);
    resume();
    await poured;
    expect((await socket.messages.reach(FRAMES)).map((text) => Number.parseInt(text, 10))).toEqual([
      ...Array(FRAMES).keys(),
    ]);
  });

  test('has until shutdownTimeout to catch up when the bridge stops', async () => {
    const { bridge, socket, device, resume } = await start({ connection: 'shared' }, '1m');
    const messages = heard(await sdk(bridge.route, { reconnect: false }));
    for (let index = 0; index < 100; index++) device.write(frameOf(index));
    await messages.reach(100);
    const closed = bridge.close();
    // Longer than a client with nothing to read is given.
    await delay(1200);
    resume();
    await Promise.all([closed, socket.gone]);
    expect(socket.messages.items).toHaveLength(100);
  });

  test('is closed after timeouts.stall', async () => {
    const { bridge, device } = await start({ timeouts: { stall: 200 } });
    pour(device).catch(() => {});
    await vi.waitFor(async () => expect(await bridge.metric('errors_total', 'SLOW_CLIENT')).toBe(1), {
      timeout: 30_000,
    });
  });

  test('is closed alone on a shared socket, and learns why', async () => {
    const { bridge, socket, device, resume } = await start({ connection: 'shared' });
    const messages = heard(await sdk(bridge.route));
    await pour(device, (index) => messages.reach(index + 1));
    resume();
    await socket.gone;
    expect(socket.states.items).toMatchObject([{ state: 'closed', code: 'SLOW_CLIENT' }]);
    expect(socket.messages.items.length).toBeLessThan(FRAMES / 2);
  });
});

describe('a client that has not been let in', () => {
  async function start() {
    const bridge = await startRoute(
      await framedBackend(),
      {},
      { socketIo: true, auth: { tokens: ['t'] }, limits: { admission: '5m' } },
    );
    const ws = await plain(`${bridge.ws}/socket.io/?EIO=4&transport=websocket`);
    return { bridge, ws };
  }

  test('is cut off for a large message, before it ends', async () => {
    const { bridge, ws } = await start();
    ws.send('4'.repeat(1024 * 1024), { fin: false });
    await ws.closed;
    const url = `${bridge.http}/socket.io/?EIO=4&transport=polling`;
    const { sid } = JSON.parse((await http(url)).body.slice(1));
    const body = `40/r,{"token":"${'x'.repeat(1024 * 1024)}"}`;
    await expect(http(`${url}&sid=${sid}`, { method: 'POST', body })).rejects.toThrow(/ECONNRESET|EPIPE|hang up/);
  });

  test('is cut off for asking for namespaces by the thousand', async () => {
    const { bridge, ws } = await start();
    ws._socket.cork();
    for (let count = 0; count < 5000; count++) ws.send(`40/n${count},`);
    ws._socket.uncork();
    await ws.closed;
    expect(bridge.events['client:open'].items).toEqual([]);
  });
});
