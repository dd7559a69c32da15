// What faults.test.ts does to its bridge. Each takes `{ http, ws, held }`, and leaves no connection behind.

import fc from 'fast-check';
import { expect } from 'vitest';
import { WebSocket } from 'ws';
import * as wire from '../../shared/protocol.js';
import { failure, plain, sdk } from '../support/bridge.js';
import { ENTRANCES, frame, RECORDS, rawClient, SOCKET_IO } from '../support/raw-clients.js';
import { http, joined, upgradeRequest } from '../support/transports.js';
import { once } from '../support/waits.js';

const MiB = 1024 * 1024;

const ROUTES = ['dedicated', 'shared', 'pooled'];

function record(type, id = 0, body = '', value = 0) {
  const bytes = Buffer.from(body);
  return wire.writeRecords([{ type, id, value, body: bytes }], Buffer.alloc(wire.HEADER_SIZE + bytes.length));
}
const HELLO = record(wire.HELLO, 0, '{}');

async function speak(url, greeted, messages) {
  const ws = new WebSocket(url, wire.SUBPROTOCOL).on('error', () => {});
  const closed = new Promise((resolve) => ws.on('close', resolve));
  await once(ws, 'open');
  if (greeted) {
    ws.send(HELLO);
    await Promise.race([once(ws, 'message'), closed]);
  }
  for (const message of messages) ws.send(message);
  return { ws, closed };
}

export async function malformedRecords({ ws }) {
  const request = record(wire.REQUEST, 1, 'x');
  const cases = [
    [false, [request]],
    ...['', '[]', 'null', '{"token":'].map((body) => [false, [record(wire.HELLO, 0, body)]]),
    [false, [Buffer.concat([HELLO, request])]],
    [true, ['text']],
    [true, [HELLO]],
    [true, [request.subarray(0, 5)]],
    [true, [request.subarray(0, wire.HEADER_SIZE)]],
    [true, [Buffer.from(request).fill(0xff, 9, 13)]],
    [true, [record(wire.REQUEST, 0, 'x')]],
    [true, [record(wire.STREAM, 1, 'x')]],
    [true, [Buffer.concat([request, request])]],
  ];
  for (const [index, [greeted, messages]] of cases.entries()) {
    const { closed } = await speak(`${ws}/dedicated`, greeted, messages);
    expect([index, await closed]).toEqual([index, 4008]);
  }
}

export async function randomRecords({ ws }) {
  const number = fc.oneof(fc.nat(3), fc.nat(2 ** 32 - 1));
  const anyRecord = fc
    .tuple(
      fc.oneof({ arbitrary: fc.integer({ min: 2, max: 7 }), weight: 5 }, fc.nat(255)),
      number,
      fc.uint8Array({ maxLength: 12 }),
      number,
    )
    .map((fields) => record(...fields));
  const message = fc.oneof(
    { arbitrary: fc.array(anyRecord).map((records) => Buffer.concat(records)), weight: 9 },
    fc.uint8Array(),
  );
  const conversations = fc.sample(fc.array(message, { minLength: 1 }), { seed: 20_261, numRuns: 300 });
  for (const [index, messages] of conversations.entries()) {
    const route = index % 2 ? 'dedicated' : 'pooled';
    const { closed } = await speak(`${ws}/${route}`, index % 10 > 0, [...messages, 'text always ends it']);
    expect([index, await closed]).toEqual([index, expect.toBeOneOf([1000, 4006, 4008])]);
  }
}

export async function malformedFrames({ http: url }) {
  const frames = [
    Buffer.from([0x82, 1, 0]),
    frame(3, ''),
    frame(1, [0xff]),
    frame(0, 'x'),
    frame(8, [0]),
    Buffer.from('82ff7fffffffffffffff00000000', 'hex'),
  ];
  for (const enter of Object.values(ENTRANCES)) {
    for (const bytes of frames) {
      const socket = await enter(url, 'dedicated');
      await once(socket.resume().end(bytes), 'close');
    }
  }
  const packets = [
    '',
    '9',
    '4',
    '2',
    '42',
    '42/dedicated,{',
    '42/dedicated,["error",1]',
    '42/dedicated,[1]',
    '42/dedicated,1["request",{"length":9}]',
    '43/dedicated,1[]',
    '44/dedicated,{}',
    '40/dedicated,',
    '451-/dedicated,["send",{"_placeholder":true,"num":9}]',
    '40/shared,{"token":{}}',
    '40/__proto__,',
    '40/%,',
  ];
  for (const packet of packets) {
    const socket = await ENTRANCES.socketIo(url, 'dedicated');
    await once(socket.resume().end(Buffer.concat([frame(1, packet), frame(2, 'x')])), 'close');
  }
  for (const path of [
    '//',
    '/%',
    '/socket.io/?sid=__proto__&transport=polling',
    '/socket.io/?EIO=4&transport=polling&j#',
  ]) {
    expect((await http(url, { path })).status).toBeOneOf([200, 400, 404]);
  }
}

export async function oversizeMessages({ ws, http: url }) {
  const client = await plain(`${ws}/dedicated`);
  client.send(Buffer.alloc(MiB + 1));
  expect((await client.closed).code).toBe(4010);
  expect(await (await speak(`${ws}/shared`, true, [Buffer.alloc(2 * MiB)])).closed).toBe(4010);
  expect(await (await speak(`${ws}/shared`, false, [Buffer.alloc(MiB)])).closed).toBeOneOf([1006, 4008]);
  for (const transport of ['polling', 'websocket']) {
    const socket = await joined(`${url}/dedicated`, transport);
    socket.emit('send', 'x'.repeat(8 * MiB));
    await socket.gone;
  }
  await eachRouteFails(ws, 'oversize', 'FRAME_TOO_LARGE');
}

