import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { filesOf, filesWithTraces } from './contents.js';
import { bundle, compile, SDK_BUDGET } from './tools.js';
import { run, serve, snapshot } from './workshop.js';

let workshop = '';
const at = (...parts) => join(workshop, ...parts);
beforeAll(async () => {
  workshop = mkdtempSync(join(tmpdir(), 'framegate-'));
  await snapshot(at('source'));
});
afterAll(() => rmSync(workshop, { recursive: true, force: true }));

async function pack() {
  const printed = await run(at('source'), 'npm', 'pack', '--pack-destination', workshop);
  return at(printed.trim().split('\n').at(-1));
}

const replying = () => framedBackend((text, reply) => reply(`re ${text}`));

describe.each([
  ['tarball', pack],
  ['git', () => `git+${pathToFileURL(at('source'))}`],
])('installed into an empty folder from %s', (name, locate) => {
  const inApp = (...parts) => at(name, ...parts);
  const command = () => inApp('node_modules/.bin/framegate');

  beforeAll(async () => {
    mkdirSync(inApp());
    writeFileSync(inApp('package.json'), '{ "private": true, "type": "module" }');
    await run(inApp(), 'npm', 'install', await locate());
    cpSync(new URL('consumer', import.meta.url), inApp(), { recursive: true });
  });

  test('the command relays a request', async () => {
    const url = await serve(inApp(), command(), (await replying()).address, '--listen', '127.0.0.1:0');
    expect(await run(inApp(), command(), 'send', `${url}/r`, 'hello')).toBe('re hello\n');
  });

  test('the command serves the console, with every file that it links to', async () => {
    const url = await serve(inApp(), command(), 'demo', '--listen', '127.0.0.1:0');
    const page = await (await fetch(url)).text();
    const links = [...page.matchAll(/<(?:script|link|img)\b[^>]*\b(?:src|href)="([^"]+)"/g)].map(([, link]) => link);
    expect(links).toContainEqual(expect.stringContaining('console.js'));
    for (const link of links) expect((await fetch(new URL(link, url))).status, link).toBe(200);
  });

  test('the command serves the SDK as one module, of at most 6 KiB gzipped', async () => {
    const url = await serve(inApp(), command(), (await replying()).address, '--listen', '127.0.0.1:0');
    const source = await (await fetch(`${url}/client.js`)).text();
    writeFileSync(inApp('served.js'), source);
    const script = "console.log(Object.keys(await import('./served.js')).join())";
    expect(await run(inApp(), process.execPath, '--input-type=module', '-e', script)).toBe('FramegateError,connect\n');
    expect(gzipSync(source, { level: 9 }).length).toBeLessThanOrEqual(SDK_BUDGET);
  });

  test('a Node program type-checks, uses every entry point, and needs no WebSocket of its own', async () => {
    await compile(inApp(), ['server.ts'], { module: 'NodeNext', lib: ['ES2023'], types: ['node'] });
    const report = await run(inApp(), process.execPath, 'server.js', (await replying()).address);
    expect(JSON.parse(report)).toEqual({
      reply: 're hello',
      frame: [0, 1, 7],
      record: [0x8b, 0x9e, 0x21],
      device: '/r/a%2Fb',
      schema: expect.arrayContaining(['routes', 'listen']),
      errors: ['BAD_CONFIG', 'BAD_CONFIG', 'BAD_PAYLOAD', 'BAD_FRAME'],
    });
  });

  test("a page's types follow its codec, and need nothing from Node", async () => {
    const options = { module: 'ESNext', moduleResolution: 'bundler', lib: ['ES2022', 'DOM'], types: [], noEmit: true };
    const files = await compile(inApp(), ['browser.ts', 'framing.ts'], options);
    expect(files).toContain('framegate/dist/types/client/index.d.ts');
    expect(files).toContain('framegate/dist/types/shared/layout/index.d.ts');
    expect(files).not.toContain('@types/');
  });

  test('a bundle for Node takes in the packages that are loaded on demand', async () => {
    const { metafile } = await bundle(inApp(), "export * from 'framegate';", { platform: 'node', outdir: 'out' });
    const inputs = Object.keys(metafile.inputs).join();
    for (const name of ['express', 'iconv-lite', 'js-crc', 'prom-client', 'ws'])
      expect(inputs).toContain(`node_modules/${name}/`);
  });

  test('a bundle for browsers takes in no other package', async () => {
    const entries = ['client', 'devices', 'framing', 'layout'].map(
      (entry) => `export * as ${entry} from 'framegate/${entry}';`,
    );
    const inputs = Object.keys((await bundle(inApp(), entries.join(''))).metafile.inputs);
    expect(inputs.filter((input) => !input.includes('node_modules/framegate/dist/'))).toEqual(['<stdin>']);
  });

  test("a layout that is bundled for browsers runs without Node's globals, and without eval", async () => {
    const { outputFiles } = await bundle(
      inApp(),
      `import { createLayout } from 'framegate/layout';
      const layout = createLayout('{name} {grams:number}', { charset: 'cp037' });
      report(layout.encode({ name: 'A', grams: 1.5 }).join(), layout.decode(Uint8Array.of(0xc2, 0x40, 0xf7)));`,
    );
    const report = vi.fn();
    const globals = { report, TextEncoder, TextDecoder };
    runInNewContext(outputFiles[0].text, globals, { contextCodeGeneration: { strings: false } });
    expect(report.mock.calls).toEqual([[[0xc1, 0x40, 0xf1, 0x4b, 0xf5].join(), { name: 'B', grams: 7 }]]);
  });

  test("the SDK adds at most 6 KiB to a user's bundle, minified and gzipped", async () => {
    const { outputFiles } = await bundle(inApp(), "export * from 'framegate/client';");
    expect(gzipSync(outputFiles[0].contents, { level: 9 }).length).toBeLessThanOrEqual(SDK_BUDGET);
  });

  test('it holds the build, the manual and the licence, and names no registry or path of this machine', async () => {
    const folder = inApp('node_modules/framegate');
    const files = filesOf(folder);
    expect(files.filter((file) => !/^(dist|docs)\//.test(file)).sort()).toEqual([
      'LICENSE',
      'README.md',
      'package.json',
    ]);
    expect(await filesWithTraces(folder, workshop)).toEqual([]);
  });
});
