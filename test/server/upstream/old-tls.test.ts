import { readFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { hex, rawBackend } from '../../support/backends.js';
import { startBridge } from '../../support/bridge.js';
import { ask, dialError, resolved } from '../../support/dialling.js';
import { fleet } from '../../support/fleet.js';
import { identity, onlyVersion, tlsBackend } from '../../support/tls-backends.js';
import { visit } from '../../support/transports.js';
import { once } from '../../support/waits.js';

test.each(['TLSv1', 'TLSv1.1'])(
  'naming %s reaches a server that has only that, a small key and SHA-1',
  async (version) => {
    const own = await identity({ weak: true });
    const backend = await tlsBackend(own, onlyVersion(version));
    expect(await dialError(backend, { tls: { ca: own.ca } })).toContain('set tls.minVersion: TLSv1');
    expect(await ask(backend, { tls: { ca: own.ca, minVersion: version } })).toBe('hi');
    expect(await ask(backend, { tls: { ca: own.ca, minVersion: version, ciphers: 'AES128-SHA' } })).toBe('hi');
    expect(await dialError(backend, { tls: { minVersion: version } })).toContain('name its authority in tls.ca');
  },
);

test('a newer minVersion refuses what the default takes', async () => {
  const own = await identity();
  const backend = await tlsBackend(own, { maxVersion: 'TLSv1.2' });
  expect(await dialError(backend, { tls: { ca: own.ca, minVersion: 'TLSv1.3' } })).toContain(
    'tls.minVersion (TLSv1.3)',
  );
});

test('ciphers limits what is offered', async () => {
  const own = await identity();
  const ciphers = 'ECDHE-ECDSA-AES128-SHA';
  const backend = await tlsBackend(own, { maxVersion: 'TLSv1.2', ciphers });
  expect(await ask(backend, { tls: { ca: own.ca, ciphers: ['AES128-SHA', ciphers] } })).toBe('hi');
  expect(await dialError(backend, { tls: { ca: own.ca, ciphers: 'AES128-SHA' } })).toContain('tls.ciphers');
});

test('a server from before secure renegotiation gets past its hello only with an old minVersion', async () => {
  // No library here can leave the extension out, so this is a ServerHello of TLS 1.2 with none.
  const hello = hex(`160303002a 02000026 0303 ${'11'.repeat(32)} 00 002f 00`);
  const backend = await rawBackend((socket) => socket.once('data', () => socket.end(hello)));
  const errorWith = (tls) => dialError({ address: `tls://${backend.address}` }, { tls });
  expect(await errorWith(undefined)).toMatch(/legacy renegotiation.*tls\.minVersion/);
  expect(await errorWith({ minVersion: 'TLSv1' })).toContain('ECONNRESET');
});

test('a server that speaks plain text is pointed to starttls', async () => {
  const backend = await rawBackend((socket) => socket.write('220 mail.example ready\r\n'));
  expect(await dialError({ address: `tls://${backend.address}` })).toContain('{ starttls: true }');
});

test("one route's old TLS weakens no other route, nor the bridge's own listener", async () => {
  const [weak, ours] = [await identity({ weak: true }), await identity()];
  const { address: upstream } = await tlsBackend(weak, onlyVersion('TLSv1'));
  const { fingerprint } = weak;
  const bridge = await startBridge({
    tls: ours.files,
    routes: {
      old: { upstream, tls: { fingerprint, minVersion: 'TLSv1' } },
      oldDevices: { accept: 'tls://127.0.0.1:0', tls: { ...weak.files, minVersion: 'TLSv1' } },
      pinned: { upstream, tls: { fingerprint } },
      bare: { upstream },
      devices: { accept: 'tls://127.0.0.1:0', tls: ours.files },
    },
  });
  const open = (route) => visit('sdk', bridge.http, { route, tls: { ca: readFileSync(ours.ca) } });
  expect(await (await open('old')).ask('hi')).toBe('hi');
  for (const route of ['pinned', 'bare']) {
    expect((await open(route)).refused).toBe('UPSTREAM_UNREACHABLE');
    expect((await bridge.events['upstream:error'].next()).cause.message).toContain('tls.minVersion');
  }
  const speaksOld = (address) => {
    const port = Number(address.split(':').at(-1));
    const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false, ...onlyVersion('TLSv1') });
    return once(socket, 'secureConnect').then(
      () => socket.destroy() && 'yes',
      ({ code }) => code,
    );
  };
  const { oldDevices, devices } = bridge.addresses;
  const refused = 'ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION';
  expect([await speaksOld(oldDevices), await speaksOld(devices), await speaksOld(bridge.http)]).toEqual([
    'yes',
    refused,
    refused,
  ]);
});

test('an old device dials in with its own small certificate, and the log says what it needs', async () => {
  const [ours, device] = [await identity(), await identity({ weak: true })];
  const dialIn = async (tls) => {
    const bridge = await fleet({ accept: 'tls://127.0.0.1:0', tls: { ...ours.files, ca: device.ca, ...tls } });
    bridge.dialIn('ID d\r\n', { ...device.pem, rejectUnauthorized: false, ...onlyVersion('TLSv1') });
    return bridge;
  };
  const refusalWith = async (tls) => (await (await dialIn(tls)).events['upstream:error'].next()).cause.message;
  expect(await refusalWith({})).toContain('set tls.minVersion: TLSv1');
  expect(await refusalWith({ minVersion: 'TLSv1', ciphers: 'AES128-SHA' })).toContain('tls.ciphers');
  expect((await (await dialIn({ minVersion: 'TLSv1' })).joined()).device).toBe('d');
});

describe('as it is written', () => {
  const settingsOf = (tls) => resolved({ upstream: 'tls://a:1', tls }).tls.settings;

  test.each([
    ['TLSv1.0', 'TLSv1'],
    [1, 'TLSv1'],
    ['tls 1.1', 'TLSv1.1'],
    [1.2, 'TLSv1.2'],
    ['TLSv1_3', 'TLSv1.3'],
  ])('minVersion: %s is %s', (minVersion, meant) => expect(settingsOf({ minVersion }).minVersion).toBe(meant));

  test('a security level among the ciphers is kept', () => {
    expect(settingsOf({ minVersion: 'TLSv1', ciphers: 'HIGH:@SECLEVEL=1' }).ciphers).toBe('HIGH:@SECLEVEL=1');
  });

  test.each([
    [{ minVersion: 'SSLv3' }, 'tls.minVersion: Node cannot speak SSL'],
    [{ minVersion: 'TLSv1.4' }, 'write one of TLSv1, TLSv1.1'],
    [{ ciphers: 'aes128-sha' }, 'tls.ciphers: names no cipher'],
    [{ ciphers: ' : ' }, 'tls.ciphers: names no cipher'],
    [{ ciphers: 'TLS_RSA_WITH_AES_128_CBC_SHA' }, "OpenSSL's name"],
    [{ ciphers: 'TLS_AES_128_GCM_SHA256', minVersion: 'TLSv1' }, 'only ciphers of TLSv1.3'],
  ])('%j is refused', (tls, message) => expect(() => settingsOf(tls)).toThrow(message));
});
