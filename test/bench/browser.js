import { build } from 'esbuild';
import { launchChromium } from '../support/browser.js';
import { beside, startEcho } from './processes.js';
import { today } from './relays.js';
import { interleaved, median, ratio, table } from './report.js';

const KINDS = ['sdk', 'plain', 'socket.io'];

export async function browserBench({ rounds, seconds }) {
  const echo = await startEcho();
  const bridge = await today.start(echo, { replies: { inFlight: 64 } }, { socketIo: true });
  const { outputFiles } = await build({
    entryPoints: [beside('browser-page.js')],
    bundle: true,
    minify: true,
    target: 'es2022',
    write: false,
  });
  const browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${bridge.port}/healthz`);
  await page.addScriptTag({ content: outputFiles[0].text });
  for (const inFlight of [64, 1]) {
    const rates = await interleaved(KINDS, rounds, (kind) =>
      page.evaluate((run) => globalThis.requestRate(run), {
        url: `ws://127.0.0.1:${bridge.port}`,
        kind,
        inFlight,
        seconds,
      }),
    );
    const rows = KINDS.map((kind, index) => [kind, median(rates[index]), ratio(rates[index], rates[1])]);
    table(
      `Chromium ${browser.version()}, ${inFlight} in flight`,
      ['client', 'requests a second', 'against plain'],
      rows,
    );
  }
  await Promise.all([browser.close(), bridge.stop(), echo.stop()]);
}
