import { Client } from '@stomp/stompjs';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { framedBackend, Log, silentBackend } from '../../support/backends.js';
import { failure, plain, sdk, startRoute } from '../../support/bridge.js';
import { startRecipe } from './recipes.js';

const SEND = 'SEND\ndestination:/q\n\nhi\0';

test('stompjs cuts a large frame into messages, and the broker gets it whole', async () => {
  const answer = (frame, reply) => {
    if (frame.startsWith('CONNECT')) reply('CONNECTED\nversion:1.2\n\n\0', '\n');
    if (frame.startsWith('SEND')) reply(frame.replace('SEND', 'MESSAGE\nsubscription:s\nmessage-id:1'), '\r\n');
  };
  const broker = await framedBackend(answer, { framing: 'stomp' });
  const bridge = await startRecipe('stomp', broker.address);
  const [body, bodies] = ['né'.repeat(20_000), new Log()];
  const client = new Client({
    webSocketFactory: () => new WebSocket(`${bridge.ws}/queue`, client.stompVersions.protocolVersions()),
    splitLargeFrames: true,
    maxWebSocketChunkSize: 16 * 1024,
    reconnectDelay: 0,
    onConnect() {
      client.subscribe('/q', (message) => bodies.add(message.body), { id: 's' });
      client.publish({ destination: '/q', body });
    },
    onWebSocketClose: ({ reason }) => bodies.add(reason),
  });
  onTestFinished(() => client.deactivate({ force: true }));
  client.activate();
  expect(await bodies.next()).toBe(body);
});

test.each(['v10.stomp', 'v11.stomp', 'v12.stomp'])(
  'a %s client may cut frames and heart-beats anywhere',
  async (protocol) => {
    const broker = await silentBackend({ framing: 'stomp' });
    const ws = await plain((await startRoute(broker, { preset: 'stomp' })).route, protocol);
    for (const message of [SEND.slice(0, 7), `${SEND.slice(7)}\n`, '\r', `\n${SEND}${SEND}`]) ws.send(message);
    expect(await broker.frames.reach(5)).toEqual([SEND, '\n', '\r\n', SEND, SEND]);
  },
);

test('any other client may put line ends after the NUL, and nothing else', async () => {
  const broker = await silentBackend({ framing: 'stomp' });
  const client = await sdk((await startRoute(broker, { preset: 'stomp' })).route);
  expect((await failure(client.send(`${SEND}\n${SEND}\n`))).code).toBe('BAD_PAYLOAD');
  for (const payload of [`${SEND}\n`, `${SEND}\r\n\n`, '\n']) await client.send(payload);
  expect(await broker.frames.reach(3)).toEqual([SEND, SEND, '\n']);
});
