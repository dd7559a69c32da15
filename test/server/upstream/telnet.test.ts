import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { measureUnread } from '../../../server/net/send-queues.js';
import { TelnetStream } from '../../../server/upstream/connectors/telnet-stream.js';
import { hex, rawBackend } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { ask, dialError } from '../../support/dialling.js';
import { fleet } from '../../support/fleet.js';
import { readUntil } from '../../support/tls-backends.js';
import { once, until } from '../../support/waits.js';

const ALL_BYTES = Buffer.from([...Array(256).keys(), 13, 0, 13, 10, 255, 255, 13]);
const latin1 = (text) => Buffer.from(text, 'latin1');

async function telnetBackend(onSocket, options) {
  const backend = await rawBackend(onSocket, options);
  return Object.assign(backend, { address: `telnet://${backend.address}` });
}

/** Like a real server, it says nothing until its option has been answered. Then it echoes. */
const negotiating = () =>
  telnetBackend(async (socket) => {
    socket.write(hex('fffd18'));
    const early = await readUntil(socket, '\xff\xfc\x18');
    socket.write(early.slice(0, -3), 'latin1');
    socket.pipe(socket);
  });

/** The layer alone, and the far end of its socket, which is not read until the test does so. */
async function layered() {
  const backend = await rawBackend(undefined, { pauseOnConnect: true });
  const socket = connect(backend.port, '127.0.0.1');
  const stream = new TelnetStream(socket);
  onTestFinished(() => void stream.destroy());
  const [peer] = await Promise.all([backend.sockets.next(), once(socket, 'connect')]);
  return { stream, socket, peer };
}

test.each(['dedicated', 'shared', 'per-request'])(
  'a %s socket negotiates, and passes every byte',
  async (connection) => {
    const bridge = await startRoute(await negotiating(), { connection, framing: { type: 'length', size: 2 } });
    const client = await sdk(bridge.route, { codec: undefined });
    for (const payload of [ALL_BYTES, Buffer.alloc(0x1ff, 0xff)])
      expect(payload.equals(await client.request(payload))).toBe(true);
  },
);

test('so does a target, and an entry of a list', async () => {
  const { address, port } = await negotiating();
  const bridge = await startBridge({ routes: { r: { targets: [`telnet://127.0.0.0/8:${port}`] } } });
  expect(await (await sdk(`${bridge.ws}/r?target=127.0.0.1:${port}`)).request('hi')).toBe('hi');
  const closing = await telnetBackend((socket) => socket.end(hex('fffd18')));
  const handshake = [{ send: 'a' }, { expect: '^a' }];
  expect(await dialError(closing, { handshake })).toContain(`cannot reach ${closing.address}`);
  expect(await ask({ address: [closing.address, address] }, { handshake })).toBe('hi');
});

test('a server that never negotiates is sent the PROXY header as it is, doubled FFs, and nothing else', async () => {
  const backend = await telnetBackend();
  const bridge = await startRoute(backend, { framing: 'cr', proxyProtocol: 'v1', localAddress: '127.0.0.2' });
  const page = await plain(bridge.route);
  page.send(latin1('A\xff'));
  const socket = await backend.sockets.next();
  expect(await readUntil(socket, '\xff\r')).toMatch(/^PROXY TCP4 [\d. ]+\r\nA\xff\xff\r$/);
  page.close();
  expect(await socket.toArray()).toEqual([]);
});

describe('a bare CR that is written in the middle of the negotiation', () => {
  test.each([
    ['waits for binary mode', 'fffd00', '\xff\xfb\x00A\rB'],
    ['is padded once data shows that the negotiation is over', '3e', 'A\r\0B'],
    ['is padded if nothing more comes', '', 'A\r\0B'],
  ])('%s', async (_name, rest, wire) => {
    const { stream, socket, peer } = await layered();
    peer.write(hex('fffb03'));
    await once(socket, 'data');
    stream.write('A\rB');
    peer.write(hex(rest));
    expect(await readUntil(peer, 'B')).toBe(`\xff\xfd\x03${wire}`);
  });
});

test.each([
  ['is padded for a server that then negotiates', 'fffc01 3e', '\r\0\0B'],
  ['goes as it is to one that stays silent', '', '\r\0B'],
])('a CR NUL that is written before the server has spoken %s', async (_name, opening, wire) => {
  const { stream, peer } = await layered();
  stream.write('\r\0B');
  peer.write(hex(opening));
  expect(await readUntil(peer, 'B')).toBe(wire);
});

