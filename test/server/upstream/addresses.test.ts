import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import { readFileSync } from 'node:fs';
import { createServer, isIP, Socket } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseIp } from '../../../server/net/addresses.js';
import { proxyHeader } from '../../../server/upstream/proxy-header.js';
import { deadAddress, framedBackend, hex, Log, rawBackend } from '../../support/backends.js';
import { failure, plain, sdk, startRoute } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/clock.js';
import { once } from '../../support/waits.js';

const echo = (socket) => socket.on('error', () => {}).pipe(socket);
const ask = async (address, route) =>
  (await sdk((await startRoute({ address }, route)).route, { reconnect: false })).request('hi');

async function listening(server, ...place) {
  await once(server.listen(...place), 'listening');
  onTestFinished(() => void server.close());
  return server.address();
}

test('every spelling of an IP address that Node takes is read as the same bytes', () => {
  const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), { minLength: 8, maxLength: 8 });
  const spelling = fc.record({ groups, from: fc.nat(7), length: fc.nat(8), dotted: fc.boolean(), zone: fc.boolean() });
  const readsBack = fc.property(spelling, ({ groups, from, length, dotted, zone }) => {
    const to = Math.max(from, Math.min(from + length, dotted ? 6 : 8));
    const values = groups.fill(0, from, to);
    const bytes = values.flatMap((value) => [value >> 8, value & 0xff]);
    const parts = values.map((value) => value.toString(16));
    if (dotted) parts.splice(6, 2, bytes.slice(12).join('.'));
    const text = to > from ? `${parts.slice(0, from).join(':')}::${parts.slice(to).join(':')}` : parts.join(':');
    const address = zone ? `${text}%lo` : text;
    expect(isIP(address)).toBe(6);
    expect(parseIp(address).toByteArray()).toEqual(bytes);
  });
  fc.assert(readsBack, { seed: 6, numRuns: 2000 });
});

