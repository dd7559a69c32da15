// Clients that do without the SDK, and so see the close codes, the records and the acknowledgements themselves.

import { io } from 'socket.io-client';
import { describe, onTestFinished, test } from 'vitest';
import { deadAddress, framedBackend } from '../support/backends.js';
import { plain } from '../support/bridge.js';
import { once } from '../support/waits.js';
import { expectKept, fields } from './compare.js';
import { startBridge } from './public.js';
import { releases } from './releases.js';

async function serve(version, options) {
  const { address } = await framedBackend((text, reply, socket) => (text === 'quit' ? socket.end() : reply(text)));
  const routes = {
    bytes: { upstream: address },
    text: { upstream: address, charset: 'utf-8' },
    dead: { upstream: await deadAddress() },
  };
  return startBridge(version, { routes, ...options });
}

describe.each(releases)('release $name', (release) => {
  test('a plain WebSocket client gets the same messages and close codes', async () => {
    const observe = async (version) => {
      const bridge = await serve(version);
      const ask = async (route, payload) => {
        const ws = await plain(`${bridge.url}/${route}`);
        if (payload) ws.send(payload);
        return ws;
      };
      const ending = async (label, ws) => {
        const { code, reason } = await ws.closed;
        return `${label} ${code}${code >= 4000 ? ` ${/^[A-Z_]+/.exec(reason)}` : ''}`;
      };
      const [bytes, text] = [await ask('bytes', 'a'), await ask('text', 'a')];
      const facts = [
        `bytes ${typeof (await bytes.received.next())}`,
        `text ${typeof (await text.received.next())}`,
        await ending('absent', await ask('absent')),
        await ending('dead', await ask('dead')),
        await ending('refused', await ask('text', 'two\r\nlines')),
        await ending('finished', await ask('text', 'quit')),
      ];
      await bridge.reload({ log: 'silent', routes: { text: { upstream: (await framedBackend()).address } } });
      facts.push(await ending('reload', text));
      const last = await ask('text', 'a');
      await last.received.next();
      await bridge.close();
      return [...facts, await ending('shutdown', last)];
    };
    await expectKept(release, observe, ['text string', 'absent 4001 UNKNOWN_ROUTE', 'reload 1012', 'shutdown 1001']);
  });

  // The SDK passes over a record that it does not know, so no scenario with it would miss this one.
  test('a framegate.v1 client gets the same ALIVE record', async () => {
    const observe = async (version) => {
      const ws = await plain(`${(await serve(version, { ping: '500ms' })).url}/text`, 'framegate.v1');
      ws.send(Buffer.from('010000000000000000000000027b7d', 'hex'));
      const [, alive] = await ws.received.reach(2);
      return [alive.toString('hex')];
    };
    await expectKept(release, observe, ['89'.padEnd(26, '0')]);
  });

  test.each(['polling', 'websocket'])('a Socket.IO client gets the same answers over %s', async (transport) => {
    const observe = async (version) => {
      const { url } = await serve(version, { socketIo: true });
      const dial = (route) => {
        const socket = io(`${url}/${route}`, { transports: [transport], forceNew: true, reconnection: false });
        onTestFinished(() => void socket.disconnect());
        return socket;
      };
      const [{ data }] = await once(dial('absent'), 'connect_error');
      const socket = dial('text');
      const request = await socket.emitWithAck('request', 'a');
      const refused = await socket.emitWithAck('request', 'two\r\nlines');
      const [[heard], send] = await Promise.all([once(socket, 'message'), socket.emitWithAck('send', 'b')]);
      const [failure] = await once(socket.emit('send', 'two\r\nlines'), 'failure');
      const [state] = await once(socket.emit('send', 'quit'), 'state');
      return fields('got', { data, request, refused, heard, send, failure, state }, ['message']);
    };
    await expectKept(release, observe, ['got request payload="a"', 'got refused outcome="not-sent"', 'got heard="b"']);
  });
});
