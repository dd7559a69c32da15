import { expect, test } from 'vitest';
import { spawnNode } from '../support/cli.js';
import { call, eventually, openRoute, press, startDemo, texts, useChromium } from './console-support.js';

const open = useChromium();
const WEIGHT = expect.stringMatching(/^S S +\d+\.\d\d g$/);
const READ = '00 07 00 00 00 06 01 03 00 00 00 01';

test('a newcomer makes a request with one click, and nothing is fetched from elsewhere', async () => {
  const demo = await startDemo();
  const page = await open(demo.http);
  await press(page, 'Request');
  await eventually(() => texts(page, '.request .content')).toEqual(['SI', WEIGHT]);
  await eventually(() => texts(page, '.request .outcome')).toEqual([expect.stringMatching(/^[\d.]+ m?s$/)]);
  await eventually(() => page.locator('#latency-bars').getAttribute('d')).toMatch(/^M[^M]+z$/);
  await eventually(() => page.locator('#rate-bars').getAttribute('d')).toMatch(/^M/);

  await press(page, 'List commands');
  await press(page, 'Request');
  await page.getByRole('heading', { name: 'Reply 7 of 7' }).waitFor();
  expect(new Set(page.urls.map((url) => new URL(url).host))).toEqual(new Set([new URL(demo.http).host]));
});

test('a request in each format, with its framing bytes marked', async () => {
  const page = await open(`${(await startDemo()).http}/#service`);
  expect(await call(page, 'Text', 'héllo\\tworld')).toEqual(['héllo\\tworld', 'HÉLLO\\tWORLD']);
  expect(await texts(page, '.digits mark')).toEqual(['00 00 00 0C', '00 00 00 0C']);
  expect(await call(page, 'JSON', '{ "sum": [40, 2] }')).toEqual(['{"sum":[40,2]}', '{"total":42}']);

  await page.getByLabel('Payload').fill('{ sum');
  await press(page, 'Request');
  expect(await page.getByRole('alert').textContent()).toMatch(/^Not JSON/);
  expect(await texts(page, '#count-calls')).toEqual(['2']);

  await openRoute(page, 'plc');
  expect(await call(page, 'Hex', READ)).toEqual([READ, '00 07 00 00 00 05 01 03 02 00 64']);
  expect(await texts(page, '.digits mark')).toEqual(['00 06', '00 05']);
  expect(await page.locator('#inspector .footnote').textContent()).toContain('replaces the id');
});

test('two tabs share the scale, and each sees the stream and only its own calls', async () => {
  const demo = await startDemo();
  const tabs = [await open(demo.http), await open(demo.http)];
  const replies = await Promise.all([call(tabs[0], 'Text', 'SI'), call(tabs[1], 'Text', 'I4')]);
  expect(replies).toEqual([
    ['SI', WEIGHT],
    ['I4', 'I4 A "0123456789"'],
  ]);
  for (const [at, tab] of tabs.entries()) {
    await tab.getByText('2 clients · 1 socket').waitFor();
    await tab.locator('.message').first().waitFor();
    expect(await texts(tab, '.request .content')).toEqual(replies[at]);
    expect((await texts(tab, '.message .content')).filter((line) => !line.startsWith('W '))).toEqual([]);
  }
});

test('copied code runs, and repeats the call', async () => {
  const page = await open((await startDemo()).http);
  for (const [route, format, source, action, printed] of [
    ['scale', 'Text', 'I0', 'Request', /^I0 B 0 "I0"\n(.*\n)+I0 A 0 "Z"\n$/],
    ['service', 'Text', `it's "a" \\\\'\\n\${b}`, 'Request', /^IT'S "A" \\'\n\$\{B\}\n$/],
    ['service', 'JSON', '{ "sum": [1, 2] }', 'Request', /^\{ total: 3 \}\n$/],
    ['service', 'JSON', '{ "sum": [1.0] }', 'Request', /^\{"total":1\}\n$/],
    ['service', 'Text', 'quiet', 'Send', /^$/],
    ['plc', 'Hex', READ, 'Request', /^Uint8Array\(11\) \[\s+0,\s+7,[^\]]+100\s+\]\n$/],
  ]) {
    await openRoute(page, route);
    await call(page, format, source, action);
    await press(page, 'Copy as code');
    await page.getByRole('button', { name: 'Copied' }).waitFor();
    const code = await page.evaluate(() => navigator.clipboard.readText());
    const run = await spawnNode(['--input-type=module', '--eval', code], { env: { FORCE_COLOR: '0' } }).exited;
    expect(run).toMatchObject({ code: 0, stdout: expect.stringMatching(printed) });
  }
});

