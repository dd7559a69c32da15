// A flood is worked on a little in each turn of the event loop, and still arrives whole and in order.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { framedBackend, rawBackend } from '../../support/backends.js';
import { collect, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { fleet } from '../../support/fleet.js';
import { ENTRANCES, frame, record } from '../../support/raw-clients.js';
import { joined } from '../../support/transports.js';
import { once, until } from '../../support/waits.js';

const COUNT = 6000;
const FRAME_MS = 0.05;
const numbers = Array.from({ length: COUNT }, (_, index) => String(index));
const LINES = `${numbers.join('\n')}\n`;

/** `see` takes a known time over each frame, so a count of frames in a turn is a time that no busy machine can raise. */
function turnMeter() {
  const meter = { seen: [], most: 0 };
  let inTurn = 0;
  meter.see = (payload) => {
    if (!inTurn++) setImmediate(() => (inTurn = 0));
    meter.most = Math.max(meter.most, inTurn);
    meter.seen.push(String(payload));
    for (const end = performance.now() + FRAME_MS; performance.now() < end; );
    return true;
  };
  meter.check = async (maxFrames = 50 / FRAME_MS) => {
    await until('the whole flood', () => meter.seen.length >= COUNT);
    expect(meter.seen).toEqual(numbers);
    expect(meter.most).toBeLessThan(maxFrames);
  };
  return meter;
}

describe('from a backend', () => {
  const lf = createFraming('lf');
  const ownFraming = { encode: lf.encode, decoder: (onFrame) => lf.decoder(onFrame) };

  test.each([
    ['TCP', 'lf'],
    ["a framing of the user's own", ownFraming],
  ])('over %s, with the close behind it', async (_name, framing) => {
    const meter = turnMeter();
    const bridge = await startRoute(await rawBackend((socket) => socket.end(LINES)), { framing, ignore: meter.see });
    expect((await (await plain(bridge.route)).closed).code).toBe(1000);
    await meter.check();
  });

  async function tlsRoute(onSocket, route) {
    const authority = await createAuthority(tempFolder());
    const { cert, key } = await authority.issue('flood');
    const server = createServer({ cert: readFileSync(cert), key: readFileSync(key), allowHalfOpen: true }, onSocket);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return startRoute(
      { address: `tls://127.0.0.1:${server.address().port}` },
      { framing: 'lf', tls: { ca: authority.ca }, ...route },
    );
  }

  test('over TLS', async () => {
    const meter = turnMeter();
    await plain((await tlsRoute((socket) => socket.resume().end(LINES), { ignore: meter.see })).route);
    await meter.check();
  });

  // The SDK's window of 1 MiB fills inside the last TLS record.
  test('whose socket has closed while the rest of its last read waits for a slow page', async () => {
    const bridge = await tlsRoute((socket) => socket.resume().on('end', () => socket.end('8 digits\n'.repeat(27_000))));
    const client = await sdk(bridge.route);
    const messages = client.messages();
    await client.end();
    await until('the socket to close', async () => (await bridge.metric('sockets')) === 0);
    expect(await collect(messages)).toHaveLength(27_000);
  });

  test('that has dialled in', async () => {
    const meter = turnMeter();
    (await fleet({ framing: 'lf', identify: undefined, ignore: meter.see })).dialIn(LINES).end();
    await meter.check();
  });

  test('of which there are many', async () => {
    const meter = turnMeter();
    const bridge = await fleet({ framing: 'lf', identify: undefined, ignore: meter.see });
    const devices = Array.from({ length: 200 }, () => bridge.dialIn(''));
    await bridge.events['upstream:open'].reach(200);
    for (const device of devices) device.write('\n'.repeat(30));
    await until('the whole flood', () => meter.seen.length === COUNT);
    expect(meter.most).toBeLessThan(50 / FRAME_MS);
  });
});

describe('from a client, which leaves at once', () => {
  async function start() {
    const meter = turnMeter();
    const backend = await framedBackend(() => {});
    const options = { socketIo: true, limits: { queue: COUNT } };
    const bridge = await startRoute(backend, { replies: 'none', allowRequests: meter.see }, options);
    return { meter, backend, bridge };
  }

  test.each([
    ['plain', numbers.map((text) => frame(2, text))],
    ['records', [frame(2, Buffer.concat(numbers.map((text, index) => record(0x03, index + 1, 0, text))))]],
  ])('as %s', async (entrance, frames) => {
    const { meter, backend, bridge } = await start();
    (await ENTRANCES[entrance](bridge.http, 'r')).resume().end(Buffer.concat(frames));
    await meter.check();
    expect(await backend.frames.reach(COUNT)).toEqual(numbers);
  });

  test.each(['polling', 'websocket'])('as Socket.IO, by %s', async (transport) => {
    const { meter, backend, bridge } = await start();
    const socket = await joined(`${bridge.http}/r`, transport);
    for (const text of numbers) socket.emit('send', text);
    await meter.check(COUNT / 2);
    expect(await backend.frames.reach(COUNT)).toEqual(numbers);
  });
});

test('a broadcast reaches every kind of client whole, and in order with replies, errors and the close', async () => {
  const backend = await framedBackend((_text, reply, socket) => {
    reply(...numbers.slice(0, 4000), 'reply', ...numbers.slice(4000), '0\xff', '0');
    socket.end();
  });
  const route = { connection: 'shared', charset: 'utf-8', replies: { unsolicited: '^\\d' } };
  const bridge = await startRoute(backend, route, { socketIo: true });
  const [asker, page] = [await joined(`${bridge.http}/r`, 'websocket'), await sdk(bridge.route)];
  const [listener, poller] = [await plain(bridge.route), await joined(`${bridge.http}/r`, 'polling')];
  const messages = heard(page);
  const heardBeforeReply = await new Promise((resolve) =>
    asker.emit('request', 'go', () => resolve(asker.messages.items.length)),
  );
  expect(heardBeforeReply).toBe(4000);
  expect([(await listener.closed).code, listener.received.items]).toEqual([4009, numbers]);
  expect((await page.states.reach(2)).slice(0, 2)).toEqual(['open BAD_FRAME', 'reconnecting UPSTREAM_CLOSED']);
  expect(messages.items).toEqual([...numbers, '0']);
  for (const socket of [asker, poller]) {
    await socket.states.next();
    expect([socket.messages.items, socket.failures.items.length]).toEqual([[...numbers, '0'], 1]);
  }
});