describe('the end of the socket', () => {
  test.each(['crlf', 'raw', { type: 'gap', ms: 20 }])(
    'under %j, negotiation and a cut-off command are no frame',
    async (framing) => {
      const bridge = await startRoute(await telnetBackend((socket) => socket.end(hex('fffc01 fff1 fffa1801 ff'))), {
        framing,
      });
      const page = await plain(bridge.route);
      expect([(await page.closed).code, page.received.items]).toEqual([1000, []]);
    },
  );

  test('a half-close reaches the server, whose answer still comes', async () => {
    const backend = await telnetBackend((socket) => socket.pipe(socket), { allowHalfOpen: true });
    const bridge = await startRoute(backend, { framing: 'close', connection: 'per-request', charset: 'latin1' });
    expect(await (await sdk(bridge.route)).request('aÿ')).toBe('aÿ');
    await until('the socket to close', async () => (await bridge.metric('sockets')) === 0);
  });

  test('a reset is named', async () => {
    const backend = await telnetBackend((socket) => socket.on('data', () => socket.resetAndDestroy()));
    expect(await failure(ask(backend))).toMatchObject({
      code: 'UPSTREAM_CLOSED',
      message: expect.stringContaining('ECONNRESET'),
    });
  });

  test('waits behind commands and data that a slow page has not taken', async () => {
    const line = latin1(`${'\xff\xf1'.repeat(20)}${'x'.repeat(98)}\r\n`);
    const backend = await telnetBackend(
      (socket) => socket.resume().on('end', () => socket.end(Buffer.alloc(line.length * 20_000, line))),
      { allowHalfOpen: true },
    );
    const client = await sdk((await startRoute(backend)).route);
    const messages = client.messages();
    await client.end();
    expect(await collect(messages)).toEqual(Array(20_000).fill('x'.repeat(98)));
  });
});

describe('backpressure', () => {
  test('a paused stream gives nothing, and leaves its socket unread', async () => {
    const { stream, socket, peer } = await layered();
    let size = 0;
    stream.on('data', (chunk) => (size += chunk.length)).pause();
    peer.end(Buffer.alloc(1_000_000, 'x'));
    await until('the first bytes', () => socket.readableLength > 0);
    expect(size).toBe(0);
    await once(stream.resume(), 'end');
    expect(size).toBe(1_000_000);
  });

  test('a server that does not read is given up at timeouts.stall', async () => {
    const backend = await telnetBackend(undefined, { pauseOnConnect: true });
    const bridge = await startRoute(backend, { maxFrameSize: '32MiB', timeouts: { stall: '300ms' } });
    const client = await sdk(bridge.route, { reconnect: false });
    expect((await failure(client.send('x'.repeat(30_000_000)))).message).toContain('timeouts.stall');
  });

  test.runIf(process.platform === 'linux')('what the server has not read is known through the layer', async () => {
    const { stream } = await layered();
    await new Promise((resolve) => stream.write(Buffer.alloc(5000), resolve));
    await expect.poll(() => measureUnread(stream, true)).toBe(5000);
  });
});

describe('a flood of options', () => {
  test('from a peer that does not read leaves few answers waiting', async () => {
    const { stream, socket, peer } = await layered();
    // Once the kernel has taken all that it will, every answer has to wait.
    stream.write(Buffer.alloc(32 * 1024 * 1024));
    const before = socket.writableLength;
    peer.end(Buffer.alloc(3_000_000, hex('fffd06')));
    await once(stream.resume(), 'end');
    expect(socket.writableLength - before).toBeGreaterThan(0);
    expect(socket.writableLength - before).toBeLessThan(128 * 1024);
  });

  test('is spread over many turns of the event loop, and the frame behind it arrives', async () => {
    const backend = await telnetBackend();
    const messages = heard(await sdk((await startRoute(backend)).route));
    const socket = await backend.sockets.next();
    socket.write(Buffer.concat([Buffer.alloc(6_000_000, hex('fffd06')), latin1('end\r\n')]));
    let turns = 0;
    await until('the frame', () => ++turns && messages.items.length);
    expect(messages.items).toEqual(['end']);
    // Unpaced, each turn would take all that the kernel holds.
    expect(turns).toBeGreaterThan(20);
  });
});

test('a device that dials in is answered, named and heard, and gives its place back', async () => {
  const bridge = await fleet({ accept: 'telnet://127.0.0.1:0', charset: 'latin1' }, { limits: { devices: 1 } });
  const device = bridge.dialIn(latin1('\xff\xfb\x01ID \xff\xf1d\r\n\xff\xff\r\n'));
  const wire = [];
  device.on('data', (chunk) => wire.push(chunk));
  await bridge.joined();
  const client = await sdk(`${bridge.route}/d`);
  expect(await heard(client).reach(2)).toEqual(['ID d', 'ÿ']);
  await client.send('ÿ');
  await device.lines.next();
  expect(Buffer.concat(wire)).toEqual(hex('fffe01 ffff 0d0a'));
  device.end();
  await until('the socket to close', async () => (await bridge.metric('sockets')) === 0);
  bridge.dialIn('ID e\r\n');
  expect((await bridge.joined()).device).toBe('e');
});
