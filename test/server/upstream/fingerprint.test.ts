import { X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { loadConfigFile } from '../../../server/config/file.js';
import { failure, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { tempFolder } from '../../support/cli.js';
import { ask, dialError, resolved } from '../../support/dialling.js';
import { fleet } from '../../support/fleet.js';
import { identity, readUntil, tlsBackend } from '../../support/tls-backends.js';
import { once } from '../../support/waits.js';

const OTHER = 'AB'.repeat(32);

test.each([
  ['is self-signed', { selfSigned: true }, 'tls.ca'],
  ['has expired', { expired: true }, 'renew'],
  ['holds no names', { hosts: [] }, 'tls.servername'],
])('a certificate that %s is refused with advice, and reached by its pin', async (_name, flaw, advice) => {
  const own = await identity(flaw);
  const backend = await tlsBackend(own);
  const message = await dialError(backend, { tls: { ca: own.ca } });
  expect(message).toContain(advice);
  expect(message).toContain('tls.fingerprint');
  expect(await ask(backend, { tls: { fingerprint: [OTHER, own.fingerprint] } })).toBe('hi');
});

describe.each(['TLSv1.2', 'TLSv1.3'])('over %s', (maxVersion) => {
  test.each(['dedicated', 'shared', 'per-request'])(
    'a %s socket writes nothing to another certificate, though tls.ca trusts it',
    async (connection) => {
      const own = await identity();
      const backend = await tlsBackend(own, { maxVersion });
      const route = { connection, tls: { ca: own.ca, fingerprint: OTHER }, handshake: [{ send: 'password' }] };
      expect(await dialError(backend, route)).toContain(`the fingerprint ${own.fingerprint}, which is not in`);
      await backend.closes.next();
      expect(backend.received.items).toEqual([]);
    },
  );

  test('each socket is checked afresh, with no session resumed', async () => {
    const own = await identity();
    const backend = await tlsBackend(own, { maxVersion });
    const bridge = await startRoute(backend, { connection: 'per-request', tls: { fingerprint: own.fingerprint } });
    const client = await sdk(bridge.route);
    const reused = [];
    backend.secured.on('add', () => reused.push(backend.secured.items.at(-1).isSessionReused()));
    expect([await client.request('a'), await client.request('b'), reused]).toEqual(['a', 'b', [false, false]]);
  });
});

test("the pin of the certificate's authority is no match", async () => {
  const own = await identity();
  const authority = resolved({ upstream: 'tls://a:1', tls: { ca: own.ca } }).tls.ca;
  const backend = await tlsBackend({ pem: { ...own.pem, cert: `${own.pem.cert}${authority}` } });
  const fingerprint = new X509Certificate(authority).fingerprint256;
  expect(await dialError(backend, { tls: { fingerprint } })).toContain(own.fingerprint);
});

test('a server that shows no certificate matches no pin', async () => {
  const ciphers = 'AECDH-AES128-SHA:@SECLEVEL=0';
  const backend = await tlsBackend({}, { ciphers, maxVersion: 'TLSv1.2' });
  expect(await dialError(backend, { tls: { ciphers, fingerprint: OTHER } })).toContain('it showed no certificate');
});

test('a pinned server cannot renegotiate, as one that is trusted by tls.ca can', async () => {
  const own = await identity();
  const renegotiates = async (tls) => {
    const backend = await tlsBackend(own, { maxVersion: 'TLSv1.2' });
    await ask(backend, { tls });
    const socket = await backend.secured.next();
    return new Promise((resolve) => {
      socket.once('error', () => resolve(false)).once('close', () => resolve(false));
      socket.on('keylog', () => resolve(true)).renegotiate({}, () => {});
    });
  };
  expect([await renegotiates({ ca: own.ca }), await renegotiates({ fingerprint: own.fingerprint })]).toEqual([
    true,
    false,
  ]);
});

test('a pin goes with a client certificate, a PROXY header and a list of upstreams', async () => {
  const [own, client, stranger] = [await identity(), await identity({ selfSigned: true }), await identity()];
  const headers = [];
  const before = async (socket) => headers.push(await readUntil(socket, '\r\n'));
  const backends = [
    await tlsBackend(stranger, { before }),
    await tlsBackend(own, { before, requestCert: true, ca: client.pem.cert }),
  ];
  const address = backends.map((backend) => `tls://${backend.address}`);
  const tls = { ...client.files, fingerprint: own.fingerprint };
  expect(await ask({ address }, { tls, proxyProtocol: 'v1' })).toBe('hi');
  expect(headers).toEqual(Array(2).fill(expect.stringMatching(/^PROXY TCP4 /)));
  expect(backends.map(({ received }) => received.items)).toEqual([[], ['hi\r\n']]);
});

test('a reload that changes the pin closes the sockets that the old one let through', async () => {
  const own = await identity();
  const backend = await tlsBackend(own);
  const options = (fingerprint) => ({
    log: 'silent',
    routes: { r: { upstream: backend.address, connection: 'shared', tls: { fingerprint } } },
  });
  const bridge = await startBridge(options(own.fingerprint));
  const client = await sdk(`${bridge.ws}/r`, { reconnect: false });
  await bridge.reload(options(own.fingerprint));
  expect([await client.request('a'), backend.sockets.items.length]).toEqual(['a', 1]);
  await bridge.reload(options(OTHER));
  await backend.closes.next();
  expect((await failure(sdk(`${bridge.ws}/r`))).message).toContain(own.fingerprint);
});

describe('on a route with accept', () => {
  const dialIn = (bridge, pem, extra) => bridge.dialIn('ID d\r\n', { ...pem, rejectUnauthorized: false, ...extra });
  const refusal = async (bridge) => (await bridge.events['upstream:error'].next()).cause;

  test('only the pinned certificate gets in, from any address', async () => {
    const [ours, device, stranger] = [await identity(), await identity({ expired: true }), await identity()];
    const bridge = await fleet({
      accept: 'tls://127.0.0.1:0',
      tls: { ...ours.files, fingerprint: device.fingerprint },
    });
    dialIn(bridge, stranger.pem);
    expect(await refusal(bridge)).toMatchObject({
      code: 'UNAUTHORIZED',
      message: expect.stringContaining(stranger.fingerprint),
    });
    dialIn(bridge, { ca: ours.pem.cert });
    expect((await refusal(bridge)).message).toContain('it showed no certificate');
    const first = dialIn(bridge, device.pem);
    const [session] = await once(first, 'session');
    await bridge.joined();
    dialIn(bridge, { ca: ours.pem.cert }, { session });
    expect((await refusal(bridge)).message).toContain('it showed no certificate');
    dialIn(bridge, device.pem, { localAddress: '127.0.0.2' });
    await Promise.all([first.gone, bridge.joined()]);
  });

  test('a certificate that tls.ca refuses is logged with advice', async () => {
    const [ours, device] = [await identity(), await identity({ expired: true })];
    const bridge = await fleet({ accept: 'tls://127.0.0.1:0', tls: { ...ours.files, ca: device.ca } });
    dialIn(bridge, device.pem);
    expect((await refusal(bridge)).message).toMatch(/CERT_HAS_EXPIRED.*tls\.fingerprint/);
  });

  test('a pin stands in for from', async () => {
    const { files } = await identity();
    const accept = 'tls://192.0.2.1:5000';
    expect(() => resolved({ accept, tls: files })).toThrow('unless tls.ca or tls.fingerprint');
    expect(resolved({ accept, tls: { ...files, fingerprint: OTHER } }).accept.from).toBeUndefined();
  });
});

describe('as it is written', () => {
  const COLONS = Array(32).fill('AB').join(':');
  const read = (fingerprint) => resolved({ upstream: 'tls://a:1', tls: { fingerprint } }).tls.fingerprints;

  test.each([
    OTHER.toLowerCase(),
    ` ${COLONS}\n`,
    `sha256 Fingerprint=${COLONS}`,
    `SHA256: ${COLONS}`,
    `\u200e${COLONS.replaceAll(':', ' ')}`,
  ])('%j is understood', (written) => expect(read(written)).toEqual([COLONS]));

  test.each([
    [`SHA1 Fingerprint=${COLONS.slice(0, 59)}`, /length of SHA-1.*-sha256/],
    [OTHER.slice(1), /has 63 hex digits/],
    [`sha256/${'x'.repeat(43)}=`, /is not hex/],
    [[], /must not be empty/],
  ])('%j is refused', (written, message) => expect(() => read(written)).toThrow(message));

  test.each(['12'.repeat(32), `[${'12'.repeat(30)}e999]`])(
    '%s, which YAML reads as a number, needs quotes',
    async (pin) => {
      const folder = tempFolder({ 'a.yaml': `routes: { r: { upstream: 'tls://a:1', tls: { fingerprint: ${pin} } } }` });
      await expect(loadConfigFile(`${folder}/a.yaml`)).rejects.toThrow(/tls\.fingerprint.*put it in quotes/);
    },
  );
});
