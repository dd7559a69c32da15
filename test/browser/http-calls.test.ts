// HTTP calls from other origins, and the console under a path.
import { expect, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { codeBlock } from '../support/docs.js';
import { startHttpRoute } from '../support/http-calls.js';
import { call, press, useChromium } from './console-support.js';
import { startSite } from './sdk-site.js';

const open = useChromium();

/** Runs in the page. */
async function ask([url, init]) {
  try {
    const response = await fetch(url, { method: 'POST', ...init });
    return `${response.status} ${response.ok ? await response.text() : (await response.json()).code}`;
  } catch (error) {
    return error.name;
  }
}

async function submitForm(page, url) {
  await page.setContent(`<form method="post" action="${url}"><input name="a" value="b"><button>Go</button></form>`);
  const [response] = await Promise.all([page.waitForResponse(url), press(page, 'Go')]);
  await page.waitForURL(url);
  return response.status();
}

test('a listed page calls with a token and reads errors, and an unlisted one reaches nothing', async () => {
  const [listed, other] = [await startSite(), await startSite()];
  const backend = await framedBackend();
  const { calls } = await startHttpRoute(
    backend,
    { maxFrameSize: 64 },
    { origins: [listed.origin], auth: { tokens: ['t'] } },
  );
  const headers = { Authorization: 'Bearer t', 'Content-Type': 'application/json' };

  const stranger = await open(other.origin);
  expect(await stranger.evaluate(ask, [calls, { headers, body: 'q' }])).toBe('TypeError');
  expect(await stranger.evaluate(ask, [`${calls}?token=t`, { body: 'q' }])).toBe('TypeError');
  expect([await submitForm(stranger, `${calls}?token=t`), backend.sockets.items.length]).toEqual([403, 0]);

  const page = await open(listed.origin);
  expect(await page.evaluate(ask, [calls, { headers, body: 'é', credentials: 'include' }])).toBe('200 é');
  expect(await page.evaluate(ask, [calls, { body: 'q' }])).toBe('401 UNAUTHORIZED');
  expect(await page.evaluate(ask, [calls, { headers, body: 'x'.repeat(4_000_000) }])).toBe('413 FRAME_TOO_LARGE');
});

test("the manual's example runs, and a reply that holds HTML stays text", async () => {
  const html = '<!doctype html><script>document.title = "ran"</script>';
  const backend = await framedBackend((text, reply) => reply(text === 'I4' ? 'I4 A' : html));
  const { calls } = await startHttpRoute(backend);
  const page = await open((await startSite()).origin);
  const example = codeBlock('docs/guides/other-clients.md', 'js', 'From a page').replace(
    'http://127.0.0.1:8080/scale',
    calls,
  );
  expect(await page.evaluate(`(async () => { ${example.replace('console.log', 'return ')} })()`)).toBe('I4 A');
  expect(await submitForm(page, calls)).toBe(200);
  expect([await page.locator('body').innerText(), await page.title()]).toEqual([html, '']);
});

test('the console works under a path, and asks for nothing outside it', async () => {
  const bridge = await startHttpRoute(await framedBackend(), {}, { path: '/tools/tcp' });
  const page = await open(bridge.url);
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', 'hi']);
  await press(page, 'Copy as code');
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toContain(`'${bridge.route}'`);
  expect(await page.locator('#bridge-address').textContent()).toBe(bridge.url.replace('http://', ''));
  expect(page.urls).toContain(bridge.route);
  expect(page.urls.filter((url) => !new URL(url).pathname.startsWith('/tools/tcp'))).toEqual([]);
});
