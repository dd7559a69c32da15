import { connect as dial } from 'node:net';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { WireBytes } from '../../../server/upstream/trace/wire-bytes.js';
import { createFraming } from '../../../shared/framing/index.js';
import { CASES } from '../../shared/framing/arbitraries.js';
import { deadAddress, framedBackend, hex, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { capturedLog } from '../../support/log-lines.js';
import { watch } from '../../support/tap.js';

async function watched(backend, route, options) {
  const bridge = await startRoute(backend, route, { tap: true, ...options });
  return { bridge, tap: await watch(bridge.route) };
}

test('a reply names its client, its request and its latency, and a message names none', async () => {
  const backend = await silentBackend();
  const clock = new FakeClock();
  const { bridge, tap } = await watched(backend, { connection: 'shared', replies: { unsolicited: '^W' } }, { clock });
  const [, second] = [await sdk(bridge.route), await sdk(bridge.route)];
  const asked = second.request('SI');
  await backend.frames.next();
  clock.advance(42);
  (await backend.sockets.next()).reply('W 1', 'S 2');
  await asked;
  expect(await tap.frames(3)).toEqual(['-> request SI\r\n', '<- message W 1\r\n', '<- reply S 2\r\n']);
  const [request, message, reply] = tap.allFrames();
  const { id } = bridge.events['client:open'].items[1];
  expect(request).toMatchObject({ client: id, address: '127.0.0.1', payload: 'SI', size: 4 });
  expect(reply).toMatchObject({ client: id, call: request.call, latency: 42, last: true, socket: request.socket });
  expect([message.client, message.call]).toEqual([undefined, undefined]);
});

test('the bytes are those on the wire: the replaced id, the checksum, and the line end that the backend chose', async () => {
  const received = [];
  const backend = await rawBackend((socket) =>
    socket.on('data', (chunk) => {
      received.push(chunk.toString('latin1'));
      socket.write(`${chunk.toString('latin1').trim()}\r`);
    }),
  );
  const { bridge, tap } = await watched(backend, {
    connection: 'shared',
    framing: { type: 'delimiter', end: ['\n', '\r'] },
    checksum: { algorithm: 'xor', encoding: 'hex' },
    replies: { id: { offset: 0, size: 2 } },
  });
  expect(await (await sdk(bridge.route)).request('77ask')).toBe('77ask');
  expect(received[0]).toMatch(/^01ask\w\w\n$/);
  expect(await tap.frames(2)).toEqual([`-> request ${received[0]}`, `<- reply ${received[0].trim()}\r`]);
  expect(tap.allFrames()[1].payload).toBe('01ask');
});

test('a length prefix, a frame cut at every byte, and a frame that ends with a silence', async () => {
  const backend = await rawBackend();
  const { bridge, tap } = await watched(backend, {
    framing: { send: { type: 'length', size: 2 }, receive: { type: 'gap', ms: 300 } },
  });
  const asked = (await sdk(bridge.route)).request('hi');
  const socket = await backend.sockets.next();
  await tap.frames(1);
  socket.write('a');
  await bridge.hasRead(1);
  socket.write('b');
  expect([await asked, await tap.frames(2)]).toEqual(['ab', ['-> request \0\x02hi', '<- reply ab']]);
});

test.each(Object.keys(CASES).filter((name) => !['gap', 'close', 'raw'].includes(name)))(
  'however %s is cut, the bytes shown add up to the stream, and the frames are those of an unwatched route',
  (name) => {
    const { spec: specs, payload } = CASES[name];
    const property = (spec, payloads, cuts) => {
      const framing = createFraming(spec);
      const encoded = payloads.flatMap((text) => {
        try {
          return Buffer.from(framing.encode(Buffer.from(text, 'latin1')));
        } catch {
          return [];
        }
      });
      const stream = Buffer.concat(encoded);
      const [shown, frames, unwatched] = [[], [], []];
      const show = ({ bytes }) => shown.push(Buffer.from(bytes));
      const wire = new WireBytes({
        around: (step) => step(),
        onFramed: show,
        onSkipped: (_, skipped) => show(skipped),
      });
      const decoder = wire.follow(framing.decoder((frame) => frames.push(Buffer.from(frame)) && wire.frames++));
      const ends = [...cuts.map((cut) => cut % (stream.length + 1)).sort((a, b) => a - b), stream.length];
      for (const [index, end] of ends.entries()) decoder.push(stream.subarray(ends[index - 1] ?? 0, end));
      wire.finish();
      framing.decoder((frame) => unwatched.push(Buffer.from(frame))).push(stream);
      expect(frames).toEqual(unwatched);
      expect(Buffer.concat(shown)).toEqual(stream);
    };
    const cuts = fc.array(fc.nat(), { maxLength: 8 });
    fc.assert(fc.property(specs, fc.array(payload, { maxLength: 4 }), cuts, property), { seed: 7, numRuns: 40 });
  },
);

test("the bridge's own frames say what they are, each after the frame that drew it", async () => {
  const backend = await framedBackend((text, reply) =>
    ({ PING: () => reply('PONG'), POLL: () => reply('7') })[text]?.(),
  );
  const clock = new FakeClock();
  const route = {
    connection: 'shared',
    answers: [{ when: '^ENQ', send: 'ACK' }],
    ignore: '^#',
    closeOn: '^BYE',
    heartbeat: { every: '10s', send: 'PING', expect: '^PONG' },
    polling: [{ every: '1h', send: 'POLL' }],
  };
  const { bridge, tap } = await watched(backend, route, { clock });
  await heard(await sdk(bridge.route)).next();
  clock.advance(10_000);
  await tap.frames(4);
  (await backend.sockets.next()).reply('ENQ', '# note', 'BYE', 'after');
  expect(await tap.frames(9)).toEqual(
    [
      '-> poll POLL',
      '<- reply 7',
      '-> heartbeat PING',
      '<- heartbeat PONG',
      '<- answered ENQ',
      '-> answer ACK',
      '<- ignored # note',
      '<- closeOn BYE',
      '<- closed after',
    ].map((line) => `${line}\r\n`),
  );
  expect((await tap.find({ type: 'close' })).message).toContain('closeOn');
});

test('a late reply is dropped in the name of the client that gave up, and a stray frame in none', async () => {
  const backend = await silentBackend();
  const clock = new FakeClock();
  const route = { connection: 'shared', replies: { id: { json: 'id' } }, timeouts: { reply: '1s' } };
  const { bridge, tap } = await watched(backend, route, { clock });
  const asked = failure((await sdk(bridge.route)).request('{"id":5}'));
  const written = await backend.frames.next();
  clock.advance(1000);
  await asked;
  (await backend.sockets.next()).reply(written, '{"id":999}');
  const { client, call } = await tap.find({ kind: 'request' });
  expect(await tap.find({ type: 'error' })).toMatchObject({ code: 'TIMEOUT', client, call });
  expect(await tap.find({ reason: 'late' })).toMatchObject({ kind: 'dropped', client, call, latency: 1000 });
  expect(await tap.find({ reason: 'stray' })).not.toHaveProperty('client');
});

test('junk, an echo, and bytes that make no frame are shown too', async () => {
  const backend = await rawBackend((socket) => socket.on('data', (chunk) => socket.end(`${chunk}??\x02ok\x03\x02ha`)));
  const { bridge, tap } = await watched(backend, { framing: { type: 'stx-etx', junk: 'skip' }, echo: true });
  await (await sdk(bridge.route, { reconnect: false })).request('a');
  expect(await tap.frames(5)).toEqual([
    '-> request \x02a\x03',
    '<- echo \x02a\x03',
    '<- junk ??',
    '<- reply \x02ok\x03',
    '<- unframed \x02ha',
  ]);
  expect((await tap.find({ type: 'close' })).code).toBe('TRUNCATED_FRAME');
});

test('a frame with a wrong checksum is shown, with the nak and the cause', async () => {
  const backend = await rawBackend((socket) => socket.on('data', () => socket.write('ab00\r\n')));
  const { bridge, tap } = await watched(backend, { checksum: { algorithm: 'xor', encoding: 'hex' }, nak: '\x15' });
  await failure((await sdk(bridge.route)).request('a'));
  expect((await tap.frames(3)).slice(1)).toEqual(['<- unframed ab00\r\n', '-> nak \x15']);
  expect((await tap.find({ type: 'error' })).message).toContain('checksum');
});

test('a frame that fits no layout of the api is shown as the backend sent it', async () => {
  const backend = await framedBackend((_, reply) => reply('odd', 'odder'));
  const api = { operations: { weigh: { request: 'SI', reply: 'S {weight:number}' } } };
  const { bridge, tap } = await watched(backend, { api, replies: { settle: 'off' } });
  await failure((await sdk(bridge.route)).request('{"op":"weigh"}'));
  expect(await tap.frames(3)).toEqual(['-> request SI\r\n', '<- reply odd\r\n', '<- unreadable odder\r\n']);
  expect(await tap.find({ type: 'error' })).toMatchObject({ code: 'BAD_FRAME', call: 1 });
});

test('nothing of a handshake is shown, not even its echo, and what came with its last frame is', async () => {
  const backend = await framedBackend((text, reply) =>
    text.startsWith('LOGIN') ? reply(text, 'WELCOME secret', 'news') : reply(text),
  );
  const handshake = [{ send: 'LOGIN secret' }, { expect: '^WELCOME' }, { send: 'PIN secret' }];
  const { bridge, tap } = await watched(backend, { handshake, echo: true });
  await (await sdk(bridge.route)).send('x');
  expect(await tap.frames(3)).toEqual(['<- message news\r\n', '-> send x\r\n', '<- echo x\r\n']);
  expect(await tap.find({ type: 'open' })).toMatchObject({ handshake: true, backend: backend.address });
  expect(JSON.stringify(tap.events.items)).not.toMatch(new RegExp(`secret|${Buffer.from('secret').toString('hex')}`));
});

test.each([
  ['ignored', { ignore: '^LOGIN' }, 'LOGIN secret\r\n'],
  ['a message', {}, 'LOGIN secret\r\n'],
  ['cut short', { echo: true }, 'LOGIN secre?'],
  ['junk', { echo: true, framing: { type: 'stx-etx', junk: 'skip' } }, 'LOGIN secret'],
])("the backend's repeat of the handshake is hidden when it is %s", async (_, route, repeat) => {
  const backend = await rawBackend((socket) => socket.once('data', () => socket.end(repeat)));
  const { log, lines } = capturedLog();
  const options = { log, logPayloads: true };
  const { bridge, tap } = await watched(backend, { handshake: [{ send: 'LOGIN secret' }], ...route }, options);
  await sdk(bridge.route, { reconnect: false });
  await tap.find({ type: 'close' });
  expect(tap.allFrames()).toMatchObject([{ hidden: true }]);
  expect(JSON.stringify([tap.events.items, lines.items])).not.toMatch(/secre|7365637265/);
});

test('a failed dial is shown. What a handshake did not expect is for logPayloads alone, and its own echo for nobody', async () => {
  const backend = await framedBackend((_, reply) => reply('NO private'));
  const { log, lines } = capturedLog();
  const upstream = [await deadAddress(), backend.address, (await framedBackend()).address];
  const route = { upstream, handshake: [{ send: 'LOGIN secret' }, { expect: '^OK' }] };
  const { bridge, tap } = await watched(backend, route, { log, logPayloads: true });
  const refusal = await failure(sdk(bridge.route));
  const [, ...errors] = await tap.events.reach(4);
  expect(errors.map(({ message }) => message.includes('did not expect'))).toEqual([false, true, true]);
  expect(JSON.stringify(errors) + refusal.message).not.toMatch(/private|secret/);
  expect(JSON.stringify(lines.items).match(/private|secret/g)).toEqual(['private']);
});

test('a device that is refused is shown', async () => {
  const bridge = await startBridge({ tap: true, routes: { r: { accept: 'tcp://127.0.0.1:0', identify: '^ID (.)' } } });
  const tap = await watch(`${bridge.ws}/r`);
  dial(Number(bridge.addresses.r.split(':')[1]), '127.0.0.1')
    .on('error', () => {})
    .end('nameless\r\n');
  expect((await tap.find({ type: 'error' })).message).toMatch(/the device at 127\.0\.0\.1:\d+ was refused: .*no id/);
});

test("a custom framing's frames have bytes only where its decoder says that they are whole", async () => {
  const lines = (saysInFrame) => ({
    encode: (payload) => Buffer.from(`${payload}\n`),
    decoder(onFrame) {
      let held = '';
      const push = (chunk) => {
        const parts = (held + Buffer.from(chunk)).split('\n');
        held = parts.pop();
        for (const part of parts) onFrame(Buffer.from(part));
      };
      return Object.defineProperty({ push, end() {} }, 'inFrame', { get: () => (saysInFrame ? !!held : undefined) });
    },
  });
  for (const saysInFrame of [true, false]) {
    const backend = await rawBackend();
    const { bridge, tap } = await watched(backend, { framing: lines(saysInFrame) });
    await sdk(bridge.route);
    const socket = await backend.sockets.next();
    for (const [index, chunk] of ['one\ntw', 'o\n', 'three\n'].entries()) {
      socket.write(chunk);
      await tap.frames(index + 1);
    }
    const last = saysInFrame ? 'three\n' : '(three)';
    expect(await tap.frames(3)).toEqual(['(one)', '(two)', last].map((shown) => `<- message ${shown}`));
  }
});

test("a plain client's messages name the sends that they follow, pipelined or not", async () => {
  const backend = await framedBackend((text, reply) => text !== 'BEEP' && reply('W', `re ${text}`));
  const { bridge, tap } = await watched(backend, { replies: { unsolicited: '^W', oneWay: '^BEEP' } });
  const client = await plain(bridge.route);
  for (const text of ['BEEP', 'a', 'b']) client.send(text);
  await tap.frames(7);
  const callOf = (payload) => tap.allFrames().find((frame) => frame.payload === payload).call;
  expect(['re a', 're b', 'W'].map(callOf)).toEqual([callOf('a'), callOf('b'), undefined]);
  expect(new Set(tap.allFrames().map((frame) => frame.client))).toEqual(
    new Set([bridge.events['client:open'].items[0].id]),
  );
});

test('a tap that opens inside a frame gives its payload alone, and the bytes of the next', async () => {
  const backend = await rawBackend((socket) => socket.write('hal'));
  const bridge = await startRoute(backend, {}, { tap: true });
  await sdk(bridge.route);
  await bridge.hasRead(3);
  const tap = await watch(bridge.route);
  (await backend.sockets.next()).write('f\r\nwhole\r\n');
  expect(await tap.frames(2)).toEqual(['<- message (half)', '<- message whole\r\n']);
});

test('a long frame is cut, and says its size', async () => {
  const backend = await framedBackend();
  const { bridge, tap } = await watched(backend, { maxFrameSize: '2MiB' });
  const client = await sdk(bridge.route);
  for (const size of [200_000, 1_100_000]) await client.request('x'.repeat(size));
  await tap.frames(4);
  expect(tap.allFrames().map(({ size, bytes, payload }) => [size, bytes.length / 2, payload?.length])).toEqual([
    ...Array(2).fill([200_002, 65_536, 200_000]),
    ...Array(2).fill([1_100_002, 65_536, undefined]),
  ]);
});

test('a watcher of one device sees that one, from its first frame, and takes none of its frames', async () => {
  const bridge = await startBridge({ tap: true, routes: { r: { accept: 'tcp://127.0.0.1:0', identify: '^ID (.)' } } });
  const [all, one] = [await watch(`${bridge.ws}/r`), await watch(`${bridge.ws}/r/b`)];
  for (const [index, id] of ['a', 'b'].entries()) {
    const device = dial(Number(bridge.addresses.r.split(':')[1]), '127.0.0.1').on('error', () => {});
    onTestFinished(() => void device.destroy());
    device.write(`ID ${id}\r\nfrom ${id}\r\n`);
    await all.frames(2 * index + 2);
  }
  expect(await one.frames(2)).toEqual(['<- message ID b\r\n', '<- message from b\r\n']);
  expect(all.allFrames().map(({ device }) => device)).toEqual(['a', 'a', 'b', 'b']);
  expect(await heard(await sdk(`${bridge.ws}/r/b`)).reach(2)).toEqual(['ID b', 'from b']);
});

test('with logPayloads, the log shows a frame that is stray, in doubt or unreadable, and a shared client is not shown it', async () => {
  const backend = await framedBackend((_, reply) => reply('private', 'private'));
  const modbus = await rawBackend((socket) => socket.on('data', () => socket.write(hex('09 03 02 00 01 98 45'))));
  const shared = { upstream: backend.address, connection: 'shared' };
  const routes = {
    order: shared,
    ids: { ...shared, replies: { id: { json: 'id' } }, timeouts: { reply: '200ms' } },
    api: { ...shared, api: { operations: { a: { request: 'A', reply: 'B' } } } },
    rtu: { upstream: modbus.address, preset: 'modbus-rtu', connection: 'shared' },
  };
  for (const logPayloads of [true, false]) {
    const { log, lines, find } = capturedLog();
    const bridge = await startBridge({ routes, log, logPayloads });
    const ask = async (route, payload) => (await sdk(`${bridge.ws}/${route}`)).request(payload).catch((error) => error);
    await ask('order', 'a');
    const errors = [
      await ask('ids', '{"id":1}'),
      await ask('api', '{"op":"a"}'),
      await ask('rtu', hex('010300000001')),
    ];
    await find('answered no request');
    const quoting = lines.items.filter((line) => /private|09 03 02/.test(JSON.stringify(line)));
    expect(new Set(quoting.map(({ route }) => route))).toEqual(new Set(logPayloads ? Object.keys(routes) : []));
    expect(errors.map(({ message }) => message).join()).not.toMatch(/private|09 03 02/);
  }
});