describe('names and families', () => {
  function localhostIsIpv6First() {
    const { lookup } = dns;
    const both = [
      { address: '::1', family: 6 },
      { address: '127.0.0.1', family: 4 },
    ];
    const spy = vi
      .spyOn(dns, 'lookup')
      .mockImplementation((host, ...rest) => (host === 'localhost' ? rest.at(-1)(null, both) : lookup(host, ...rest)));
    onTestFinished(() => spy.mockRestore());
  }

  test('both families are tried', async () => {
    localhostIsIpv6First();
    expect(await ask(`localhost:${(await framedBackend()).port}`)).toBe('hi');
  });

  test('the error lists each address', async () => {
    localhostIsIpv6First();
    const port = (await deadAddress()).split(':')[1];
    expect((await failure(ask(`localhost:${port}`))).message).toMatch(
      new RegExp(`\\[::1\\]:${port}: .*; 127\\.0\\.0\\.1:${port}: connection refused`),
    );
  });

  test('IPv6', async () => expect(await ask((await framedBackend(undefined, { host: '::1' })).address)).toBe('hi'));

  test('a unix socket', async () => {
    expect(await ask(`unix:${await listening(createServer(echo), join(tempFolder(), 'backend.sock'))}`)).toBe('hi');
  });

  test('a backend is dialled with keepalive on and Nagle off', async () => {
    const connect = vi.spyOn(Socket.prototype, 'connect');
    onTestFinished(() => connect.mockRestore());
    const backend = await framedBackend();
    await ask(backend.address);
    const options = connect.mock.calls.flat(2).find((given) => given?.port === backend.port);
    expect(options).toMatchObject({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
  });
});

describe('tls://', () => {
  async function secureBackend(hosts, onSocket = echo) {
    const authority = await createAuthority(tempFolder());
    const { cert, key } = await authority.issue('backend', hosts);
    const files = { ca: readFileSync(authority.ca), cert: readFileSync(cert), key: readFileSync(key) };
    const { port } = await listening(
      createTlsServer({ ...files, requestCert: true, allowHalfOpen: true }, onSocket),
      0,
      '127.0.0.1',
    );
    return { address: `tls://127.0.0.1:${port}`, tls: { ca: authority.ca, ...(await authority.issue('bridge')) } };
  }

  test('with a private authority and a client certificate', async () => {
    const { address, tls } = await secureBackend();
    expect(await ask(address, { tls })).toBe('hi');
    expect(await ask(address, { tls, framing: 'close' })).toBe('hi');
    expect((await failure(ask(address, { tls: { ca: tls.ca } }))).message).toMatch(/certificate required/i);
  });

  test('an unknown authority and a wrong name are refused', async () => {
    const { address, tls } = await secureBackend(['plc.example']);
    expect(await failure(ask(address))).toMatchObject({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringMatching(/certificate/),
    });
    expect((await failure(ask(address, { tls }))).message).toContain('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(await ask(address, { tls: { ...tls, servername: 'plc.example' } })).toBe('hi');
  });
});

describe('udp://', () => {
  async function datagramBackend(answer = (datagram) => datagram) {
    const socket = createSocket('udp4');
    const seen = new Log();
    socket.on('message', (datagram, { port }) => {
      seen.add({ datagram, port });
      const reply = answer(datagram);
      if (reply) socket.send(reply, port, '127.0.0.1');
    });
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void socket.close());
    return { address: `udp://127.0.0.1:${socket.address().port}`, seen };
  }

  test('a datagram is a frame, however many go in one tick', async () => {
    const client = await sdk((await startRoute(await datagramBackend(), { replies: { inFlight: 8 } })).route);
    const texts = ['a\r\n', '', 'c'];
    expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts);
    expect(await failure(client.request('x'.repeat(65_508)))).toMatchObject({
      code: 'FRAME_TOO_LARGE',
      outcome: 'not-sent',
    });
  });

  test.each(['dedicated', 'shared'])(
    'by order, a %s socket moves to a new source port after a timeout',
    async (connection) => {
      const backend = await datagramBackend((datagram) => String(datagram) !== 'lost' && datagram);
      const clock = new FakeClock();
      const client = await sdk(
        (await startRoute(backend, { connection, replies: { settle: 'off' }, timeouts: { reply: '100ms' } }, { clock }))
          .route,
      );
      const calls = Promise.all([failure(client.request('lost')), client.request('next')]);
      await backend.seen.reach(1);
      clock.advance(100);
      const [error, next] = await calls;
      expect([error.code, next]).toEqual(['TIMEOUT', 'next']);
      expect(backend.seen.items[0].port).not.toBe(backend.seen.items[1].port);
    },
  );

  test.each(['00000003 6869', '00000001 6869', '00000001 68 00000001 69'])(
    'under a length framing, %s is a bad frame',
    async (reply) => {
      const backend = await datagramBackend(() => hex(reply));
      expect((await failure(ask(backend.address, { framing: 'length' }))).code).toBe('BAD_FRAME');
      expect(backend.seen.items[0].datagram).toEqual(hex('00000002 6869'));
    },
  );

  test('a closed port is named as such', async () => {
    expect(await failure(ask(`udp://${await deadAddress()}`))).toMatchObject({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringContaining('refused'),
    });
  });
});

describe('proxyProtocol', () => {
  test("the header names the client's own address", async () => {
    const backend = await rawBackend();
    const bridge = await startRoute(backend, { proxyProtocol: 'v1' });
    await plain(bridge.route, [], { localAddress: '127.0.0.9' });
    const [header] = await once(await backend.sockets.next(), 'data');
    expect(String(header)).toMatch(
      new RegExp(`^PROXY TCP4 127\\.0\\.0\\.9 127\\.0\\.0\\.1 \\d+ ${new URL(bridge.http).port}\r\n$`),
    );
  });

  test('addresses of two families are both written as IPv6', () => {
    const ends = [
      { host: '2001:db8::1', port: 258 },
      { host: '127.0.0.1', port: 80 },
    ];
    expect(String(proxyHeader('v1', ...ends))).toBe('PROXY TCP6 2001:db8::1 ::ffff:127.0.0.1 258 80\r\n');
    expect(proxyHeader('v2', ...ends).subarray(12)).toEqual(
      hex('21 21 0024 20010db8000000000000000000000001 00000000000000000000ffff7f000001 0102 0050'),
    );
  });
});
