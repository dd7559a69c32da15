import { afterAll, beforeAll, expect, test } from 'vitest';
import { recipe, startSpring } from '../interop/spring.js';
import { startBridge } from '../support/bridge.js';
import { launchChromium } from '../support/browser.js';
import { startCli } from '../support/cli.js';
import { codeBlock } from '../support/docs.js';
import { openPage, startSite } from './sdk-site.js';

let browser: Awaited<ReturnType<typeof launchChromium>>;
let spring: Awaited<ReturnType<typeof startSpring>>;
beforeAll(async () => {
  spring = await startSpring();
  browser = await launchChromium();
});
afterAll(() => Promise.all([browser?.close(), spring?.stop()]));

const TEXTS = Array.from({ length: 1000 }, (_, index) => `request ${index} ${'x'.repeat(index % 300)}`);
const REPLIES = TEXTS.map((text) => [...text].reverse().join(''));

const startCommand = (listen, connection = 'dedicated') =>
  startCli([spring.at.length4, '--framing', 'length', '--connection', connection, '--listen', listen]);

/** A page with `spring` connected, `states` logged, and `askAll(texts)` to make every request at once. */
async function connectedPage(bridge) {
  const page = await openPage(browser, (await startSite()).origin);
  await page.run(
    `const { connect } = await import(bridge + '/client.js');
    window.spring = await connect(bridge + '/spring', { codec: 'text', timeout: 90_000 });
    window.states = [];
    spring.on('state', (state) => states.push(state));
    window.askAll = (texts) => Promise.all(texts.map((text) => spring.request(text)));`,
    { bridge: bridge.http },
  );
  return page;
}

test.each(['dedicated', 'shared'])('%s: a page makes 1,000 requests at once, and gets each right', async (mode) => {
  const page = await connectedPage(await startCommand('127.0.0.1:0', mode));
  expect(await page.run('return askAll(texts)', { texts: TEXTS })).toEqual(REPLIES);
  expect(await page.run('return states')).toEqual([]);
});

test.each(['SIGTERM', 'SIGKILL'])('requests made after a %s wait for the bridge to restart', async (signal) => {
  const bridge = await startCommand('127.0.0.1:0');
  const page = await connectedPage(bridge);
  expect(await page.run('return spring.request("abc")')).toBe('cba');

  bridge.kill(signal);
  await bridge.exited;
  await page.waitForFunction('spring.state === "reconnecting"');
  await page.run('window.waiting = askAll(texts)', { texts: TEXTS });
  await startCommand(new URL(bridge.http).host);

  expect(await page.run('return waiting')).toEqual(REPLIES);
  expect(await page.run('return states')).toEqual(['reconnecting', 'open']);
});

test("an outbound gateway dials in, and the manual's page answers it", async () => {
  const [manual, heading] = ['docs/guides/spring.md', 'An outbound gateway'];
  const bridge = await startBridge({ routes: { approvals: recipe(manual, heading, '127.0.0.1:0') } });
  const callOut = (text) => spring.ask(`${bridge.addresses.approvals.split(':')[1]} ${text}`);

  const early = callOut('asked before the page opened');
  await bridge.events['upstream:open'].next();
  // Any page of the bridge's own origin will do.
  const page = await openPage(browser, `${bridge.http}/healthz`);
  await page.addScriptTag({ type: 'module', content: codeBlock(manual, 'js', heading) });

  expect(await early).toBe('approved: asked before the page opened');
  for (const text of ['12 € for Zoë', 'and another']) expect(await callOut(text)).toBe(`approved: ${text}`);
  expect(bridge.events['upstream:open'].items).toHaveLength(1);
});
