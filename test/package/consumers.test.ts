// Both packages, packed and installed once, under the tools that their users have.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { installFromNpm } from '../interop/installed.js';
import { installNode } from '../node/runtimes.js';
import { serveOn } from '../node/serve.js';
import { framedBackend, rawBackend } from '../support/backends.js';
import { sdk } from '../support/bridge.js';
import { spawnNode, startCli } from '../support/cli.js';
import { codeBlock } from '../support/docs.js';
import { filesOf, filesWithTraces } from './contents.js';
import { bundle, compile, OWN_TYPESCRIPT, SDK_BUDGET } from './tools.js';
import { ROOT, run, serve, snapshot } from './workshop.js';

const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const JEST = '30.5.2';
/** The last that cannot `require` an ES module. */
const OLD_NODE = '20.18.3';
const NODE_WITH_WEBSOCKET = '22.23.3';
const EXPRESS_4 = ['express@4.22.3', '@types/express@4.17.25'];
const WS = join(ROOT, 'node_modules/ws');

let workshop = '';
/** Each package's app is in a folder with its name. */
const at = (...parts) => join(workshop, ...parts);
const tarball = (name) => at(`${name}-${version}.tgz`);
const forClientPackage = (source) =>
  source
    .replaceAll('framegate/client', 'framegate-client')
    .replace(/framegate\/(devices|layout)/g, 'framegate-client/$1');

async function createApp(name, packages, adapt = (source) => source) {
  const consumer = join(ROOT, 'test/package/consumer');
  cpSync(consumer, at(name), { recursive: true });
  for (const file of filesOf(consumer)) writeFileSync(at(name, file), adapt(readFileSync(at(name, file), 'utf8')));
  writeFileSync(at(name, 'package.json'), '{ "private": true, "type": "module" }');
  await run(at(name), 'npm', 'install', ...packages);
}

beforeAll(async () => {
  workshop = mkdtempSync(join(tmpdir(), 'framegate-'));
  await snapshot(at('source'));
  // First, so that it meets a tree with no dependencies and no build.
  await run(at('source'), 'npm', 'run', 'pack:client', '--', '--pack-destination', workshop);
  await run(at('source'), 'npm', 'pack', '--pack-destination', workshop);
  await createApp('framegate', [tarball('framegate'), tarball('framegate-client'), ...EXPRESS_4]);
  await createApp('framegate-client', [tarball('framegate-client')], forClientPackage);
  // Above both apps, which must hold only what was installed into them.
  mkdirSync(at('node_modules'));
  for (const name of ['jest', 'jest-environment-jsdom'])
    symlinkSync(await installFromNpm(name, JEST), at('node_modules', name));
  await Promise.all([OLD_NODE, NODE_WITH_WEBSOCKET].map(installNode));
});
afterAll(() => rmSync(workshop, { recursive: true, force: true }));

/** What the tests in consumer/commonjs/ read from their environment. */
async function peers(name) {
  const { address } = await rawBackend((socket) => socket.pipe(socket));
  const bridge = await serveOn(process.execPath, { routes: { r: { upstream: address } } });
  return { UPSTREAM: address, BRIDGE: bridge.ws, ...(name === 'framegate-client' && { WS }) };
}

