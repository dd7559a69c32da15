import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createBridge } from '../../../server/index.js';
import { spellReadably } from '../../../shared/bytes.js';
import { createFraming } from '../../../shared/framing/index.js';
import { CASES } from '../../shared/framing/arbitraries.js';
import { hex } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk } from '../../support/bridge.js';
import { capturedLog } from '../../support/log-lines.js';
import { watch } from '../../support/tap.js';
import { mockOf, startMock } from './support.js';

const WEIGHTS = [
  { request: 'SI', reply: 'one' },
  { request: 'SI', reply: 'two' },
];

async function inTurn(count, ask) {
  const replies = [];
  while (replies.length < count) replies.push(await ask());
  return replies;
}

test('a repeated request takes its replies in rotation, from the start for each dedicated client', async () => {
  const bridge = await startMock(WEIGHTS);
  for (const client of [await sdk(bridge.route), await sdk(bridge.route)])
    expect(await inTurn(3, () => client.request('SI'))).toEqual(['one', 'two', 'one']);
});

test('calls that each have a new socket go on with the rotation', async () => {
  const client = await sdk((await startMock(WEIGHTS, { connection: 'per-request' })).route);
  expect(await inTurn(3, () => client.request('SI'))).toEqual(['one', 'two', 'one']);
  const { http } = await startMock(WEIGHTS, {}, { http: true });
  const post = async () => (await fetch(`${http}/r`, { method: 'POST', body: 'SI' })).text();
  expect(await inTurn(3, post)).toEqual(['one', 'two', 'one']);
});

test('a reply of several frames, a send, and a request that is never answered', async () => {
  const frames = [{ request: 'I0', reply: ['I0 B 1', 'I0 A 2'] }, { request: 'BEEP' }];
  const bridge = await startMock(frames, { replies: { last: '^I0 A' }, timeouts: { reply: '500ms' } });
  const client = await sdk(bridge.route);
  await client.send('BEEP');
  expect(await collect(client.stream('I0'))).toEqual(['I0 B 1', 'I0 A 2']);
  expect((await failure(client.request('BEEP'))).code).toBe('TIMEOUT');
});

test.each(['dedicated', 'shared', 'per-request'])(
  'on a %s route, a request that is not recorded fails alone, and says so',
  async (connection) => {
    const client = await sdk((await startMock(WEIGHTS, { connection })).route);
    const [first, unknown, second] = [client.request('SI'), failure(client.request('TARE')), client.request('SI')];
    expect(await unknown).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent' });
    expect((await unknown).message).toMatch(/not recorded in scale\.yaml;.*"TARE"/);
    expect([await first, await second, client.states.items]).toEqual(['one', 'two', []]);
    expect((await failure(client.request('a\r\nb'))).message).not.toContain('recorded');
  },
);

test('a plain client is answered in order, whatever the delays, and closed with the cause', async () => {
  const frames = [{ request: 'slow', reply: 'first', delay: '50ms' }, ...WEIGHTS];
  const client = await plain((await startMock(frames, { charset: 'utf-8' })).route);
  for (const text of ['slow', 'SI', 'SI']) client.send(text);
  expect(await client.received.reach(3)).toEqual(['first', 'one', 'two']);
  client.send('TARE');
  expect((await client.closed).reason).toContain('not recorded');
});

test('a reply comes no sooner than its delay, and by id a quick one overtakes it', async () => {
  const frames = [
    { request: '{"id":1,"a":1}', reply: '{"id":1,"is":"slow"}', delay: '150ms' },
    { request: '{"id":2,"a":2}', reply: '{"id":2,"is":"quick"}' },
  ];
  const bridge = await startMock(frames, { replies: { id: { json: 'id' } } }, { tap: true });
  const [tap, client] = [await watch(bridge.route), await sdk(bridge.route, { codec: 'json' })];
  await Promise.all([client.request({ id: 8, a: 1 }), client.request({ id: 9, a: 2 })]);
  expect((await tap.frames(4)).slice(2)).toEqual([
    '<- reply {"id":9,"is":"quick"}\r\n',
    '<- reply {"id":8,"is":"slow"}\r\n',
  ]);
  expect(tap.allFrames()[3].latency).toBeGreaterThan(140);
});

