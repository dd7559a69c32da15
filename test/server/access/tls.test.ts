import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { failure, startBridge } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { bareSocket, TRANSPORTS, visit } from '../../support/transports.js';
import { once } from '../../support/waits.js';

const read = (files) => Object.fromEntries(Object.entries(files).map(([name, path]) => [name, readFileSync(path)]));

async function setUp(optionsFor) {
  const folder = tempFolder();
  const [ours, theirs] = [await createAuthority(folder, 'ours'), await createAuthority(folder, 'theirs')];
  const files = await ours.issue('bridge');
  const backend = await framedBackend();
  const base = { log: 'silent', socketIo: true, routes: { r: { upstream: backend.address } } };
  const bridge = await startBridge({ ...base, ...optionsFor(files, ours.ca) });
  return {
    ...{ folder, ours, theirs, files, backend, bridge },
    reload: (tls) => bridge.reload({ ...base, tls }),
    anonymous: read({ ca: ours.ca }),
    member: read({ ca: ours.ca, ...(await ours.issue('member')) }),
    outsider: read({ ca: ours.ca, ...(await theirs.issue('outsider')) }),
  };
}

test.each(TRANSPORTS)('over %s, tls.ca lets in only certificates that it signed', async (transport) => {
  const { bridge, backend, anonymous, member, outsider } = await setUp((files, ca) => ({ tls: { ...files, ca } }));
  for (const tls of [anonymous, outsider])
    expect((await visit(transport, bridge.http, { tls })).refused).toBe('no connection');
  expect(await (await visit(transport, bridge.http, { tls: member })).ask('in')).toBe('in');
  expect(backend.sockets.items).toHaveLength(1);
});

test("over TLS, the bridge's own origin is the https one", async () => {
  const { bridge, anonymous } = await setUp((tls) => ({ tls, auth: { tokens: ['t'] } }));
  const from = (Origin) => {
    const tls = { ...anonymous, servername: 'localhost' };
    return visit('sdk', bridge.http, { tls, token: 't', headers: { Origin, Host: 'bridge.test' } });
  };
  expect((await from('http://bridge.test')).refused).toBe(403);
  expect(await (await from('https://bridge.test')).ask('in')).toBe('in');
});

test('a reload renews the certificate, and clients stay', async () => {
  const { bridge, ours, files, anonymous, reload } = await setUp((tls) => ({ tls }));
  const client = await visit('sdk', bridge.http, { tls: anonymous });
  const renewed = read(await ours.issue('renewed'));
  writeFileSync(files.cert, renewed.cert);
  expect((await failure(reload(files))).code).toBe('BAD_CONFIG');
  writeFileSync(files.key, renewed.key);
  await reload(files);
  const socket = connect({ host: '127.0.0.1', port: Number(new URL(bridge.http).port), ...anonymous });
  await once(socket, 'secureConnect');
  expect(socket.getPeerCertificate().subject.CN).toBe('renewed');
  socket.destroy();
  expect(await client.ask('x')).toBe('x');
});

test('a reload that adds an authority keeps clients, and one that drops theirs ends them for good', async () => {
  const { bridge, folder, ours, theirs, files, member, outsider, reload } = await setUp((own, ca) => ({
    tls: { ...own, ca },
  }));
  const client = await visit('sdk', bridge.http, { tls: member });
  const both = join(folder, 'both.pem');
  writeFileSync(both, `${readFileSync(theirs.ca)}${readFileSync(ours.ca)}`);
  await reload({ ...files, ca: both });
  expect(await client.ask('x')).toBe('x');
  const earlier = connect({ host: '127.0.0.1', port: Number(new URL(bridge.http).port), ...member }).on(
    'error',
    () => {},
  );
  const [session] = await once(earlier.resume(), 'session');
  expect(await (await visit('sdk', bridge.http, { tls: { ...member, session } })).ask('x')).toBe('x');

  await reload({ ...files, ca: theirs.ca });
  await client.ended;
  for (const tls of [member, { ...member, session }])
    expect((await visit('sdk', bridge.http, { tls })).refused).toBe('no connection');
  expect(await (await visit('sdk', bridge.http, { tls: outsider })).ask('in')).toBe('in');
});

test('a reload turns TLS on, and then client certificates, on the same port', async () => {
  const { bridge, ours, files, anonymous, member, reload } = await setUp(() => ({}));
  const early = await visit('sdk', bridge.http);
  await reload(files);
  expect(bridge.url).toBe(bridge.http.replace('http', 'https'));
  const later = await visit('sdk', bridge.url, { tls: anonymous });
  expect([await early.ask('a'), await later.ask('b')]).toEqual(['a', 'b']);
  await reload({ ...files, ca: ours.ca });
  await Promise.all([early.ended, later.ended]);
  expect(await (await visit('sdk', bridge.url, { tls: member })).ask('in')).toBe('in');
});

test('a socket that never begins its handshake is closed', async () => {
  const { bridge } = await setUp((tls) => ({ tls, limits: { admission: 100 } }));
  expect(await (await bareSocket(bridge.http)).ended).toBe('');
});