describe.each([
  {
    name: 'framegate',
    entry: 'framegate/client',
    suites: { jsdom: ['sdk', 'framing'], node: ['sdk', 'framing', 'bridge'] },
  },
  { name: 'framegate-client', entry: 'framegate-client', suites: { jsdom: ['sdk'], node: ['sdk'] } },
])('$name', ({ name, entry, suites }) => {
  const check = (tool, ...flags) => run(workshop, join(ROOT, 'node_modules/.bin', tool), tarball(name), ...flags);

  test('publint has nothing to say', async () => {
    expect(await check('publint', '--strict')).toContain('All good!');
  });

  test('attw finds no problem under any resolution', async () => {
    const { analysis } = JSON.parse(await check('attw', '--profile', 'strict', '--format', 'json'));
    const { exports } = JSON.parse(readFileSync(at(name, 'node_modules', name, 'package.json'), 'utf8'));
    expect([Object.keys(analysis.entrypoints), analysis.problems]).toEqual([Object.keys(exports), []]);
  });

  test.each(['node', 'jsdom'])(
    'Jest requires it in its %s environment, with no config or flag',
    async (environment) => {
      const cwd = at(name, `jest-${environment}`);
      mkdirSync(cwd);
      writeFileSync(join(cwd, 'package.json'), '{}');
      for (const suite of suites[environment]) {
        const source = readFileSync(at(name, `commonjs/${suite}.test.js`), 'utf8');
        writeFileSync(join(cwd, `${suite}.test.js`), `/** @jest-environment ${environment} */\n${source}`);
      }
      const env = { ...(await peers(name)), TMPDIR: workshop };
      const { code, stderr } = await spawnNode([at('node_modules/jest/bin/jest.js')], { cwd, env }).exited;
      expect(stderr).toContain(`Test Suites: ${suites[environment].length} passed`);
      expect(code).toBe(0);
    },
  );

  test.each(suites.node)(`Node ${OLD_NODE} requires it: %s`, async (suite) => {
    const options = { cwd: at(name), env: await peers(name), execPath: await installNode(OLD_NODE) };
    const { code, stdout, stderr } = await spawnNode([`commonjs/${suite}.test.js`], options).exited;
    expect(stdout).toMatch(/# pass [1-9]\d*\n# fail 0\n/);
    expect([code, stderr]).toEqual([0, '']);
  });

  test.each([
    ['5.0.4', 'CommonJS', 'node10', 'commonjs/sdk.ts'],
    ['5.0.4', 'ESNext', 'bundler', 'browser.ts'],
    ['5.9.3', 'CommonJS', 'node10', 'commonjs/sdk.ts'],
    ['5.9.3', 'Node16', 'node16', 'commonjs/sdk.ts browser.ts'],
    [OWN_TYPESCRIPT, 'Node16', 'node16', 'commonjs/sdk.ts browser.ts'],
    [OWN_TYPESCRIPT, 'Preserve', 'bundler', 'commonjs/sdk.ts browser.ts'],
  ])("the SDK's types hold under TypeScript %s, as %s with %s", async (typescript, module, moduleResolution, files) => {
    const options = { module, moduleResolution, lib: ['ES2022', 'DOM'], types: [], noEmit: true };
    const read = await compile(at(name), files.split(' '), options, typescript);
    expect(read).toContain(`node_modules/${name}/dist/types/client/types.d.ts`);
  });

  test("the SDK adds no more to a user's bundle than the file that a bridge serves, or than 6 KiB", async () => {
    const [{ contents }] = (await bundle(at(name), `export * from '${entry}';`)).outputFiles;
    const served = readFileSync(at('framegate/node_modules/framegate/dist/browser/client.js'));
    expect(contents.length).toBeLessThanOrEqual(served.length);
    expect(gzipSync(contents, { level: 9 }).length).toBeLessThanOrEqual(SDK_BUDGET);
  });

  test('a bundler takes the ES modules for require too', async () => {
    const { metafile } = await bundle(at(name), `console.log(require('${entry}'), require('${name}/layout'));`);
    const others = Object.keys(metafile.inputs).filter((input) => !new RegExp(`/${name}/dist/.*\\.js$`).test(input));
    expect(others).toEqual(['<stdin>']);
  });

  test('a bundler that does not know the module condition can bundle the CommonJS build for browsers', async () => {
    const { metafile, warnings } = await bundle(at(name), `console.log(require('${entry}'));`, { conditions: [] });
    expect(Object.keys(metafile.inputs)).toContainEqual(expect.stringMatching(/\/client\.cjs$/));
    expect(warnings).toEqual([]);
  });

  test('a bundler drops an entry point that is imported and not used', async () => {
    const { outputFiles } = await bundle(at(name), `import { createLayout } from '${name}/layout';`);
    expect(outputFiles[0].text).not.toContain('charset');
  });
});

describe('the bridge in a CommonJS app, with Express 4 and its types', () => {
  const common = { lib: ['ES2023'], types: ['node'], esModuleInterop: true };

  test.each([
    ['5.9.3', 'CommonJS', 'node10'],
    [OWN_TYPESCRIPT, 'Node16', 'node16'],
  ])('compiles under TypeScript %s, as %s with %s, and runs', async (typescript, module, moduleResolution) => {
    const files = ['commonjs/express.ts', 'commonjs/mixed.ts'];
    const read = await compile(at('framegate'), files, { ...common, module, moduleResolution }, typescript);
    expect(read.match(/@types\/express\/index\.d\.ts/g), 'the types of Express 4 and 5').toHaveLength(2);

    const { address } = await framedBackend();
    const url = await serve(at('framegate'), await installNode(OLD_NODE), 'commonjs/express.js', address);
    expect(await (await sdk(`${url}/tcp/r`)).request('hello')).toBe('hello');
    const pages = {
      '/tcp/healthz': 'ok',
      '/tcp/client.js': 'FramegateError',
      '/tcp/metrics': '# TYPE',
      '/tcp/routes': '"name":"r"',
      '/tcp': 'console.js',
      '/tcp/own': 'own',
      '/tcp/after': 'after',
      '/guarded/healthz': 'Unauthorized',
      '/guarded/healthz?key=1': 'ok',
      '/nested/healthz': 'ok',
    };
    for (const [path, text] of Object.entries(pages)) {
      const page = await (await fetch(url + path)).text();
      expect(page, path).toContain(text);
      expect(page, path).not.toContain('Cannot GET');
    }
  });
});

test('instanceof FramegateError holds across packages, entry points and formats', async () => {
  const report = JSON.parse(await run(at('framegate'), process.execPath, 'copies.js'));
  // One for each package in each format, and one more in the SDK's own ES module.
  expect(report).toEqual({ copies: 5, misjudged: [] });
});

test("the manual's React hook compiles", async () => {
  writeFileSync(at('framegate-client/use-route.ts'), codeBlock('docs/guides/web-apps.md', 'ts', 'React'));
  const paths = { react: [join(ROOT, 'node_modules/@types/react')] };
  const options = {
    module: 'ESNext',
    moduleResolution: 'bundler',
    lib: ['ES2022', 'DOM'],
    types: [],
    noEmit: true,
    paths,
  };
  expect(await compile(at('framegate-client'), ['use-route.ts'], options)).toContain('@types/react/index.d.ts');
});

describe('npm run pack:client', () => {
  const installed = (...parts) => at('framegate-client/node_modules/framegate-client', ...parts);

  test('writes to the root of the project unless it is told otherwise, and leaves git nothing to report', async () => {
    await run(at('source'), 'npm', 'run', 'pack:client');
    expect(readFileSync(at(`source/framegate-client-${version}.tgz`))).toEqual(
      readFileSync(tarball('framegate-client')),
    );
    expect(await run(at('source'), 'git', 'status', '--porcelain')).toBe('');
  });

  test('its package installs alone, holds nothing of the bridge, and names no registry or path', async () => {
    expect(readdirSync(installed('..')).filter((name) => !name.startsWith('.'))).toEqual(['framegate-client']);
    const files = filesOf(installed());
    expect(files.filter((file) => !file.startsWith('dist/')).sort()).toEqual(['LICENSE', 'README.md', 'package.json']);
    expect(files.filter((file) => /server|framing|console|node/.test(file))).toEqual([]);
    expect(await filesWithTraces(installed(), workshop)).toEqual([]);
  });

  test("its README's examples run, the first with Node's own WebSocket and the second with ws", async () => {
    const demo = await startCli(['demo', '--listen', '127.0.0.1:0']);
    const examples = [...readFileSync(installed('README.md'), 'utf8').matchAll(/```js\n(.*?)```/gs)];
    const apps = [
      { cwd: at('framegate-client'), execPath: await installNode(NODE_WITH_WEBSOCKET) },
      { cwd: at('framegate'), execPath: await installNode(OLD_NODE) },
    ];
    expect(examples).toHaveLength(apps.length);
    for (const [index, [, example]] of examples.entries()) {
      const script = example.replace('ws://127.0.0.1:8080', demo.ws);
      expect(script).toContain(demo.ws);
      const { exited } = spawnNode(['--input-type=module', '-e', script], apps[index]);
      expect(await exited).toEqual({ code: 0, stdout: 'HELLO\n', stderr: '' });
    }
  });
});
