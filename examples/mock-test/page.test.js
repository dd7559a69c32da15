// Tests the plain page in a browser, with a recording in place of the scale.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { createBridge } from 'framegate';
import { chromium } from 'playwright-core';

const recording = fileURLToPath(new URL('scale.yaml', import.meta.url));

/** @param {import('node:test').TestContext} context @param {string} bridgeUrl @returns {Promise<string>} */
async function servePage(context, bridgeUrl) {
  const html = await readFile(new URL('../plain-page/index.html', import.meta.url), 'utf8');
  const server = createServer((_request, response) => {
    response.setHeader('Content-Type', 'text/html');
    response.end(html.replaceAll('127.0.0.1:8080', new URL(bridgeUrl).host));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  context.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}

test('the page shows the live weight, and each weighing', async (context) => {
  const bridge = createBridge({
    routes: { scale: { upstream: `mock:${recording}`, replies: { unsolicited: '^W ' } } },
  });
  // Port 0 lets tests run side by side.
  const { url } = await bridge.listen('127.0.0.1:0');
  context.after(() => bridge.close());
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
  context.after(() => browser.close());

  const page = await browser.newPage();
  await page.goto(await servePage(context, url));
  await page.getByText('W 100.00 g').waitFor();
  for (const weight of ['S S 100.00 g', 'S S 250.50 g']) {
    await page.getByRole('button', { name: 'Weigh' }).click();
    await page.getByText(weight).waitFor();
  }
});
