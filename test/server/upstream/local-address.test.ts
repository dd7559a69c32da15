import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { ask, dialError, resolved } from '../../support/dialling.js';
import { identity, tlsBackend } from '../../support/tls-backends.js';
import { once } from '../../support/waits.js';

const tcpBackend = () => framedBackend((_text, reply, socket) => reply(socket.remoteAddress));

/** Each gives a route to a backend that answers with the address that it was called from. */
const ROUTES = {
  tcp: async () => ({ upstream: (await tcpBackend()).address }),
  telnet: async () => ({ upstream: `telnet://${(await tcpBackend()).address}` }),
  async tls() {
    const own = await identity();
    const onSecure = (socket) => socket.on('data', () => socket.write(`${socket.remoteAddress}\r\n`));
    return { upstream: (await tlsBackend(own, { onSecure })).address, tls: { ca: own.ca } };
  },
  async udp() {
    const socket = createSocket('udp4').on('message', (_data, { port, address }) =>
      socket.send(address, port, address),
    );
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void socket.close());
    return { upstream: `udp://127.0.0.1:${socket.address().port}` };
  },
};

describe.each(Object.keys(ROUTES))('over %s', (scheme) => {
  test('it is the source of the dial', async () => {
    expect(await ask({}, { ...(await ROUTES[scheme]()), localAddress: '127.0.0.7' })).toBe('127.0.0.7');
  });

  test("one that is not this machine's is named", async () => {
    const message = await dialError({}, { ...(await ROUTES[scheme]()), localAddress: '192.0.2.1' });
    expect(message).toContain('localAddress 192.0.2.1 must be an address of this machine');
  });
});

test("only a name's addresses of the same family are dialled", async () => {
  const { port } = await tcpBackend();
  const known = { 'both.test': ['::1', '127.0.0.1'], 'six.test': ['::1'] };
  const { lookup } = dns;
  vi.spyOn(dns, 'lookup').mockImplementation((host, options, done) =>
    known[host]
      ? done(
          null,
          known[host].map((address) => ({ address })),
        )
      : lookup(host, options, done),
  );
  const localAddress = '127.000.000.007';
  expect(await ask({ address: `both.test:${port}` }, { localAddress })).toBe('127.0.0.7');
  expect(await dialError({ address: `six.test:${port}` }, { localAddress })).toContain('it has no IPv4 address');
});

test.each([
  [{ upstream: ['127.0.0.1:1', '[::1]:1'] }, 'is IPv4, so it cannot reach [::1]:1'],
  [{ targets: '192.0.2.0/24:1', localAddress: '[::1]' }, 'is IPv6, so it cannot reach'],
  [{ upstream: 'unix:/run/a' }, 'has no effect'],
  [{ accept: 'tcp://127.0.0.1:0' }, 'cannot be used with accept'],
  [{ upstream: 'a:1', localAddress: 'eth0' }, '"eth0" is not an IP address'],
  [{ upstream: 'a:1', localAddress: '127.0.0.2:5000' }, '"127.0.0.2:5000" is not an IP address'],
])('%j is refused', (route, message) => {
  expect(() => resolved({ localAddress: '127.0.0.2', ...route })).toThrow(`routes.r.localAddress: ${message}`);
});