async function eachRouteFails(ws, text, code) {
  for (const route of ROUTES) {
    const client = await sdk(`${ws}/${route}`);
    expect([route, (await failure(client.request(text))).code]).toEqual([route, code]);
    await client.close();
  }
}

export async function resetsInMidFrame({ ws, http: url }) {
  for (const enter of Object.values(ENTRANCES)) {
    for (const route of ROUTES) {
      const socket = await enter(url, route);
      await new Promise((resolve) => socket.write(frame(2, Buffer.alloc(1000)).subarray(0, 500), resolve));
      socket.resetAndDestroy();
    }
  }
  await eachRouteFails(ws, 'reset', expect.toBeOneOf(['TRUNCATED_FRAME', 'UPSTREAM_CLOSED']));
}

export async function throwingFunctions({ ws }) {
  for (const what of ['error', 'nothing', 'bare']) {
    expect((await failure(sdk(`${ws}/hooks`, { token: `authorize ${what}` }))).code).toBe('UNAUTHORIZED');
    for (const place of [
      'encode',
      'decode',
      'allowRequests',
      'ignore',
      'closeOn',
      'id',
      'last',
      'oneWay',
      'unsolicited',
    ]) {
      const client = await sdk(`${ws}/hooks`);
      const { code } = await failure(client.request(`${place} ${what}`));
      expect([place, code]).toEqual([place, expect.stringMatching(/^BAD_(PAYLOAD|FRAME)$/)]);
      await client.close();
    }
  }
  expect((await failure(sdk(`${ws}/handshake`))).code).toBe('UPSTREAM_UNREACHABLE');
  const client = await sdk(`${ws}/decoder`, { reconnect: false });
  expect((await failure(client.request('x'))).code).toBe('BAD_FRAME');
}

/** Writes `total` bytes and reads none, unless the bridge stops taking them first. Returns what the bridge then holds. */
async function flood(socket, unit, total, held) {
  const batch = Buffer.concat(Array(Math.ceil(65_536 / unit.length)).fill(unit));
  socket.pause();
  for (let sent = 0; sent < total && !socket.destroyed; sent += batch.length) {
    const taken = await new Promise((resolve) => {
      // Nothing announces that the other end has stopped reading.
      const timer = setTimeout(resolve, 1000, false);
      socket.write(batch, () => resolve(!clearTimeout(timer)));
    });
    if (!taken) break;
  }
  const { memory } = await held();
  socket.destroy();
  return memory;
}

export async function pingFloods({ http: url, held }) {
  const memories = [];
  for (const enter of Object.values(ENTRANCES))
    memories.push(await flood(await enter(url, 'dedicated'), frame(9, Buffer.alloc(125)), 48 * MiB, held));
  return memories;
}

export async function callFloods({ http: url, held }) {
  const text = 'x'.repeat(4000);
  const unknownCalls = Buffer.concat(Array(1000).fill(record(0x70, 1)));
  const requests = Buffer.concat(
    Array.from({ length: 20_000 }, (_, index) => frame(2, record(wire.REQUEST, index + 1, text))),
  );
  const floods = [
    ['plain', 'dedicated', frame(2, text)],
    ['plain', 'shared', frame(2, text)],
    ['records', 'dedicated', frame(2, unknownCalls)],
    ['records', 'dedicated', requests],
    ['socketIo', 'dedicated', frame(1, `42/dedicated,1["request","${text}"]`)],
    ['socketIo', 'dedicated', frame(1, '42/dedicated,1["nonsense"]')],
  ];
  const memories = [];
  for (const [entrance, route, unit] of floods)
    memories.push(await flood(await ENTRANCES[entrance](url, route), unit, 80 * MiB, held));
  return memories;
}

/** Each client drops at one of several stages, by a reset or by a plain close. */
export async function connectAndDrop({ http: url }, cycles) {
  const stages = [
    (route) => ENTRANCES.plain(url, route),
    (route) => ENTRANCES.records(url, route),
    (route) => ENTRANCES.socketIo(url, route),
    (route) => rawClient(url, upgradeRequest(`/${route}`, RECORDS), [' 101 ']),
    // Many wrong tokens from one address would each be kept waiting.
    (route, cycle) => rawClient(url, upgradeRequest(cycle < 16 ? `/${route}?token=wrong` : '/none'), [' 101 ']),
    (_route, cycle) => rawClient(url, upgradeRequest(SOCKET_IO), ['"sid"', frame(1, `40/none${cycle},`)]),
    (route) => rawClient(url, upgradeRequest(SOCKET_IO), ['"sid"', frame(1, `40/${route},`)]),
    async (route) => {
      const socket = await rawClient(url, upgradeRequest(`/${route}`));
      await once(socket, 'connect');
      return socket;
    },
  ];
  let begun = 0;
  const worker = async () => {
    while (begun < cycles) {
      const cycle = begun++;
      const socket = await stages[cycle % stages.length](ROUTES[cycle % 3], cycle);
      if (cycle % 5) socket.resetAndDestroy();
      else socket.destroy();
    }
  };
  await Promise.all(Array.from({ length: 32 }, worker));
}
