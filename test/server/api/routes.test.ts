import { describe, expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { capturedLog } from '../../support/log-lines.js';
import { joined } from '../../support/transports.js';
import { until } from '../../support/waits.js';
import { chattyScale, json, SCALE, startApi, WEIGHT } from './support.js';

const EVENT = { event: 'weight', weight: 88, unit: 'g' };

describe.each(['dedicated', 'shared', 'per-request'])('on a %s route', (connection) => {
  test('the SDK gets replies, errors and events as fields', async () => {
    const scale = await chattyScale();
    const { client } = await startApi(scale, { connection });
    const messages = heard(client);
    const asked = [{ op: 'weigh' }, ...[12.5, 0, 1].map((grams) => ({ op: 'tare', grams }))];
    expect(await Promise.all(asked.map((request) => client.request(request)))).toEqual([
      WEIGHT,
      { grams: 12.5 },
      { error: 'syntax' },
      { error: 'busy', seconds: 3 },
    ]);
    await client.send({ op: 'beep' });
    await client.send({ op: 'weigh' });
    expect(await messages.reach(6)).toEqual([...Array(5).fill(EVENT), { event: 'weigh', ...WEIGHT }]);
    expect((await scale.frames.reach(6)).toSorted()).toEqual(['BEEP', 'SI', 'SI', 'TA 0 g', 'TA 1 g', 'TA 12.5 g']);
  });

  test("a plain client gets each reply as text, by its own operation's layout", async () => {
    const ws = await plain(
      (await startApi(await chattyScale(), { connection, pool: connection === 'dedicated' ? undefined : 1 })).route,
    );
    for (const request of [{ op: 'weigh' }, { op: 'beep' }, { op: 'tare', grams: 2 }]) ws.send(JSON.stringify(request));
    expect(await ws.received.reach(4)).toEqual([EVENT, WEIGHT, EVENT, { grams: 2 }].map((one) => JSON.stringify(one)));
  });

  test('a plain client cannot write bytes of its own', async () => {
    const scale = await chattyScale();
    const bridge = await startApi(scale, { connection });
    const ws = await plain(bridge.route);
    ws.send('RESET');
    expect(await ws.closed).toEqual({ code: 4008, reason: expect.stringContaining('takes a JSON object') });
    await bridge.client.request({ op: 'weigh' });
    expect(scale.frames.items).toEqual(['SI']);
  });

  test.each(['websocket', 'polling'])('Socket.IO by %s exchanges the same text', async (transport) => {
    const bridge = await startApi(await chattyScale(), { connection }, { socketIo: true });
    const socket = await joined(`${bridge.http}/r`, transport);
    expect(await socket.emitWithAck('request', '{"op":"weigh"}')).toEqual({
      ok: true,
      payload: JSON.stringify(WEIGHT),
    });
    expect(JSON.parse(await socket.messages.next())).toEqual(EVENT);
    expect(await socket.emitWithAck('request', '{"op":"tare"}')).toMatchObject({
      code: 'BAD_PAYLOAD',
      outcome: 'not-sent',
    });
  });
});

test.each([
  ['{"op":"reset"}', 'the field "op": "reset" is not an operation; the choices are weigh, tare, label, beep'],
  ['{"op":"constructor"}', '"constructor" is not an operation'],
  ['{"op":["weigh"]}', 'the field "op" must name an operation'],
  ['[{"op":"weigh"}]', 'the route takes a JSON object'],
  ['{"op":"tare"}', 'operation "tare": the field "grams" is missing'],
  ['{"op":"tare","grams":"1"}', 'the field "grams" must be a number'],
  ['{"op":"tare","grams":1e999}', 'the field "grams" must be a number'],
  ['{"op":"tare","grams":1e-999}', 'the field "grams" has more digits than'],
  ['{"op":"tare","grams":9007199254740993}', 'the field "grams" has more digits than'],
  ['{"op":"weigh","grams":1}', 'the field "grams" is not in the layout'],
  ['{"op":"label","text":"a\\r\\nRESET"}', 'the field "text" must not hold a line break'],
  ['{"op":"label","text":"a\\nRESET"}', 'the field "text" must not hold a line break'],
  ['{"op":"beep"}', 'the operation "beep" has no reply, so the backend never answers it; use send()'],
])('%s is refused, and nothing is written', async (payload, message) => {
  const scale = await chattyScale();
  const client = await sdk((await startApi(scale)).route);
  expect(await failure(client.request(payload))).toMatchObject({
    code: 'BAD_PAYLOAD',
    outcome: 'not-sent',
    message: expect.stringContaining(message),
  });
  await client.request('{"op":"label","text":"12345678901234567890 \\" 1e999"}');
  expect(scale.frames.items).toEqual(['D 12345678901234567890 " 1e999']);
});

test.each([
  [{ framing: { type: 'delimiter', end: '#' } }, 'a#b', 'must not hold 23'],
  [{ preset: 'scpi' }, 'a;*RST', 'must not hold 3B'],
  [{ framing: 'length', api: { ...SCALE, forbid: '^\\x7e' } }, 'x7e~JR', 'must not hold 7E'],
  [{ framing: 'mllp' }, 'a\rPID', 'must not hold a line break'],
  [{ maxFrameSize: 16 }, 'x'.repeat(15), 'takes the payload over maxFrameSize (16 bytes)'],
])('under %j, the text %j is refused by name', async (route, text, message) => {
  const { client } = await startApi(await silentBackend(), route);
  expect((await failure(client.request({ op: 'label', text }))).message).toContain(`the field "text" ${message}`);
});

test('a large request is parsed only if it could be an operation', async () => {
  const rows = [{ name: 'rows', type: 'group', count: 'rest', fields: [{ name: 'a', type: 'u8' }] }];
  const [backend, route] = [await silentBackend({ framing: 'length' }), { framing: 'length' }];
  const { client } = await startApi(backend, { ...route, api: { operations: { show: { request: '{text}' } } } });
  const text = '"{[:\\'.repeat(20_000);
  await client.send({ op: 'show', text });
  const many = Array(20_000).fill({ a: 1 });
  expect((await failure(client.send({ op: 'show', text: many }))).message).toContain(
    'far more fields than any operation',
  );
  await (await startApi(backend, { ...route, api: { operations: { put: { request: rows } } } })).client.send({
    op: 'put',
    rows: many,
  });
  expect(await backend.frames.reach(2)).toEqual([text, '\x01'.repeat(20_000)]);
});

test('a one-way operation is refused where the preset knows that an answer would come', async () => {
  const meter = await silentBackend({ framing: 'scpi' });
  const { client } = await startApi(meter, {
    preset: 'scpi',
    api: { operations: { run: { request: 'MEAS:{what}' } } },
  });
  expect((await failure(client.send({ op: 'run', what: 'VOLT?' }))).message).toContain(
    'the backend answers this payload',
  );
  await client.send({ op: 'run', what: 'STOP' });
  expect(await meter.frames.reach(1)).toEqual(['MEAS:STOP']);
});

test('a timeout says that events came, since one may have been the reply', async () => {
  const [scale, clock] = [await framedBackend((_, reply) => reply('W 88 g')), new FakeClock()];
  const { client } = await startApi(scale, {}, { clock });
  const call = failure(client.request({ op: 'weigh' }));
  await heard(client).next();
  clock.advance(10_000);
  expect((await call).message).toContain('one that fits api.events is no reply');
});

test('under a length framing, text may have line breaks', async () => {
  const scale = await chattyScale({ framing: 'length' });
  const { client } = await startApi(scale, { framing: 'length' });
  expect([await client.request({ op: 'label', text: 'a\r\nb' }), scale.frames.items]).toEqual([{}, ['D a\r\nb']]);
});

test('the mqtt subprotocol opens no way around the operations', async () => {
  const broker = await silentBackend({ framing: 'mqtt' });
  const api = { operations: { ping: { request: 'hex:c000' } } };
  const ws = await plain((await startRoute(broker, { preset: 'mqtt', api })).route, 'mqtt');
  ws.send('{"op":"ping"}');
  ws.send(Buffer.from('e000', 'hex'));
  expect([(await ws.closed).code, await broker.frames.reach(1)]).toEqual([4008, ['\xc0\0']]);
});

test("neither a client's names nor a backend's bytes are logged", async () => {
  const { log, lines } = capturedLog();
  const bridge = await startRoute(await framedBackend((_, reply) => reply('SECRET')), { api: SCALE }, { log });
  for (const request of [{ op: 'SECRET' }, { op: 'weigh', SECRET: 1 }, { op: 'weigh' }]) {
    const ws = await plain(bridge.route);
    ws.send(JSON.stringify(request));
    await ws.closed;
  }
  await bridge.events['client:close'].reach(3);
  expect(JSON.stringify(lines.items)).toMatch(/must name an operation.*is not in the layout.*does not fit/);
  expect(JSON.stringify(lines.items)).not.toMatch(/SECRET|53 45/);
});

describe('a frame that does not fit', () => {
  async function start(route) {
    const [scale, clock] = [await silentBackend(), new FakeClock()];
    const bridge = await startApi(scale, { connection: 'shared', ...route }, { clock });
    return { scale, clock, bridge, socket: await scale.sockets.next() };
  }

  test('fails its call with the field and the offset, and the socket serves on after a pause', async () => {
    const { scale, clock, bridge, socket } = await start();
    const [first, second] = [failure(bridge.client.request({ op: 'weigh' })), bridge.client.request({ op: 'weigh' })];
    await scale.frames.next();
    socket.reply('S S ---- g');
    expect(await first).toMatchObject({
      code: 'BAD_FRAME',
      outcome: 'unknown',
      message: 'the reply to "weigh" does not fit: the field "weight" at offset 4 is not a decimal number (route "r")',
    });
    await clock.elapse(1000);
    await scale.frames.next();
    socket.reply('S S 100.5 g');
    expect([await second, scale.sockets.items.length]).toEqual([WEIGHT, 1]);
  });

  test.each([
    ['its caller waits', (call) => failure(call)],
    ['its caller has given up', (call, abort) => Promise.all([abort(), failure(call)])],
  ])("the true reply after it is not the next caller's, if %s", async (_name, first) => {
    const { scale, bridge, socket } = await start();
    const controller = new AbortController();
    const call = bridge.client.request({ op: 'weigh' }, { signal: controller.signal });
    const second = bridge.client.request({ op: 'weigh' });
    await scale.frames.next();
    const failed = first(call, () => controller.abort());
    // The bridge has seen the abort by the time that it has written what follows it.
    await (controller.signal.aborted && failure(bridge.client.request({ op: 'none' })));
    socket.reply('LOW BATTERY', 'VERY LOW', 'W 88 g');
    await Promise.all([failed, heard(bridge.client).next()]);
    socket.reply('S S 1 g');
    await scale.frames.next();
    socket.reply('S S 100.5 g');
    expect([await second, scale.sockets.items.length]).toEqual([WEIGHT, 1]);
  });

  test('nor after a new socket, on a serial line', async () => {
    const { scale, clock, bridge, socket } = await start();
    const [first, second] = [failure(bridge.client.request({ op: 'weigh' })), bridge.client.request({ op: 'weigh' })];
    await scale.frames.next();
    socket.reply('LOW BATTERY');
    await first;
    socket.end();
    const next = await scale.sockets.next();
    next.reply('S S 1 g');
    await until('the late reply', () => bridge.metric('dropped_frames_total', 'late'));
    clock.advance(5000);
    await scale.frames.next();
    next.reply('S S 100.5 g');
    expect(await second).toEqual(WEIGHT);
  });

  test('on a per-request route with one socket, the next call waits out the pause', async () => {
    const [scale, clock] = [await silentBackend(), new FakeClock()];
    const { client } = await startApi(scale, { connection: 'per-request', pool: 1 }, { clock });
    const [first, second] = [failure(client.request({ op: 'weigh' })), client.request({ op: 'weigh' })];
    await scale.frames.next();
    scale.sockets.items[0].reply('LOW BATTERY');
    await first;
    await failure(client.request({ op: 'none' }));
    expect([scale.sockets.items.length, scale.open.size]).toEqual([1, 1]);
    clock.advance(1000);
    await scale.frames.next();
    scale.sockets.items[1].reply('S S 100.5 g');
    expect(await second).toEqual(WEIGHT);
  });

  test('with others in flight, they fail too', async () => {
    const { scale, bridge, socket } = await start({ replies: { inFlight: 2 } });
    const calls = [1, 2].map(() => failure(bridge.client.request({ op: 'weigh' })));
    await scale.frames.reach(2);
    socket.reply('LOW BATTERY', 'S S 1 g', 'S S 2 g');
    expect((await Promise.all(calls)).map(({ message }) => message)).toEqual([
      expect.stringContaining('does not fit'),
      expect.stringContaining('may be out of step'),
    ]);
  });

  test.each([
    ['W x g', 'fits none of api.events; as "weight", the field "weight" at offset 2'],
    ['ES', 'the backend sent the error "syntax" while no request awaited it'],
  ])('%j, which answers nothing, is reported as lost', async (frame, message) => {
    const { bridge, socket } = await start({ connection: 'dedicated' });
    const messages = heard(bridge.client);
    socket.reply(frame, 'W 88 g');
    expect([(await bridge.client.errors.next()).message, await messages.next()]).toEqual([
      expect.stringContaining(message),
      EVENT,
    ]);
  });
});

test('an event does not fail a handshake, and a plain client is told that it may have missed some', async () => {
  const scale = await framedBackend((text, reply) => text === 'HELLO' && reply('W 88 g', 'OK'));
  const clock = new FakeClock();
  const route = { api: SCALE, connection: 'shared', handshake: [{ send: 'HELLO' }, { expect: '^OK' }] };
  const bridge = await startApi(scale, route, { clock });
  const ws = await plain(bridge.route);
  const call = failure(bridge.client.request({ op: 'weigh' }));
  await scale.frames.reach(2);
  clock.advance(10_000);
  expect([(await call).code, (await ws.closed).code]).toEqual(['TIMEOUT', 4007]);
});

test('no error shows a literal that could be a password', async () => {
  const api = { operations: { login: { request: 'LOGIN {user} hunter2', reply: 'OK hunter2' } } };
  const { client } = await startApi(await framedBackend((_, reply) => reply('NO')), { api });
  const errors = await Promise.all(['a ', 'a'].map((user) => failure(client.request({ op: 'login', user }))));
  expect(errors.map(({ code, message }) => [code, message.includes('hunter2')])).toEqual([
    ['BAD_PAYLOAD', false],
    ['BAD_FRAME', false],
  ]);
});

test('a route with events alone writes nothing, and survives a frame that it does not know', async () => {
  const scale = await silentBackend();
  const { client } = await startApi(scale, { connection: 'shared', api: { events: SCALE.events } });
  const messages = heard(client);
  (await scale.sockets.next()).reply('?', 'W 88 g');
  expect([await messages.next(), client.errors.items[0].code]).toEqual([EVENT, 'BAD_FRAME']);
  expect((await failure(client.send({ op: 'weigh' }))).message).toContain('the route has none');
});

test('a few bytes of flags cannot become any amount of JSON', async () => {
  const bits = Object.fromEntries(Array.from({ length: 8 }, (_, bit) => [`${'flag'.repeat(50)}${bit}`, bit]));
  const api = { operations: { dump: { request: 'D', reply: [{ name: 'all', type: 'u8', bits, count: 'rest' }] } } };
  const { client } = await startApi(await framedBackend((_, reply) => reply('x'.repeat(1_000_000))), { api });
  expect((await failure(client.request({ op: 'dump' }))).message).toMatch(/"all" at offset \d+ has too many items/);
});

test('polls are messages named after their operation, errors too, and a new client gets the latest', async () => {
  const clock = new FakeClock();
  const polling = [{ op: 'weigh' }, { op: 'tare', grams: 0 }].map((send) => ({ every: '1s', send }));
  const bridge = await startApi(await chattyScale(), { connection: 'shared', polling }, { clock });
  const polled = [
    { event: 'weigh', ...WEIGHT },
    { event: 'tare', error: 'syntax' },
  ];
  expect(await heard(bridge.client).reach(4)).toEqual([EVENT, polled[0], EVENT, polled[1]]);
  expect(await heard(await json(bridge.route)).reach(2)).toEqual(polled);
});

test('a checksum lies outside the layouts', async () => {
  const receiver = await framedBackend((_, reply) => reply('$A,2*5F'));
  const checksum = { algorithm: 'xor', from: 1, marker: '*', encoding: 'hex' };
  const api = { operations: { ask: { request: '$Q,{n:number}', reply: '$A,{n:number}' } } };
  const { client } = await startApi(receiver, { checksum, api });
  expect([await client.request({ op: 'ask', n: 1 }), receiver.frames.items]).toEqual([{ n: 2 }, ['$Q,1*4C']]);
});

test('each frame of a reply is read by its layout, and an error ends it', async () => {
  const answers = { 'LIST a': ['ROW 1', 'W 88 g', 'ROW 2', 'END'], 'LIST b': ['ROW 1', 'ES'], SI: ['S S 100.5 g'] };
  const list = { request: 'LIST {table}', reply: { oneOf: ['ROW {value:number}', 'END'] } };
  const { client } = await startApi(await framedBackend((text, reply) => reply(...answers[text])), {
    connection: 'shared',
    replies: { last: [{ request: '^LIST', last: '^END' }] },
    api: { ...SCALE, operations: { ...SCALE.operations, list } },
  });
  const streams = ['a', 'b'].map((table) => collect(client.stream({ op: 'list', table })));
  expect(await Promise.all([...streams, client.request({ op: 'weigh' })])).toEqual([
    [{ value: 1 }, { value: 2 }, {}],
    [{ value: 1 }, { error: 'syntax' }],
    WEIGHT,
  ]);
});

test('a device that dials in is asked and heard, and the frame that names it is no error', async () => {
  const bridge = await fleet({ api: SCALE });
  const device = bridge.dialIn('ID d1\r\n');
  await bridge.joined();
  const client = await json(`${bridge.route}/d1`);
  const messages = heard(client);
  const reply = client.request({ op: 'weigh' });
  expect(await device.lines.next()).toBe('SI');
  device.write('W 88 g\r\nS S 100.5 g\r\n');
  expect([await reply, messages.items, client.errors.items]).toEqual([WEIGHT, [EVENT], []]);
});

test('a target that the client names has the same operations', async () => {
  const scale = await chattyScale();
  const { route } = await startRoute(scale, { upstream: undefined, targets: [scale.address], api: SCALE });
  expect(await (await json(`${route}?target=${scale.address}`)).request({ op: 'weigh' })).toEqual(WEIGHT);
});

test('the status describes the JSON, and shows no literal', async () => {
  const api = { operations: { login: { request: 'LOGIN hunter2 {user}', reply: 'OK', description: 'Signs in.' } } };
  const { http } = await startApi(await silentBackend(), { api });
  const body = await (await fetch(`${http}/routes`)).text();
  expect(JSON.parse(body).routes[0]).toMatchObject({
    content: 'json',
    api: { operations: [{ name: 'login', description: 'Signs in.', request: { variants: [[{ name: 'user' }]] } }] },
  });
  expect(body).not.toContain('hunter2');
});
