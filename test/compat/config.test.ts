import { cpSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { framedBackend } from '../support/backends.js';
import { failure, plain } from '../support/bridge.js';
import { createAuthority } from '../support/certificates.js';
import { tempFolder } from '../support/cli.js';
import { expectAllIn, expectKept, fields } from './compare.js';
import { offeredBy, usedBy } from './options.js';
import { load, spawnCli, startCli } from './public.js';
import { releases, storedFiles, today } from './releases.js';

const ENV = { BACKEND: '127.0.0.1:4001', PASSWORD: 'a\\secret' };

async function read(file) {
  if (file.endsWith('.mjs')) return (await import(pathToFileURL(file).href)).default;
  return parse(readFileSync(file, 'utf8'), { merge: true });
}

/** A copy of a stored file, beside the files that it may name: ca.pem, ca-bridge.pem, ca-bridge.key and jwks.json. */
async function unpack(file) {
  const folder = tempFolder({ 'jwks.json': '{ "keys": [] }' });
  const { ca, issue } = await createAuthority(folder);
  const config = join(folder, basename(file));
  cpSync(file, config);
  return { config, ca, ...(await issue('bridge')) };
}

describe.each(releases)('release $name', (release) => {
  const files = storedFiles(release, 'config');
  const named = files.map((file) => [basename(file), file]);

  test('the stored files use each option, choice, framing and preset in its schema', async () => {
    const offered = offeredBy(await load(release, './schema.json'));
    const landmarks = [
      'limits.queue',
      'authorize=<code>',
      'routes.*.preset=modbus',
      'routes.*.handshake[].expect',
      'routes.*.framing=netstring',
      'routes.*.framing(length).endian=little',
    ];
    expectAllIn(landmarks, offered, 'what the schema was meant to show');
    const used = (await Promise.all(files.map(read))).flatMap((options) => usedBy(options));
    expectAllIn(offered, used, 'options that no file in config/ uses');
  });

  test.each(named)('%s gives the same routes as it did', async (_, file) => {
    const { config } = await unpack(file);
    const check = async (version) => {
      const { code, stdout, stderr } = await spawnCli(version, ['check', '--config', config], { env: ENV }).exited;
      expect(code, `${version.name}: ${stderr}`).toBe(0);
      return parse(stdout).routes;
    };
    const [before, now] = await Promise.all([check(release), check(today)]);
    expect(Object.keys(before).sort()).toEqual(Object.keys((await read(file)).routes).sort());
    // Presets set `replies.settle`, which the release does not have.
    for (const [name, { replies }] of Object.entries(now)) {
      if (replies?.settle === 'off' && !before[name].replies?.settle) delete replies.settle;
    }
    expect(now).toEqual(before);
  });

  test("a file that fitted its schema fits today's, so an editor marks nothing", async () => {
    const observe = async (version) => {
      const fits = new Ajv({ strict: false }).compile(await load(version, './schema.json'));
      const options = await Promise.all(files.map(read));
      return files.filter((_, index) => fits(options[index])).map((file) => basename(file));
    };
    await expectKept(release, observe, ['bridge.yaml', 'cluster.json', 'framings.yaml', 'presets.yaml', 'routes.yaml']);
  });

  // `check` prints only routes, so an option of the bridge that was read and then ignored would pass there.
  test('the options in bridge.yaml take effect as they did', async () => {
    const { config, ca, cert, key } = await unpack(files.find((file) => basename(file) === 'bridge.yaml'));
    const tls = { ca: readFileSync(ca), cert: readFileSync(cert), key: readFileSync(key) };
    const env = { ...ENV, BACKEND: (await framedBackend()).address };
    const observe = async (version) => {
      const bridge = await startCli(version, ['--config', config], { env });
      const url = `${bridge.url}/any/path`;
      const headers = { 'X-Forwarded-For': '127.0.0.9' };
      const client = await plain(url, 'framegate.v1', { ...tls, headers, origin: 'https://app.example.com' });
      const hello = Buffer.from('{"token":"narrow"}');
      client.send(Buffer.concat([Buffer.of(1, ...Array(11).fill(0), hello.length), hello]));
      const terms = JSON.parse((await client.received.next()).subarray(13));
      const [line] = await bridge.printed('stderr', /^.*"client:open".*\n/m);
      const refusal = await failure(plain(url, [], { ...tls, origin: 'https://other.example.com' }));
      return [
        ...fields('terms', terms),
        ...fields('log', JSON.parse(line), ['time', 'id']),
        `another origin: ${/\d+/.exec(refusal.message)}`,
        `without a certificate: ${await plain(url, [], { ca: tls.ca }).then(
          () => 'let in',
          () => 'refused',
        )}`,
      ];
    };
    await expectKept(release, observe, [
      'terms calls=64',
      'terms ping=20000',
      'log route="scale"',
      'log subject="ann"',
      'log address="127.0.0.9"',
      'another origin: 403',
      'without a certificate: refused',
    ]);
  });
});
