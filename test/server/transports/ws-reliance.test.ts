// `DownstreamSocket` tells a protocol error from a close by the arguments with which `ws` calls its own `close`.
// That is not in the interface of `ws`, so each of the three calls is pinned here.
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { Log } from '../../support/backends.js';
import { plain } from '../../support/bridge.js';
import { once } from '../../support/waits.js';

test.each([
  ['receiverOnConclude, for a close with no code, passes nothing', (ws) => ws.close(), []],
  ['receiverOnConclude passes a code with its reason, even if empty', (ws) => ws.close(1000), [1000, Buffer.alloc(0)]],
  ['receiverOnError passes a code alone', (ws) => ws.send('too long'), [1009]],
])('%s', async (_name, act, expected) => {
  const calls = new Log();
  class Watched extends WebSocket {
    close(...given) {
      calls.add(given);
      super.close(...given);
    }
  }
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1', maxPayload: 4, WebSocket: Watched });
  onTestFinished(() => server.close());
  server.on('connection', (ws) => ws.on('error', () => {}));
  await once(server, 'listening');
  act(await plain(`ws://127.0.0.1:${server.address().port}`));
  expect(await calls.next()).toEqual(expected);
});
