import { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { watchFiles } from '../../../server/cli/watch.js';
import { loadConfigFile } from '../../../server/config/file.js';
import { readNamedFile, withFileScope } from '../../../server/config/named-files.js';
import { framedBackend, Log } from '../../support/backends.js';
import { sdk, startBridge } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { runCli, startCli, tempFolder } from '../../support/cli.js';
import { http } from '../../support/transports.js';
import { newKey } from '../access/jwt.js';

const withRoute = (name, more = '') => `routes: { ${name}: { upstream: '127.0.0.1:1'${more} } }`;

/** Watches `folder/a.yaml` with no delay. `loads` logs each reload's routes or its error, and `rest()` lets ten polls pass. */
async function watching(folder, onPoll = () => {}) {
  const [loads, polls] = [new Log(), new Log()];
  let stamps = new Map();
  const load = () => {
    stamps = new Map();
    return loadConfigFile(join(folder, 'a.yaml'), {}, stamps).then(
      ({ config }) => [...config.routes.keys()].join(),
      ({ message }) => message,
    );
  };
  await load();
  const stop = new AbortController();
  const lastRead = () => {
    polls.add(onPoll());
    return stamps;
  };
  const ended = watchFiles(lastRead, async () => loads.add(await load()), stop.signal, 1);
  onTestFinished(() => {
    stop.abort();
    return ended;
  });
  return { loads, rest: () => polls.reach(polls.items.length + 20) };
}

test('each way of saving makes one reload, and a broken or missing file one refusal', async () => {
  const folder = tempFolder({ 'a.yaml': withRoute('first') });
  const [file, draft] = [join(folder, 'a.yaml'), join(folder, 'draft')];
  const { loads, rest } = await watching(folder);
  const rename = (name) => {
    writeFileSync(draft, withRoute(name));
    renameSync(draft, file);
  };
  for (const [save, expected] of [
    [() => writeFileSync(file, withRoute('written')), /^written$/],
    [() => rename('renamed'), /^renamed$/],
    [() => rename('twice00'), /^twice00$/],
    [() => rmSync(file), /ENOENT/],
    [() => writeFileSync(file, withRoute('half').slice(0, 20)), /a\.yaml:1/],
    [() => writeFileSync(file, withRoute('mended')), /^mended$/],
  ]) {
    await rest();
    save();
    expect(await loads.next()).toMatch(expected);
  }
  writeFileSync(draft, 'another file');
  await rest();
  expect(loads.items).toHaveLength(6);
});

test('a burst of saves is loaded once it is over', async () => {
  const folder = tempFolder({ 'a.yaml': withRoute('r') });
  let name = 'r';
  const save = () => {
    if (name.length === 10) return;
    name += 'r';
    writeFileSync(join(folder, 'a.yaml'), withRoute(name));
  };
  expect(await (await watching(folder, save)).loads.next()).toBe('r'.repeat(10));
});

test("a ConfigMap's swap of a linked folder is followed", async () => {
  const folder = tempFolder();
  const publish = (version) => {
    mkdirSync(join(folder, version));
    writeFileSync(join(folder, version, 'a.yaml'), withRoute(version));
    symlinkSync(join(folder, version), join(folder, 'draft'), 'junction');
    renameSync(join(folder, 'draft'), join(folder, '..data'));
  };
  publish('v1');
  symlinkSync(join('..data', 'a.yaml'), join(folder, 'a.yaml'));
  const { loads } = await watching(folder);
  for (const version of ['v2', 'v3']) {
    publish(version);
    expect(await loads.next()).toBe(version);
  }
});

test('a named file is awaited, followed, and let go once it is not named', async () => {
  const folder = tempFolder({ 'a.yaml': withRoute('r') });
  const { ca } = await createAuthority(folder);
  const named = join(folder, 'later', 'ca.pem');
  const { loads, rest } = await watching(folder);
  writeFileSync(
    join(folder, 'a.yaml'),
    "routes: { secure: { upstream: 'tls://127.0.0.1:1', tls: { ca: later/ca.pem } } }",
  );
  expect(await loads.next()).toMatch(/tls\.ca: ENOENT/);
  // A folder in its place can be looked at and not read, as a locked file can.
  mkdirSync(named, { recursive: true });
  await rest();
  rmSync(named, { recursive: true });
  copyFileSync(ca, named);
  expect(await loads.next()).toBe('secure');
  writeFileSync(named, 'damaged');
  expect(await loads.next()).toMatch(/no PEM certificate/);
  writeFileSync(join(folder, 'a.yaml'), withRoute('plain'));
  expect(await loads.next()).toBe('plain');
  rmSync(named);
  await rest();
  expect(loads.items).toHaveLength(4);
});

test("a named file is found from the config file's folder, and its content decides whether a route has changed", async () => {
  const folder = tempFolder({ 'named.txt': 'text' });
  expect(String(withFileScope({ folder }, () => readNamedFile('named.txt')))).toBe('text');
  expect(() => readNamedFile('named.txt')).toThrow('ENOENT');

  const { ca } = await createAuthority(folder);
  const { cert, key } = await (await createAuthority(folder, 'own')).issue('bridge');
  const options = { log: 'silent', routes: { r: { accept: 'tls://127.0.0.1:0', tls: { ca, cert, key } } } };
  const bridge = await startBridge(options);
  const list = await sdk(`${bridge.ws}/r`, { reconnect: false });
  writeFileSync(ca, readFileSync(ca));
  await bridge.reload(options);
  expect(await bridge.metric('clients')).toBe(1);
  await createAuthority(folder);
  await bridge.reload(options);
  expect(await list.states.next()).toBe('closed CLOSED');
});

test('under --watch, a new certificate and a new key set take effect, though the options are the same', async () => {
  const [oldKey, freshKey] = [await newKey('old'), await newKey('fresh')];
  const keySet = ({ jwk }) => JSON.stringify({ keys: [jwk] });
  const folder = tempFolder({ 'keys.json': keySet(oldKey) });
  const renew = async () => {
    const authority = await createAuthority(folder);
    await authority.issue('bridge');
    return readFileSync(authority.ca);
  };
  await renew();
  const config = {
    listen: 0,
    http: true,
    tls: { cert: 'ca-bridge.pem', key: 'ca-bridge.key' },
    auth: { jwt: { jwks: 'keys.json' } },
    routes: { r: { upstream: (await framedBackend()).address } },
  };
  writeFileSync(join(folder, 'a.json'), JSON.stringify(config));
  const cli = await startCli([join(folder, 'a.json'), '--watch']);
  const ca = await renew();
  await cli.printed('stderr', /"reloaded"/);
  const call = async (key) => (await http(`${cli.http}/r?token=${await key.sign()}`, { method: 'POST', ca })).status;
  expect([await call(oldKey), await call(freshKey)]).toEqual([200, 401]);
  writeFileSync(join(folder, 'keys.json'), keySet(freshKey));
  await cli.printed('stderr', /"reloaded".*"reloaded"/s);
  expect([await call(oldKey), await call(freshKey)]).toEqual([401, 200]);
  cli.kill('SIGTERM');
  expect((await cli.exited).code).toBe(0);
});

test('--watch needs a file', async () => {
  expect(await runCli(['127.0.0.1:1', '--watch'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('config file'),
  });
});
