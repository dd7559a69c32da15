// What depends on the OpenSSL that each version of Node brings, and on how it hands a socket over to TLS.
import { describe, expect, test } from 'vitest';
import { rawBackend } from '../support/backends.js';
import { failure, sdk } from '../support/bridge.js';
import { spawnNode } from '../support/cli.js';
import {
  dialInWithStarttls,
  identity,
  onlyVersion,
  readUntil,
  STARTTLS,
  starttlsBackend,
  tlsBackend,
} from '../support/tls-backends.js';
import { runtimes } from './runtimes.js';
import { serveOn } from './serve.js';

/** It answers with the cipher that the client preferred. Some systems' own OpenSSL has no Diffie-Hellman to serve with. */
const DH_SERVER = `
  const [cert, key] = process.argv.slice(1, 3).map((file) => fs.readFileSync(file));
  const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: process.argv[3] + ':@SECLEVEL=0' };
  const server = tls.createServer({ cert, key, ...old, dhparam: 'auto', honorCipherOrder: false }, (socket) =>
    socket.on('data', () => socket.write(socket.getCipher().name + '\\r\\n')));
  server.listen(0, '127.0.0.1', () => console.log(String(server.address().port)));`;

describe.each(runtimes)('Node $version', ({ execPath }) => {
  const serve = (routes) => serveOn(execPath, { routes });
  const ask = async (bridge, route) => (await sdk(`${bridge.ws}/${route}`)).request('hi');
  const refusal = async (bridge, route) => (await failure(ask(bridge, route))).message;

  test.each(['TLSv1', 'TLSv1.1'])('naming %s is enough, for that route alone', async (minVersion) => {
    const own = await identity({ weak: true });
    const { address: upstream } = await tlsBackend(own, onlyVersion(minVersion));
    const bridge = await serve({
      trusted: { upstream, tls: { ca: own.ca, minVersion, ...own.files } },
      pinned: { upstream, tls: { fingerprint: own.fingerprint, minVersion, ciphers: 'AES128-SHA' } },
      modern: { upstream, tls: { ca: own.ca } },
    });
    expect([await ask(bridge, 'trusted'), await ask(bridge, 'pinned')]).toEqual(['hi', 'hi']);
    expect(await refusal(bridge, 'modern')).toContain('set tls.minVersion: TLSv1');
  });

  test('an old minVersion also reaches TLS 1.2 that signs only with SHA-1, and the newest TLS', async () => {
    const routeTo = async (own, options) => ({
      upstream: (await tlsBackend(own, options)).address,
      tls: { ca: own.ca, minVersion: 'TLSv1' },
    });
    const onlySha1 = { ...onlyVersion('TLSv1.2'), ciphers: 'ECDHE-RSA-AES128-SHA:@SECLEVEL=0', sigalgs: 'RSA+SHA1' };
    const bridge = await serve({
      sha1: await routeTo(await identity({ weak: true }), onlySha1),
      newest: await routeTo(await identity(), { minVersion: 'TLSv1.3' }),
    });
    expect([await ask(bridge, 'sha1'), await ask(bridge, 'newest')]).toEqual(['hi', 'hi']);
  });

  test('Diffie-Hellman is offered last, and works with a group of 1024 bits', async () => {
    const { files, fingerprint } = await identity({ weak: true });
    const routeTo = async (ciphers) => {
      const server = spawnNode(['-e', DH_SERVER, files.cert, files.key, ciphers], { execPath });
      const [, port] = await server.printed('stdout', /^(\d+)\n/);
      return { upstream: `tls://127.0.0.1:${port}`, tls: { fingerprint, minVersion: 'TLSv1' } };
    };
    const [DHE, RSA] = ['DHE-RSA-AES256-SHA', 'AES128-SHA'];
    const bridge = await serve({ only: await routeTo(DHE), either: await routeTo(`${DHE}:${RSA}`) });
    expect([await ask(bridge, 'only'), await ask(bridge, 'either')]).toEqual([DHE, RSA]);
  });

  test('each failure of TLS names its remedy', async () => {
    const [own, weak] = [await identity({ selfSigned: true }), await identity({ weak: true })];
    const { address: upstream } = await tlsBackend(own);
    const talker = await rawBackend((socket) => socket.write('220 mail.example ready\r\n'));
    const bridge = await serve({
      unknown: { upstream },
      changed: { upstream, tls: { fingerprint: weak.fingerprint } },
      weak: { upstream: (await tlsBackend(weak, onlyVersion('TLSv1.2'))).address, tls: { ca: weak.ca } },
      plain: { upstream: `tls://${talker.address}` },
    });
    expect(await refusal(bridge, 'unknown')).toContain('tls.fingerprint');
    expect(await refusal(bridge, 'changed')).toContain(own.fingerprint);
    expect(await refusal(bridge, 'weak')).toContain('tls.minVersion');
    expect(await refusal(bridge, 'plain')).toContain('starttls');
  });

  test.each(['tcp', 'telnet'])('starttls secures a %s socket that it dials', async (scheme) => {
    const own = await identity();
    const backend = await starttlsBackend(own);
    const upstream = `${scheme}://${backend.address}`;
    const bridge = await serve({ r: { upstream, tls: { ca: own.ca }, handshake: STARTTLS } });
    expect([await ask(bridge, 'r'), backend.received.items]).toEqual(['hi', ['hi\r\n']]);
  });

  test('starttls secures an old device that dials in with a pinned certificate', async () => {
    const [ours, device] = [await identity({ weak: true }), await identity({ weak: true, selfSigned: true })];
    const bridge = await serve({
      r: {
        accept: 'tcp://127.0.0.1:0',
        identify: '^ID (.+)',
        handshake: [{ expect: '^STARTTLS' }, { send: 'GO' }, { starttls: true }],
        tls: { ...ours.files, fingerprint: device.fingerprint, minVersion: 'TLSv1' },
      },
    });
    const [, port] = await bridge.printed('stdout', /accepts on \S+:(\d+)\n/);
    const socket = await dialInWithStarttls(Number(port), { ...device.pem, ...onlyVersion('TLSv1') });
    await bridge.printed('stderr', /upstream:open/);
    await (await sdk(`${bridge.ws}/r/secured`)).send('hello');
    expect(await readUntil(socket, '\r\n')).toBe('hello\r\n');
  });
});
