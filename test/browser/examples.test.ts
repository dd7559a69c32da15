import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { examplePath, startLoginApp } from '../examples/start.js';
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

test('the React hook holds one connection, for as long as its component is mounted', async () => {
  const demo = await startDemo();
  const entryPoints = [examplePath('react-hook/app.jsx')];
  const { outputFiles } = await build({ entryPoints, bundle: true, jsx: 'automatic', write: false });
  const page = await open(await serve(demo, { '/': read('react-hook/index.html'), '/app.js': outputFiles[0].text }));
  const clients = async () => (await (await fetch(`${demo.http}/routes`)).json()).routes[0].clients;
  await expectWeights(page);
  await eventually(clients).toBe(1);
  await page.getByLabel('Show the scale').uncheck();
  await eventually(clients).toBe(0);
  await page.getByLabel('Show the scale').check();
  await expectWeights(page);
  demo.kill('SIGTERM');
  await page.getByText('Connection: reconnecting').waitFor();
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
