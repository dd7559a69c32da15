import { Client } from '@stomp/stompjs';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { Log } from '../support/backends.js';
import { heard, plain, sdk, startRoute } from '../support/bridge.js';
import { startCoilmq } from './backends.js';

const EVERY_BYTE = Uint8Array.from({ length: 100_000 }, (_, index) => index);

const recipeUrl = async (broker) => `${(await startRecipe('stomp', broker.address)).ws}/queue`;

/**
 * Resolves once the broker has answered CONNECT. `publish` and `subscribe` wait for a receipt, since CoilMQ misreads
 * headers that straddle two of its reads. `pieces` has each WebSocket message that was sent.
 */
async function stompjs(url, options = {}) {
  const [greetings, closes, pieces] = [new Log(), new Log(), []];
  const client = new Client({
    webSocketFactory() {
      const ws = new WebSocket(url, client.stompVersions.protocolVersions());
      const send = (piece) => {
        pieces.push(piece);
        WebSocket.prototype.send.call(ws, piece);
      };
      return Object.assign(ws, { send });
    },
    connectHeaders: { host: '/' },
    // CoilMQ reads nothing that follows a client's heart-beat.
    heartbeatOutgoing: 0,
    reconnectDelay: 0,
    onConnect: (frame) => greetings.add(frame),
    onStompError: (frame) => greetings.add(frame),
    onWebSocketClose: ({ code, reason }) => closes.add({ code, reason }),
    ...options,
  });
  onTestFinished(() => client.deactivate({ force: true }));
  client.activate();
  const withReceipt = (act) => {
    const [receipt, receipts] = [`r${pieces.length}`, new Log()];
    client.watchForReceipt(receipt, (frame) => receipts.add(frame));
    act({ receipt });
    return receipts.next();
  };
  const publish = (message) =>
    withReceipt((headers) => client.publish({ destination: '/topic/a', headers, ...message }));
  const subscribe = async (destination = '/topic/a') => {
    const messages = new Log();
    await withReceipt((headers) => client.subscribe(destination, (message) => messages.add(message), headers));
    return messages;
  };
  return { client, greeting: await greetings.next(), closes, pieces, publish, subscribe };
}

test('the recipe', async () => {
  expect((await runRecipe('stomp', (await startCoilmq()).address)).printed.items).toEqual(['CONNECTED']);
});

test('each page has a session of its own, and gets what it subscribed to, in order', async () => {
  const url = await recipeUrl(await startCoilmq());
  const [writer, ...readers] = await Promise.all([0, 1, 2].map(() => stompjs(url)));
  expect(writer.greeting.headers).toMatchObject({ version: '1.2', server: 'coilmq/1.1.0' });
  const destinations = ['/topic/a', '/queue/b'];
  const logs = await Promise.all(readers.map((reader, index) => reader.subscribe(destinations[index])));
  const bodies = Array.from({ length: 10 }, (_, index) => `${index} Grüße\r\n\n温度 🌡`);
  for (const body of bodies) {
    for (const destination of destinations) await writer.publish({ destination, body: destination + body });
  }
  for (const [index, log] of logs.entries()) {
    expect((await log.reach(10)).map(({ body }) => body)).toEqual(bodies.map((body) => destinations[index] + body));
  }
});

test('a backlog that the broker writes in one burst reaches the SDK frame by frame', async () => {
  const url = await recipeUrl(await startCoilmq());
  const writer = await stompjs(url);
  const bodies = Array.from({ length: 200 }, (_, index) => `${index}`.padEnd(index * 7, 'é'));
  for (const body of bodies) await writer.publish({ destination: '/queue/b', body });
  const reader = await sdk(url);
  const frames = heard(reader);
  await reader.send('CONNECT\r\naccept-version:1.2\r\nhost:/\r\n\r\n\0\r\n');
  await reader.send('SUBSCRIBE\nid:1\ndestination:/queue/b\nreceipt:done\n\n\0');
  expect((await frames.reach(202)).map((frame) => frame.replace(/\n.*?\n\n/s, ' '))).toEqual([
    'CONNECTED \0',
    ...bodies.map((body) => `MESSAGE ${body}\0`),
    'RECEIPT \0',
  ]);
});

test('a body with NULs, and what looks like a frame after one, stays one message', async () => {
  const page = await stompjs(await recipeUrl(await startCoilmq()));
  const messages = await page.subscribe();
  const bodies = ['\0', 'a\0SEND\ndestination:/topic/a\n\nb\0\n', 'last'];
  for (const body of bodies) await page.publish({ body });
  expect((await messages.reach(3)).map(({ body }) => body)).toEqual(bodies);
});

test('with no charset, a body may have every byte value', async () => {
  const page = await stompjs((await startRoute(await startCoilmq(), { preset: 'stomp' })).route);
  const messages = await page.subscribe();
  await page.publish({ binaryBody: EVERY_BYTE });
  expect(Buffer.compare((await messages.next()).binaryBody, EVERY_BYTE)).toBe(0);
});

test("under the recipe's charset, a binary body closes the subscriber with the cause", async () => {
  const broker = await startCoilmq();
  const writer = await stompjs((await startRoute(broker, { preset: 'stomp' })).route);
  const reader = await stompjs(await recipeUrl(broker));
  const messages = await reader.subscribe();
  await writer.publish({ binaryBody: EVERY_BYTE });
  expect((await reader.closes.next()).reason).toMatch(/^BAD_FRAME: .*not valid UTF-8; check the route's charset/);
  expect(messages.items).toEqual([]);
});

test.each([7, 16_384])('a frame that stompjs cuts every %i characters reaches the broker whole', async (size) => {
  const options = { splitLargeFrames: true, maxWebSocketChunkSize: size };
  const page = await stompjs(await recipeUrl(await startCoilmq()), options);
  const messages = await page.subscribe();
  const [body, before] = ['né\0温\n'.repeat(10_000), page.pieces.length];
  await page.publish({ body });
  expect(page.pieces.length - before).toBeGreaterThan(body.length / size);
  expect((await messages.next()).body).toBe(body);
});

test("the broker's heart-beats are messages of their own, between whole frames", async () => {
  const client = await sdk(await recipeUrl(await startCoilmq()));
  const frames = heard(client);
  await client.send('CONNECT\naccept-version:1.2\nhost:/\nheart-beat:0,100\n\n\0');
  expect((await frames.reach(3)).slice(0, 3)).toEqual([expect.stringMatching(/^CONNECTED\n/), '\n', '\n']);
  await client.send('BEGIN\ntransaction:t\nreceipt:begun\n\n\0');
  await expect.poll(() => frames.items).toContain('RECEIPT\nreceipt-id:begun\ncontent-length:0\n\n\0');
});

test('the ERROR that the broker sends as it hangs up arrives before the close', async () => {
  const ws = await plain(await recipeUrl(await startCoilmq()), 'v12.stomp');
  ws.send('CONNECT\naccept-version:9.9\n\n\0');
  expect((await ws.closed).code).toBe(1000);
  expect(ws.received.items).toEqual([expect.stringMatching(/^ERROR\nmessage:Supported protocol versions.*\0$/s)]);
});

test('DISCONNECT gets its receipt', async () => {
  const farewells = new Log();
  const page = await stompjs(await recipeUrl(await startCoilmq()), { onDisconnect: (frame) => farewells.add(frame) });
  await page.client.deactivate();
  expect(farewells.items).toMatchObject([{ command: 'RECEIPT' }]);
});
