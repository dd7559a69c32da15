import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import express from 'express';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { examplePath, startLoginApp } from '../examples/start.js';
import { deadAddress, framedBackend } from '../support/backends.js';
import { startBridge } from '../support/bridge.js';
import { tempFolder } from '../support/cli.js';
import { codeBlock, codeBlocks } from '../support/docs.js';
import { once } from '../support/waits.js';
import { call, eventually, press, startDemo, useChromium } from './console-support.js';

const open = useChromium();
const read = (file) => readFileSync(examplePath(file), 'utf8');

/** Serves files from an origin of their own, with the demo's real port in place of the usual one. */
async function serve(demo, files) {
  const app = express();
  for (const [path, text] of Object.entries(files)) {
    const body = text.replaceAll('127.0.0.1:8080', new URL(demo.http).host);
    app.get(path, (_request, response) => response.type(path === '/' ? 'html' : 'js').send(body));
  }
  const server = app.listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}/`;
}

async function expectWeights(page) {
  await press(page, 'Weigh');
  await eventually(() => page.locator('body').innerText()).toMatch(/Live: W +[\d.]+ g\s+Weigh S S +[\d.]+ g/);
}

test('the plain page weighs', async () => {
  await expectWeights(await open(await serve(await startDemo(), { '/': read('plain-page/index.html') })));
});

async function openReactApp(demo) {
  const entryPoints = [examplePath('react-hook/app.jsx')];
  const { outputFiles } = await build({ entryPoints, bundle: true, jsx: 'automatic', write: false });
  return open(await serve(demo, { '/': read('react-hook/index.html'), '/app.js': outputFiles[0].text }));
}

/** A scale that starts late, on `address`. */
const startScale = (address) =>
  framedBackend((_text, reply) => reply('W 1.00 g', 'S S 1.00 g'), { port: Number(address.split(':')[1]) });

const scaleRoute = (upstream) => ({ routes: { scale: { upstream, replies: { unsolicited: '^W ' } } } });

test('the plain page waits for a scale that is off', async () => {
  const upstream = await deadAddress();
  const page = await open(await serve(await startBridge(scaleRoute(upstream)), { '/': read('plain-page/index.html') }));
  await page.getByText('UPSTREAM_UNREACHABLE').waitFor();
  await startScale(upstream);
  await expectWeights(page);
});

test('the React hook recovers when the bridge and then the scale come late, and says what it waits for', async () => {
  const [address, upstream] = [await deadAddress(), await deadAddress()];
  const page = await openReactApp({ http: `http://${address}` });
  await page.getByText(/Connection: connecting .*cannot be reached/).waitFor();
  await startBridge(scaleRoute(upstream), address);
  await page.getByText(/Connection: connecting .*route "scale"/).waitFor();
  const scale = await startScale(upstream);
  await expectWeights(page);
  await page.getByText('Connection: open', { exact: true }).waitFor();
  expect(scale.mostOpen).toBe(1);
});

test('the manual shows that hook', () => {
  expect(codeBlock('docs/guides/web-apps.md', 'ts', 'React')).toBe(
    read('react-hook/use-route.ts').replace('framegate/client', 'framegate-client'),
  );
});

test("the manual's Vite proxy takes a page to the bridge, beside Vite's own WebSocket", async () => {
  const demo = await startDemo();
  const [config, script] = codeBlocks('docs/guides/web-apps.md', 'js').filter(({ heading }) => heading === 'Vite');
  const root = tempFolder({
    'vite.config.mjs': config.code.replace('127.0.0.1:8080', new URL(demo.http).host),
    'index.html': '<script type="module" src="/main.js"></script>',
    'main.js': script.code.replace('console.log', 'document.body.append'),
  });
  // The project itself stands in for the package, which has the same entry point.
  const alias = { 'framegate-client': examplePath('../dist/client.js') };
  const server = { host: '127.0.0.1', port: Number((await deadAddress()).split(':')[1]), fs: { strict: false } };
  const vite = await createServer({ root, server, resolve: { alias }, logLevel: 'silent' });
  onTestFinished(() => vite.close());
  const page = await open((await vite.listen()).resolvedUrls.local[0]);
  await page.getByText('I4 A "0123456789"').waitFor();
  await eventually(() => vite.ws.clients.size).toBe(1);
  expect(page.urls.filter((url) => url.includes(new URL(demo.http).host))).toEqual([]);
});

test('the React hook holds one connection, for as long as its component is mounted', async () => {
  const demo = await startDemo();
  const page = await openReactApp(demo);
  const clients = async () => (await (await fetch(`${demo.http}/routes`)).json()).routes[0].clients;
  await expectWeights(page);
  await eventually(clients).toBe(1);
  await page.getByLabel('Show the scale').uncheck();
  await eventually(clients).toBe(0);
  await page.getByLabel('Show the scale').check();
  await expectWeights(page);
  demo.kill('SIGTERM');
  await page.getByText('Connection: reconnecting').waitFor();
  expect(await page.getByText('Live:').innerText()).toBe('Live:');
});

test("the Express app's login opens its page and the console", async () => {
  const origin = await startLoginApp('open sesame');
  const page = await open(origin);
  await page.getByLabel('Password').fill('open sesame');
  await press(page, 'Log in');
  expect(await page.getByText('The backend says').textContent()).toBe('The backend says: hello');
  await page.goto(`${origin}/tcp/`);
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', 'hi']);
});