test('messages repeat in order, a greeting does not, and none is taken for a reply', async () => {
  const frames = [
    { message: 'hello', delay: 0, once: true },
    { message: 'a', delay: '1ms' },
    { message: 'b', delay: 0 },
    { request: 'SI', reply: 'S', delay: '30ms' },
  ];
  const client = await sdk((await startMock(frames)).route);
  const messages = heard(client);
  expect(await inTurn(3, () => client.request('SI'))).toEqual(['S', 'S', 'S']);
  expect((await messages.reach(6)).slice(0, 6)).toEqual(['hello', 'a', 'b', 'a', 'b', 'a']);
});

describe("a request's id is ignored, and carried into its reply", () => {
  const layouts = { operations: { get: { request: 'GET {ref} {key}', reply: '{value} FOR {ref}' } } };
  const word = (payload) => payload.readUInt16LE(1);
  test.each([
    [
      'JSON',
      { replies: { id: { json: 'id' } } },
      '{"x":1,"id":1}',
      '{"id":1,"y":1}',
      '{"x":1,"id":"ab"}',
      '{"id":"ab","y":1}',
    ],
    ['an offset', { replies: { id: { offset: 1, size: 2 } } }, 'Q11x', 'R11y', 'Q42x', 'R42y'],
    ['an offset, kept', { replies: { id: { offset: 1, size: 2 }, replaceIds: false } }, 'Q11x', 'R11y', 'Q42x', 'R42y'],
    [
      'patterns',
      { replies: { id: { request: '#(\\d+)', reply: '@(\\d+)' } } },
      'Q 1 #1',
      'R 1 @1',
      'Q 1 #420',
      'R 1 @420',
    ],
    ['a function', { replies: { id: word } }, 'Qabab', 'Rabab', 'Qyzab', 'Ryzab'],
    [
      'a field',
      { replies: { id: { field: 'ref' } }, api: layouts },
      'GET a k',
      'a FOR a',
      '{"op":"get","ref":"zz","key":"k"}',
      '{"value":"a","ref":"zz"}',
    ],
  ])('by %s', async (_, route, request, reply, asked, answered) => {
    for (const connection of ['dedicated', 'shared']) {
      const client = await sdk((await startMock([{ request, reply }], { connection, ...route })).route);
      expect(await inTurn(2, () => client.request(asked))).toEqual([answered, answered]);
    }
  });
});

test('an id that is the question finds its own reply first', async () => {
  const frames = [9, 4].map((lamp) => ({ request: `?OUT,${lamp}`, reply: `~OUT,${lamp},${10 * lamp}` }));
  const client = await sdk(
    (await startMock(frames, { replies: { id: { request: ',(\\d+)', reply: ',(\\d+)' } } })).route,
  );
  expect([await client.request('?OUT,4'), await client.request('?OUT,9')]).toEqual(['~OUT,4,40', '~OUT,9,90']);
});

test('a client that dials again after a recorded timeout goes on from there', async () => {
  const client = await sdk((await startMock([{ request: 'SI' }, ...WEIGHTS], { timeouts: { reply: '300ms' } })).route);
  expect((await failure(client.request('SI'))).message).toContain("the route's recording has no reply");
  expect(await client.request('SI')).toBe('one');
});

test('the log says that a route is a mock, and the tap what was not recorded', async () => {
  const { log, find } = capturedLog();
  const bridge = await startMock(WEIGHTS, {}, { log, tap: true });
  expect(await find('plays a recording')).toMatchObject({ level: 40, route: 'r' });
  const tap = await watch(bridge.route);
  await failure((await sdk(bridge.route)).request('TARE'));
  expect([tap.start.mock, (await tap.find({ type: 'error' })).message]).toEqual([
    true,
    expect.stringContaining('"TARE"'),
  ]);
});

test.each([
  ['blank-line', 'a\n'],
  [{ type: 'delimiter', end: ['\n\n', '>'] }, 'a\n'],
])('under %j, a reply that the first end would cut is given another', async (framing, reply) => {
  expect(await (await sdk((await startMock([{ request: 'a', reply }], { framing })).route)).request('a')).toBe(reply);
});

