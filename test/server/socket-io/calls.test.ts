import { describe, expect, test } from 'vitest';
import { deadAddress, framedBackend, silentBackend } from '../../support/backends.js';
import { startBridge, startRoute } from '../../support/bridge.js';
import { bareSocket, http, joined, socketIo } from '../../support/transports.js';

const TEXT = { charset: 'utf8' };

describe.each(['polling', 'websocket'])('over %s', (transport) => {
  async function start(backend, route = TEXT, options = {}, clientOptions = {}) {
    const bridge = await startRoute(backend, route, { socketIo: true, ...options });
    return { bridge, socket: await joined(`${bridge.http}/r`, transport, clientOptions) };
  }

  test('clients of a shared socket each get their own replies, and every broadcast', async () => {
    const backend = await framedBackend((text, reply) => reply(...(text === 'b99' ? ['!news'] : []), `re ${text}`));
    const { bridge, socket } = await start(backend, { ...TEXT, connection: 'shared', replies: { unsolicited: '^!' } });
    const clients = { a: socket, b: await joined(`${bridge.http}/r`, transport) };
    const texts = Array.from({ length: 100 }, (_, index) => [`a${index}`, `b${index}`]).flat();
    const answers = await Promise.all(texts.map((text) => clients[text[0]].emitWithAck('request', text)));
    expect(answers).toEqual(texts.map((text) => ({ ok: true, payload: `re ${text}` })));
    for (const client of Object.values(clients)) expect(await client.messages.reach(1)).toEqual(['!news']);
  });

  test('a send is acknowledged, and what comes back is a message, a greeting first', async () => {
    const { socket } = await start(await framedBackend(undefined, { onSocket: (own) => own.reply('welcome') }));
    expect(await socket.emitWithAck('send', 'é\x1e😀')).toEqual({ ok: true });
    socket.emit('send', '');
    expect(await socket.messages.reach(3)).toEqual(['welcome', 'é\x1e😀', '']);
  });

  test('binary passes untouched, from empty to maxFrameSize', async () => {
    const { socket } = await start(await framedBackend(undefined, { framing: 'length' }), { framing: 'length' });
    const bytes = (length) => Buffer.alloc(length, Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)));
    for (const payload of [
      bytes(0),
      bytes(256),
      new Uint8Array([0, 255]).buffer,
      bytes(1024 * 1024),
      '\0'.repeat(1024 * 1024),
    ]) {
      const answer = await socket.emitWithAck('request', payload);
      expect(answer.payload.equals(Buffer.from(payload))).toBe(true);
    }
    expect(await socket.emitWithAck('request', bytes(1024 * 1024 + 1))).toMatchObject({
      code: 'FRAME_TOO_LARGE',
      outcome: 'not-sent',
    });
  });

  test('a refused payload or event fails that call alone', async () => {
    const backend = await framedBackend();
    const { socket } = await start(backend);
    const refused = { ok: false, code: 'BAD_PAYLOAD', message: expect.any(String), outcome: 'not-sent' };
    for (const call of [
      ['request', 'a\r\nb'],
      ['request', { a: 1 }],
      ['request'],
      ['send', 7],
      ['send', '\ud800'],
      ['reqest', 'x'],
      ['error', 'x'],
    ]) {
      expect(await socket.emitWithAck(...call)).toEqual(refused);
    }
    socket.emit('request', 'no callback').emit('send', 'a\r\nb');
    expect(await socket.failures.reach(2)).toEqual([refused, refused]);
    expect(await socket.emitWithAck('request', 'good')).toEqual({ ok: true, payload: 'good' });
    expect(backend.frames.items).toEqual(['good']);
  });

  test('when the backend drops, a written call is unknown and a waiting one not-sent, and the client dials again', async () => {
    const backend = await silentBackend();
    const { bridge, socket } = await start(backend, TEXT, {}, { reconnection: true, reconnectionDelay: 10 });
    const calls = ['a', 'b'].map((text) => socket.emitWithAck('request', text));
    await backend.frames.reach(1);
    await socket.emitWithAck('barrier');
    backend.sockets.items[0].destroy();
    expect(await Promise.all(calls)).toMatchObject(
      ['unknown', 'not-sent'].map((outcome) => ({ ok: false, code: 'UPSTREAM_CLOSED', outcome })),
    );
    await socket.connects.reach(2);
    expect(socket.states.items).toMatchObject([{ state: 'closed', code: 'UPSTREAM_CLOSED' }]);
    expect(await bridge.metric('clients')).toBe(1);
  });

  test('a client stays through the drop of a shared socket, and is told', async () => {
    const backend = await framedBackend();
    const { socket } = await start(backend, { ...TEXT, connection: 'shared' });
    backend.sockets.items[0].destroy();
    expect(await socket.states.reach(2)).toMatchObject([
      { state: 'reconnecting', code: 'UPSTREAM_CLOSED' },
      { state: 'open' },
    ]);
    expect((await socket.emitWithAck('request', 'x')).payload).toBe('x');
  });

  test('an unreachable backend is a connect_error with its code', async () => {
    const bridge = await startRoute({ address: await deadAddress() }, {}, { socketIo: true });
    expect((await socketIo(`${bridge.http}/r`, transport).answer).data).toEqual({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringContaining('refused'),
    });
  });

  test('a target goes in auth, and a device in the namespace', async () => {
    const { address } = await framedBackend();
    const devices = { ...TEXT, accept: 'tcp://127.0.0.1:0', identify: '^I am (.+)' };
    const bridge = await startBridge({ socketIo: true, routes: { fleet: { ...TEXT, targets: [address] }, devices } });
    const picked = await joined(`${bridge.http}/fleet`, transport, { auth: { target: address } });
    expect((await picked.emitWithAck('request', 'x')).payload).toBe('x');
    const list = await joined(`${bridge.http}/devices`, transport);
    (await bareSocket(`tcp://${bridge.addresses.devices}`)).write('I am 7\r\n');
    expect(JSON.parse(await list.messages.next())).toEqual({ event: 'joined', device: '7' });
    expect(await (await joined(`${bridge.http}/devices/7`, transport)).messages.next()).toBe('I am 7');
  });

  test('sends made just before leaving are all written', async () => {
    const backend = await framedBackend(() => {});
    const { socket } = await start(backend);
    const texts = [...'abcde'];
    for (const text of texts) socket.emit('send', text);
    socket.disconnect();
    await backend.closes.reach(1);
    expect(backend.frames.items).toEqual(texts);
  });

  test.each([
    [{ queue: 2 }, 'limits.queue'],
    [{ clientBuffer: 150 }, 'limits.clientBuffer'],
  ])('past %j a call is refused at once', async (limits, named) => {
    const { socket } = await start(await silentBackend(), TEXT, { limits, shutdownTimeout: 1 });
    const payload = 'x'.repeat(100);
    socket.emit('request', payload, () => {}).emit('request', payload, () => {});
    expect(await socket.emitWithAck('request', payload)).toMatchObject({
      code: 'OVERLOADED',
      outcome: 'not-sent',
      message: expect.stringContaining(named),
    });
  });

  test('each namespace of one connection needs its own token and seat, and ends by itself', async () => {
    const backend = await framedBackend();
    const route = { ...TEXT, upstream: backend.address };
    const routes = { a: route, b: route, c: route };
    const bridge = await startBridge({ socketIo: true, routes, limits: { clients: 2 }, auth: { tokens: ['t'] } });
    const a = await joined(`${bridge.http}/a`, transport, { auth: { token: 't' } });
    const beside = (name, token) => {
      const socket = a.io.socket(name, { auth: { token } });
      return new Promise((resolve) =>
        socket.once('connect', () => resolve(socket)).once('connect_error', ({ data }) => resolve(data.code)),
      );
    };
    expect(await beside('/nope')).toBe('UNAUTHORIZED');
    const b = await beside('/b', 't');
    expect(await beside('/c', 't')).toBe('OVERLOADED');
    backend.sockets.items[0].destroy();
    await a.gone;
    expect((await b.emitWithAck('request', 'x')).payload).toBe('x');
    b.disconnect();
  });

  test('a shutdown ends the connection, so that every namespace on it dials again', async () => {
    const { bridge, socket } = await start(await framedBackend(), TEXT, { defaultRoute: 'r' });
    const other = socket.io.socket('/other');
    await new Promise((resolve) => other.once('connect', resolve));
    await Promise.all([bridge.close(), socket.gone]);
    expect([socket.active, other.active]).toEqual([true, true]);
    other.disconnect();
  });
});

