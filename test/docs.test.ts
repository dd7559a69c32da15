// The pages that have no suite of their own, and what holds for every page.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect as dial } from 'node:net';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { transform } from 'esbuild';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { parse } from 'yaml';
import { deviceUrl, listDevices } from '../client/devices.js';
import { bridgeSchema } from '../server/config/bridge-schema.js';
import { loadConfigFile } from '../server/config/file.js';
import { routeSchema } from '../server/config/route-schema.js';
import { ERROR_CODES, FramegateError } from '../shared/errors.js';
import { DROP_REASONS } from '../shared/tap.js';
import { framedBackend } from './support/backends.js';
import { heard, sdk, startBridge } from './support/bridge.js';
import { createAuthority } from './support/certificates.js';
import { CLI, runCli, spawnNode, startCli, tempFolder } from './support/cli.js';
import { codeBlock, codeBlocks, runExample } from './support/docs.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const MANUAL = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => /\/.*\.md$/.test(name));
const PAGES = ['README.md', 'examples/README.md', 'docs/README.md', ...MANUAL.map((name) => `docs/${name}`)];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');

const SOURCES = ['shared', 'client', 'server']
  .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((name) => join(top, name)))
  .filter((file) => file.endsWith('.ts'))
  .map(read);

/** The arguments of each `framegate` line in a page's shell blocks. */
const commandsIn = (page) =>
  codeBlocks(page, 'sh')
    .flatMap(({ code }) => [...code.matchAll(/^(?:npx )?framegate\b([^#\n]*)/gm)])
    .map(([, line]) => [...line.matchAll(/'([^']*)'|\S+/g)].map(([word, quoted]) => quoted ?? word));

describe.each(PAGES)('%s', (page) => {
  test('links lead somewhere', () => {
    for (const [, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      expect(existsSync(join(ROOT, target)), target).toBe(true);
      // The tarball holds no other folder.
      if (!page.startsWith('examples/')) expect(target).toMatch(/^(docs\/|README)/);
      if (!anchor) continue;
      const headings = [...read(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
      expect(headings, target).toContain(anchor);
    }
  });

  test.each(codeBlocks(page, 'yaml').filter(({ code }) => /^routes:/m.test(code)))(
    'the config under "$heading" loads',
    async ({ code }) => {
      const folder = tempFolder({ 'scale.yaml': codeBlock('docs/guides/mock.md', 'yaml', 'The recording') });
      const authority = await createAuthority(folder);
      const files = { ca: authority.ca, ...(await authority.issue('bridge')) };
      for (const [, name] of code.matchAll(/\$\{(\w+)\}/g)) vi.stubEnv(name, 'x'.repeat(32));
      onTestFinished(() => vi.unstubAllEnvs());
      writeFileSync(
        join(folder, 'a.yaml'),
        code.replace(/\b(ca|cert|key): [^\s,}]+/g, (_, name) => `${name}: ${files[name]}`),
      );
      const { config } = await loadConfigFile(join(folder, 'a.yaml'));
      expect([[...config.routes.keys()], config.warnings]).toEqual([
        Object.keys(parse(code.replace(/\$\{\w+\}/g, 'x')).routes),
        [],
      ]);
    },
  );
});

test('the manual lists every page, option and error', () => {
  for (const page of MANUAL) expect(read('docs/README.md')).toContain(`](${page})`);
  for (const key of Object.keys({ ...routeSchema.shape, ...bridgeSchema.shape }))
    expect(read('docs/reference/configuration.md')).toContain(`\`${key}\``);
  for (const [index, code] of ERROR_CODES.entries())
    expect(read('docs/reference/sdk.md')).toContain(`| ${index + 1} | \`${code}\` |`);
});

test('the page on the tap has every reason for a drop', () => {
  for (const reason of Object.keys(DROP_REASONS)) expect(read('docs/guides/watching.md')).toContain(`\`${reason}\``);
});

test('the architecture page names only code that exists, and every folder of the server', () => {
  const page = read('docs/reference/architecture.md');
  const members = [...page.matchAll(/`([A-Z]\w+)\.(\w+)`/g)];
  expect(members.length).toBeGreaterThan(10);
  for (const [name, type, member] of members) {
    const source = SOURCES.find((text) => new RegExp(`(class|interface) ${type}\\b`).test(text));
    expect(source, name).toMatch(new RegExp(`^  (\\w+ )*${member}\\(`, 'm'));
  }
  for (const [, path] of page.matchAll(/`((?:server|shared|client|test)\/[\w./-]*)`/g))
    expect(existsSync(join(ROOT, path)), path).toBe(true);
  for (const folder of readdirSync(join(ROOT, 'server')).filter((name) => !name.includes('.')))
    expect(page).toContain(`| \`${folder}/\` |`);
});

describe('against the demo', () => {
  const demo = () => startCli(['demo', '--listen', '127.0.0.1:0']);
  const shape = (text) => text.replace(/ +[\d.]+ (k?g)$/, ' N $1');

  const under = (page, title) => codeBlocks(page, 'js').filter(({ heading }) => heading === title);

  test.each([
    ...['README.md', 'docs/reference/sdk.md'].flatMap((page) => codeBlocks(page, 'js')),
    ...under('docs/guides/web-apps.md', 'From an https page'),
    ...under('docs/guides/other-clients.md', 'Clients without the SDK'),
  ])('the example under "$heading" prints what it says', async ({ code }) => {
    const printed = await runExample(code, (await demo()).ws, { FramegateError, WebSocket });
    // A comment in lower case explains; any other is the output.
    const expected = [...code.matchAll(/console\.log\(.*\/\/ ([A-Z].*)$/gm)].map(([, output]) => shape(output));
    expect(expected).not.toEqual([]);
    for (const output of expected) while (shape(await printed.next()) !== output);
  });

  test('the tap shows its frames, and what it saves plays under the config of the manual', async () => {
    const [serve] = commandsIn('docs/guides/watching.md');
    const { ws } = await startCli([...serve, '--listen', '127.0.0.1:0']);
    const cwd = tempFolder({ 'framegate.yaml': codeBlock('docs/guides/mock.md', 'yaml', 'Working with no device') });
    const args = commandsIn('docs/guides/mock.md')[0].map((arg) => arg.replace('ws://127.0.0.1:8080', ws));
    const tap = spawnNode([CLI, ...args], { cwd });
    await tap.printed('stderr', /^watching/);
    const weight = await (await sdk(`${ws}/scale`)).request('SI');
    await tap.printed('stdout', / message .*\n/);
    tap.kill('SIGINT');
    const outline = (text) =>
      text
        .replace(/\(.*\)/g, '()')
        .replace(/\w+-([cs])\d+/g, '$1')
        .replace(/ *\d[\d.:]*/g, ' N');
    const printed = outline((await tap.exited).stdout).split('\n');
    expect(printed).toEqual(
      expect.arrayContaining(outline(codeBlock('docs/guides/watching.md', 'text', 'Watching traffic')).split('\n')),
    );
    const mocked = await startCli(['--listen', '127.0.0.1:0'], { cwd, env: { SCALE: 'mock:scale.yaml' } });
    expect(await (await sdk(`${mocked.ws}/scale`)).request('SI')).toBe(weight);
  });

  test('the send commands get their replies', async () => {
    const { ws } = await demo();
    const sends = commandsIn('docs/reference/cli.md').filter(([name]) => name === 'send');
    const results = await Promise.all(
      sends.map((args) => runCli(args.map((arg) => arg.replace('ws://127.0.0.1:8080', ws)))),
    );
    expect(results.map(({ stdout }) => stdout)).toEqual(
      [/^S S /, /^000100000005010302/].map((reply) => expect.stringMatching(reply)),
    );
  });
});

test("the README's detect command leads to a config that works", async () => {
  const device = await framedBackend((_text, reply) => reply(`S S ${100 + device.frames.items.length}.00 g`));
  const args = commandsIn('README.md').find(([name]) => name === 'detect');
  const { stdout } = await runCli(args.with(1, device.address));
  const yaml = /^routes:\n(?: .*\n?)+/m.exec(stdout)[0];
  const bridge = await startCli(['--listen', '127.0.0.1:0'], { cwd: tempFolder({ 'framegate.yaml': yaml }) });
  expect(await (await sdk(`${bridge.ws}/${Object.keys(parse(yaml).routes)[0]}`)).request('SI')).toBe('S S 104.00 g');
});

test("the README's steps lead from a route to a typed call, which the troubleshooting page's tap shows", async () => {
  const heading = 'From your device to a typed call';
  const device = await framedBackend((_text, reply) =>
    ['W 99.00 g', 'S S     100.00 g'].forEach((line) => void reply(line)),
  );
  const paths = { 'framegate/client': [join(ROOT, 'client/index.ts')] };
  const compilerOptions = {
    strict: true,
    module: 'NodeNext',
    target: 'ES2022',
    lib: ['ES2023', 'DOM'],
    types: [],
    noEmit: true,
    paths,
  };
  const page = codeBlock('README.md', 'ts', heading);
  const cwd = tempFolder({
    'framegate.yaml': codeBlock('README.md', 'yaml', heading).replace('192.0.2.10:4001', device.address),
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'page.ts': page,
  });
  const [serve, watch] = commandsIn('docs/start/troubleshooting.md');
  const { ws } = await startCli([...serve, '--listen', '127.0.0.1:0'], { cwd });
  const start = (args) => spawnNode([CLI, ...args.map((arg) => arg.replace('ws://127.0.0.1:8080', ws))], { cwd });
  const tap = start(watch);
  await tap.printed('stderr', /^watching/);
  const [send, [types, , declarations]] = commandsIn('README.md').slice(-2);
  expect(JSON.parse((await start(send).exited).stdout)).toEqual({ status: 'S', weight: 100, unit: 'g' });
  await tap.printed('stdout', / reply /);
  writeFileSync(join(cwd, declarations), (await start([types]).exited).stdout);
  const compiled = await spawnNode([join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd }).exited;
  expect(compiled).toMatchObject({ code: 0, stdout: '' });
  const printed = await runExample((await transform(page, { loader: 'ts' })).code, ws);
  expect(page).toContain(`// ${await printed.next()}\n`);
});

test('the troubleshooting page quotes only messages that exist', () => {
  const spans = [...read('docs/start/troubleshooting.md').matchAll(/`([^`\n]+)`/g)].map(([, span]) => span);
  const quotes = spans.filter((span) => /^(?!framegate)[a-z]+ [\w .,']+$/.test(span));
  expect(quotes.length).toBeGreaterThan(10);
  expect(quotes.filter((quote) => !SOURCES.some((source) => source.includes(quote)))).toEqual([]);
});

test('the HOST:PORT command serves its backend', async () => {
  const backend = await framedBackend(undefined, { framing: { type: 'length', size: 2 } });
  const bridge = await startCli([
    ...commandsIn('docs/reference/cli.md')[0].with(0, backend.address),
    '--listen',
    '127.0.0.1:0',
  ]);
  expect([await (await sdk(bridge.ws)).request('é'), backend.frames.items]).toEqual(['é', ['\xe9']]);
});

test("the handshake function answers a projector's challenge", async () => {
  const digest = createHash('md5').update('498e4a67secret').digest('hex');
  const projector = await framedBackend(
    (text, reply, socket) => {
      socket.trusted ||= text.startsWith(digest);
      reply(socket.trusted ? '%1POWR=1' : 'PJLINK ERRA');
    },
    { framing: { type: 'delimiter', end: '\r' }, onSocket: (socket) => socket.reply('PJLINK 1 498e4a67') },
  );
  const module = codeBlock('docs/guides/connecting.md', 'js', 'Handshakes').replace(
    '192.0.2.30:4352',
    projector.address,
  );
  const bridge = await startCli(['-c', 'a.mjs', '-l', '127.0.0.1:0'], {
    cwd: tempFolder({ 'a.mjs': module }),
    env: { PJLINK_PASSWORD: 'secret' },
  });
  expect(await (await sdk(`${bridge.ws}/projector`)).request('%1POWR ?')).toBe('%1POWR=1');
});

test('the devices example asks a meter, and hears its readings and those of a meter that has left', async () => {
  const { meters } = parse(codeBlocks('docs/guides/devices.md', 'yaml')[0].code).routes;
  const bridge = await startBridge({
    routes: { meters: { ...meters, accept: 'tcp://127.0.0.1:0', from: ['127.0.0.0/8'] } },
  });
  const port = Number(bridge.addresses.meters.split(':')[1]);
  const changes = heard(await sdk(`${bridge.ws}/meters`, { codec: 'json' }));
  dial(port, '127.0.0.1').end('HELLO m0\r\n').resume();
  await changes.reach(2);
  const printed = await runExample(codeBlock('docs/guides/devices.md', 'js', 'From a page'), bridge.ws, {
    deviceUrl,
    listDevices,
  });
  expect(await printed.next()).toBe('m0 HELLO m0');
  const meter = dial(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void meter.destroy());
  meter.on('data', () => meter.write('READING 7\r\n42\r\n')).write('HELLO m1\r\n');
  expect(await printed.reach(4)).toEqual(['m0 HELLO m0', 'm1 HELLO m1', 'm1 READING 7', 'm1 42']);
});