test('Modbus RTU, whose framing reads replies alone, gets its CRC', async () => {
  const frames = [{ request: 'hex:010300000001', reply: 'hex:0103020007' }];
  const bridge = await startMock(frames, { preset: 'modbus-rtu' }, { tap: true });
  const tap = await watch(bridge.route);
  const reply = await (await sdk(bridge.route, { codec: 'bytes' })).request(hex('010300000001'));
  expect(Buffer.from(reply)).toEqual(hex('0103020007'));
  expect((await tap.find({ kind: 'reply' })).bytes).toBe('0103020007f986');
});

test.each([
  ['a pair', { framing: { send: 'lf', receive: { type: 'length', size: 2 } } }],
  ['gap', { framing: { type: 'gap', ms: 10 } }],
  ['a checksum', { framing: 'stx-etx', checksum: { algorithm: 'xor', encoding: 'hex' } }],
  ['echo', { echo: true }],
])('frames stay apart under %s', async (_, route) => {
  const bridge = await startMock([{ request: 'ab', reply: ['ab', 'end'] }], { ...route, replies: { last: 'end' } });
  expect(await collect((await sdk(bridge.route)).stream('ab'))).toEqual(['ab', 'end']);
});

test('framing close ends the stream after the reply', async () => {
  const client = await sdk((await startMock(WEIGHTS, { framing: 'close', connection: 'per-request' })).route);
  expect(await inTurn(2, () => client.request('SI'))).toEqual(['one', 'two']);
});

test('datagrams need no framing', async () => {
  const bridge = await startMock(
    "{ version: 1, datagrams: true, frames: [{ request: 'a\\r\\nb', reply: 'c\\r\\nd' }] }",
  );
  expect(await (await sdk(bridge.route)).request('a\r\nb')).toBe('c\r\nd');
});

test("an envelope's client headers are ignored", async () => {
  const frames = [{ request: '{"headers":{"client_id":"old-c1"},"payload":1}', reply: '{"headers":{},"payload":2}' }];
  const bridge = await startMock(frames, { envelope: { type: 'map-json', headers: ['client_id'] } });
  expect(await (await sdk(bridge.route, { codec: 'json' })).request({ payload: 1 })).toMatchObject({ payload: 2 });
});

test("a route with the real line's options loads and plays: answers and polls work, and the rest is left out", async () => {
  const frames = [...WEIGHTS, { message: 'ENQ', delay: 0, once: true }, { request: 'ACK', reply: 'W data' }];
  const bridge = await startMock(frames, {
    connection: 'shared',
    tls: { ca: '/no/such/file.pem' },
    localAddress: '192.0.2.1',
    handshake: [{ expect: '^login' }, { send: 'secret' }, { starttls: true }],
    heartbeat: { every: '100ms', send: 'PING', expect: '^PONG' },
    answers: [
      { when: '^ENQ', send: 'ACK' },
      { when: '^W', send: 'not recorded', deliver: true },
    ],
    replies: { unsolicited: '^W' },
    polling: [{ every: '120ms', send: 'SI' }],
  });
  const client = await sdk(bridge.route);
  expect((await heard(client).reach(4)).toSorted()).toEqual(['W data', 'one', 'one', 'two']);
  expect([client.states.items, await bridge.metric('errors_total')]).toEqual([[], 0]);
});

test('any payload that a framing can carry can be recorded as a reply', () => {
  for (const [name, { spec: specs, payload }] of Object.entries(CASES).filter(([name]) => name !== 'modbus-rtu')) {
    const property = (framing, text) => {
      const bytes = Buffer.from(text, 'latin1');
      const frames = [];
      try {
        const codec = createFraming(framing);
        codec.decoder((frame) => frames.push(frame)).push(codec.encode(bytes));
      } catch {
        return;
      }
      const upstream = mockOf(frames.map((frame) => ({ message: spellReadably(frame) })));
      expect(() => createBridge({ routes: { r: { upstream, framing } } }), name).not.toThrow();
    };
    fc.assert(fc.property(specs, payload, property), { seed: 3, numRuns: 8 });
  }
});

test('a client that asks without reading is held back, and then gets every reply', async () => {
  const client = await plain((await startMock([{ request: 'a', reply: 'x'.repeat(2000) }])).route);
  client.pause();
  for (let count = 0; count < 10_000; count++) client.send('a');
  client.resume();
  expect(await client.received.reach(10_000)).toHaveLength(10_000);
});