test('a client that starts by polling moves to WebSocket with calls under way', async () => {
  const bridge = await startRoute(await framedBackend(), TEXT, { socketIo: true });
  const socket = await joined(`${bridge.http}/r`, 'polling', { transports: ['polling', 'websocket'] });
  for (let count = 0; count < 5000 && socket.io.engine.transport.name !== 'websocket'; count++) {
    expect((await socket.emitWithAck('request', `${count}`)).payload).toBe(`${count}`);
  }
  const large = 'x'.repeat(1_000_000);
  expect([(await socket.emitWithAck('request', large)).payload === large, socket.io.engine.transport.name]).toEqual([
    true,
    'websocket',
  ]);
});

test('every request of a connection is screened, and JSONP is never served', async () => {
  const bridge = await startRoute(await framedBackend(), TEXT, { socketIo: true });
  const url = `${bridge.http}/socket.io/?EIO=4&transport=polling`;
  const opened = await http(url, { headers: { Origin: 'http://localhost:5173' } });
  expect(opened.headers['access-control-allow-origin']).toBe('http://localhost:5173');
  const { sid } = JSON.parse(opened.body.slice(1));
  for (const method of ['GET', 'POST', 'OPTIONS']) {
    expect((await http(`${url}&sid=${sid}`, { method, headers: { Origin: 'https://evil.test' } })).status).toBe(403);
  }
  for (const tail of ['j=0', '%6a=0', 'j#']) {
    expect((await http(bridge.http, { path: `/socket.io/?EIO=4&transport=polling&${tail}` })).body).toBe(
      'JSONP is not served\n',
    );
  }
});
