// How soon a page is back after the bridge has been down for two minutes, with each browser's own delays in force.
import { setTimeout as delay } from 'node:timers/promises';
import { createBridge } from '../../dist/index.js';
import { launchBrowser } from '../support/browser.js';
import { startEcho } from './processes.js';
import { median, table } from './report.js';

const OUTAGE_MS = 120_000;
/** Each has a profile and a bridge of its own. The bridges come back this far apart, to meet the redials at every phase. */
const SAMPLES = 5;
const STAGGER_MS = 2300;
/** Firefox's longest delay, and a little more. */
const PATIENCE_MS = 70_000;

/** Each sets `openedAt` whenever it is connected. `plain` dials again 3 s after each close. */
const CLIENTS = {
  sdk: `const route = await (await import('/client.js')).connect('/r');
    route.on('state', (state) => state === 'open' && (globalThis.openedAt = Date.now()));`,
  plain: `await new Promise(function dial(resolve) {
    const socket = new WebSocket('ws://' + location.host + '/r');
    socket.onopen = () => resolve((globalThis.openedAt = Date.now()));
    socket.onclose = () => setTimeout(dial, 3000, resolve);
  });`,
};

const CASES = [
  { label: 'the SDK', client: 'sdk', tabs: 1 },
  { label: 'the SDK, the last of three tabs', client: 'sdk', tabs: 3 },
  { label: 'a plain WebSocket', client: 'plain', tabs: 1 },
];

async function prepare(browser, echo, { client, tabs }) {
  const options = { log: 'silent', routes: { r: { upstream: `127.0.0.1:${echo.port}` } } };
  const first = createBridge(options);
  const { url } = await first.listen('127.0.0.1:0');
  const context = await browser.createBrowserContext();
  const pages = [];
  while (pages.length < tabs) {
    const page = await context.newPage();
    await page.goto(`${url}/healthz`);
    await page.evaluate(`(async () => { ${CLIENTS[client]} })()`);
    pages.push(page);
  }
  /** Resolves with the seconds from the bridge's return to the last tab's. */
  return async (outage) => {
    await first.close();
    await delay(outage);
    const second = createBridge(options);
    await second.listen(new URL(url).host);
    const returnedAt = Date.now();
    let times = [0];
    while (Math.min(...times) < returnedAt && Date.now() < returnedAt + PATIENCE_MS) {
      await delay(1000);
      times = await Promise.all(pages.map((page) => page.evaluate('globalThis.openedAt ?? 0')));
    }
    await second.close();
    return Math.min(...times) < returnedAt ? Infinity : (Math.max(...times) - returnedAt) / 1000;
  };
}

export async function outageBench() {
  const echo = await startEcho();
  for (const name of ['chromium', 'firefox']) {
    const browser = await launchBrowser(name);
    const samples = [];
    for (const each of CASES) {
      samples.push([]);
      for (let index = 0; index < SAMPLES; index++) samples.at(-1).push(await prepare(browser, echo, each));
    }
    const seconds = await Promise.all(
      samples.map((runs) => Promise.all(runs.map((run, index) => run(OUTAGE_MS + index * STAGGER_MS)))),
    );
    const rows = CASES.map(({ label }, index) => [label, median(seconds[index]), Math.max(...seconds[index])]);
    table(`${await browser.version()}: seconds until a page is back`, ['client', 'median', 'longest'], rows);
    await browser.close();
  }
  await echo.stop();
}
