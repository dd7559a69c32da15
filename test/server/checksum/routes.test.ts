// Checksums over real sockets, and the examples of docs/reference/checksums.md.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { bytes, drawn } from '../../shared/framing/replay.js';
import { framedBackend, hex, rawBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { codeBlock } from '../../support/docs.js';
import { dialIn } from '../../support/one-device.js';
import { once } from '../../support/waits.js';
import { read, resolved, written } from './framing.js';

const PAGE = 'docs/reference/checksums.md';
const page = readFileSync(new URL(`../../../${PAGE}`, import.meta.url), 'utf8');
const EXAMPLES = parse(codeBlock(PAGE, 'yaml', 'Examples')).routes;
const wireOptions = (name) => ({ framing: EXAMPLES[name].framing, checksum: EXAMPLES[name].checksum });

const HEX_SUM = { algorithm: 'sum8', marker: '*', encoding: 'hex' };
const summed = (text) => {
  const sum = bytes(text).reduce((total, byte) => (total + byte) % 256, 0);
  return `${text}*${sum.toString(16).toUpperCase().padStart(2, '0')}`;
};
/** Echoes the lines whose sum is right. */
const strictBackend = () => framedBackend((line, reply) => reply(line === summed(line.slice(0, -3)) ? line : 'bad'));

describe('the manual', () => {
  const rows = [...page.matchAll(/^\| `(\w+)` \| `(.*)` \| `(.*)` \|$/gm)].map((row) => row.slice(1));

  test('has a row for each example', () => {
    expect([...new Set(rows.map(([name]) => name))]).toEqual(Object.keys(EXAMPLES));
  });

  test.each(rows)('%s carries %s as %s', (name, payload, wire) => {
    expect(written(wireOptions(name), drawn(payload))).toBe(drawn(wire));
    expect(read(resolved(wireOptions(name)).framing, [...drawn(wire)])).toEqual({ frames: [drawn(payload)] });
  });

  test('has a function that works', async () => {
    const module = await import(`data:text/javascript,${encodeURIComponent(codeBlock(PAGE, 'js', 'Algorithms'))}`);
    expect(written(module.default.routes.terminal, 'A')).toBe('\0\0\0\x02A\x3e');
  });
});

test.each(['dedicated', 'shared', 'per-request'])(
  'on a %s route, the handshake and calls carry it, and patterns do not see it',
  async (connection) => {
    const backend = await strictBackend();
    const handshake = [{ send: 'HELLO' }, { expect: '^HELLO$' }];
    const { route } = await startRoute(backend, { connection, checksum: HEX_SUM, handshake, allowRequests: 'GET$' });
    expect(await (await sdk(route)).request('GET')).toBe('GET');
    expect(backend.frames.items).toEqual(['HELLO*74', 'GET*E0']);
  },
);

test("a plain client's messages and the heartbeat carry it", async () => {
  const backend = await strictBackend();
  const heartbeat = { every: '20ms', send: 'PING', expect: '^PING$' };
  const client = await plain((await startRoute(backend, { checksum: HEX_SUM, heartbeat, charset: 'ascii' })).route);
  expect((await backend.frames.reach(2)).slice(0, 2)).toEqual([summed('PING'), summed('PING')]);
  client.send('GET');
  expect(await client.received.next()).toBe('GET');
});

test('under a switch on a shared socket, it covers the replaced id', async () => {
  const backend = await rawBackend((socket) => socket.pipe(socket));
  const replies = { id: { offset: 4, size: 2 } };
  const { route } = await startRoute(backend, { ...wireOptions('gt06'), connection: 'shared', replies });
  const clients = await Promise.all([0, 1].map(() => sdk(route, { codec: 'bytes' })));
  const wire = once(await backend.sockets.next(), 'data');
  const request = hex('7878 05 01 7777 0d0a');
  expect(Buffer.from(await clients[0].request(request))).toEqual(request);
  expect((await wire)[0]).toEqual(hex('7878 05 01 0001 d9dc 0d0a'));
  const requests = [hex('7878 05 13 7777 0d0a'), hex('7979 0005 7777 21 0d0a')];
  const answers = await Promise.all(clients.map((client, at) => client.request(requests[at])));
  expect(answers.map((answer) => Buffer.from(answer))).toEqual(requests);
});

test("on a shared socket, a wrong one's error has both values and the hint, and no payload", async () => {
  const backend = await rawBackend((socket) => socket.on('data', () => socket.write(hex('07 0103020064 b9af'))));
  const options = { framing: { type: 'length', size: 1 }, checksum: 'crc-16/modbus', connection: 'shared' };
  const error = await failure((await sdk((await startRoute(backend, options)).route)).request('a'));
  const [quoted] = /^wrong checksum.*/m.exec(page);
  expect(error).toMatchObject({ code: 'BAD_FRAME', message: `${quoted} (route "r")` });
});

test("a tracker's frames of both sizes reach a page, and the page's answer gets its CRC", async () => {
  const { device, url } = await dialIn(wireOptions('gt06'));
  device.write(hex('7878 0d 01 0123456789012345 0001 8cdd 0d0a 7979 0005 13 0002'));
  const client = await sdk(await url(), { codec: 'bytes' });
  const messages = heard(client);
  expect(Buffer.from(await messages.next())).toEqual(hex('7878 0d 01 0123456789012345 0001 0d0a'));
  device.write(bytes(written(wireOptions('gt06'), '\x79\x79\0\x05\x13\0\x02\r\n').slice(-4)));
  expect(Buffer.from(await messages.next())).toEqual(hex('7979 0005 13 0002 0d0a'));
  await client.send(hex('7878 05 01 0001 0d0a'));
  expect(await device.received.next()).toEqual(hex('7878 05 01 0001 d9dc 0d0a'));
});

test('an ASTM session completes in each direction', async () => {
  const [ENQ, ACK, NAK, EOT] = ['\x05', '\x06', '\x15', '\x04'];
  const analyser = await framedBackend((frame, reply) => [ENQ, '\x02'].includes(frame[0]) && reply(ACK), {
    framing: EXAMPLES.astm.framing,
  });
  const host = await sdk((await startRoute(analyser, wireOptions('astm'))).route);
  expect([await host.request(ENQ), await host.request('\x021H|\\^&\r\x03\r\n')]).toEqual([ACK, ACK]);
  await host.send(EOT);
  expect(await analyser.frames.reach(3)).toEqual([ENQ, '\x021H|\\^&\r\x03E5\r\n', EOT]);

  const messages = heard(host);
  analyser.sockets.items[0].reply(ENQ, '\x021L|1\x1741\r\n', EOT);
  expect(await messages.reach(3)).toEqual([ENQ, '\x021L|1\x17\r\n', EOT]);
  for (const answer of [ACK, NAK]) await host.send(answer);
  expect((await analyser.frames.reach(5)).slice(3)).toEqual([ACK, NAK]);
});

test('a stream that is joined inside a frame is back in step after a wait', async () => {
  const clock = new FakeClock();
  const backend = await rawBackend((socket) => socket.write('L*50\r\n$GPG'));
  const checksum = { algorithm: 'xor', from: 1, marker: '*', encoding: 'hex' };
  const bridge = await startRoute(backend, { checksum, handshake: [{ wait: 300 }] }, { clock });
  const client = sdk(bridge.route);
  await bridge.hasRead(10);
  clock.advance(300);
  backend.sockets.items[0].write('LL*50\r\n$J*4A\r\n');
  expect(await heard(await client).next()).toBe('$J');
});