test("a message's code listens, and is copied even with no clipboard API", async () => {
  const page = await open((await startDemo()).http);
  await page.evaluate(() => Object.assign(navigator.clipboard, { writeText: undefined }));
  await page.locator('.message').last().click();
  await press(page, 'Copy as code');
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  const code = await page.evaluate(() => navigator.clipboard.readText());
  const [line] = await spawnNode(['--input-type=module', '--eval', code]).printed('stdout', /.*\n/);
  expect(line).toMatch(/^W +[\d.]+ g\n$/);
});

test('the keyboard alone picks a route, makes calls, recalls them and inspects them', async () => {
  const page = await open((await startDemo()).http);
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await page.getByRole('heading', { name: 'scale' }).waitFor();
  await keys('Tab', 'Tab', 'Enter');
  await page.getByRole('heading', { name: 'service' }).waitFor();
  await keys('/', 'a', 'Enter');
  // The first call dials, and that adds a row of its own, which must not land among the later ones.
  await eventually(() => texts(page, '.request .content')).toEqual(['a', 'A']);
  await keys('Shift+Enter', 'b', 'Enter');
  await eventually(() => texts(page, '.request .content')).toEqual(['a\\nb', 'A\\nB', 'a', 'A']);
  await keys('Control+a', 'c', 'Alt+Enter');
  await eventually(() => texts(page, '.send .outcome, .message .content')).toEqual(['C', 'written']);
  await keys('ArrowUp');
  expect(await page.getByLabel('Payload').inputValue()).toBe('a\nb');
  await keys('ArrowDown');
  expect(await page.getByLabel('Payload').inputValue()).toBe('c');

  // Past the formats, the history, two calls, two groups of filters, and two more buttons.
  await keys(...Array(9).fill('Tab'), 'Home');
  await eventually(() => texts(page, '.frame .text')).toEqual(['C']);
  await keys('ArrowDown', 'ArrowDown');
  await eventually(() => texts(page, '.frame .text')).toEqual(['a\\n\nb', 'A\\n\nB']);
  await keys('Tab', 'Enter');
  await eventually(() => page.evaluate(() => navigator.clipboard.readText())).toBe('a\nb');
  await keys('Escape');
  expect(await page.evaluate(() => document.activeElement.role)).toBe('listbox');
});

test('on a phone nothing overflows, and a row opens its details', async () => {
  const phone = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
  const page = await open(`${(await startDemo()).http}/#service`, phone);
  await call(page, 'Text', 'wide'.repeat(200));
  expect(await page.locator('#inspector').isVisible()).toBe(false);
  await page.locator('.request').tap();
  await page.getByRole('button', { name: 'Copy as code' }).waitFor();
  const overflowing = (all) => all.filter((one) => one.scrollWidth > Math.min(one.clientWidth, 360)).length;
  expect(await page.locator('html, main, #inspector, .hex').evaluateAll(overflowing)).toBe(0);
  // Spaced letters stand for a font that is wider than any installed here.
  await page.locator('#inspector header').evaluateAll((rows) => {
    for (const row of rows) for (const one of row.children) one.style.letterSpacing = '0.5em';
  });
  expect(await page.locator('#inspector, #inspector header').evaluateAll(overflowing)).toBe(0);
  await press(page, 'Close');
  expect(await page.locator('#inspector').isVisible()).toBe(false);
});

const SCENES = {
  async scale(page) {
    await call(page, 'Text', 'a\\r\\nb');
    await call(page, 'Text', 'SI');
  },
  async hopper(page) {
    await press(page, 'Too much');
    await press(page, 'Request');
    await page.locator('.error-name').waitFor();
  },
};

test.each([
  ['light', 'scale'],
  ['dark', 'scale'],
  ['light', 'hopper'],
  ['dark', 'hopper'],
])('text has enough contrast in %s, on the %s', async (colorScheme, route) => {
  const page = await open(`${(await startDemo()).http}/#${route}`, { colorScheme });
  await SCENES[route](page);
  const { brightness, faint } = await page.evaluate(() => {
    const luminance = (color) => {
      const [red, green, blue] = color.match(/[\d.]+/g).map((part) => ((part / 255 + 0.055) / 1.055) ** 2.4);
      return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
    };
    const behind = (node) => {
      const { backgroundColor } = getComputedStyle(node);
      return backgroundColor.startsWith('rgba') ? behind(node.parentElement) : luminance(backgroundColor);
    };
    const hasText = (node) => [...node.childNodes].some((child) => child.data?.trim());
    const faint = [...document.body.querySelectorAll('*')].filter((node) => {
      const ratio = luminance(getComputedStyle(node).color) / behind(node);
      return node.checkVisibility() && hasText(node) && Math.max(ratio, 1 / ratio) < 4.5;
    });
    return { brightness: behind(document.body), faint: faint.map((node) => node.textContent) };
  });
  expect(brightness > 0.5 ? 'light' : 'dark').toBe(colorScheme);
  expect(faint).toEqual([]);
});
