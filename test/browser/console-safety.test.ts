import express from 'express';
import { expect, onTestFinished, test } from 'vitest';
import { createBridge } from '../../server/index.js';
import { framedBackend } from '../support/backends.js';
import { startBridge, startRoute } from '../support/bridge.js';
import { once } from '../support/waits.js';
import { call, eventually, press, texts, useChromium } from './console-support.js';

const open = useChromium();

test('a token is asked for, opens only its routes, and is kept nowhere', async () => {
  const token = 'a-long-and-secret-token';
  const route = { upstream: (await framedBackend()).address };
  const routes = { theirs: route, mine: route };
  const bridge = await startBridge({ routes, auth: { tokens: [{ token, routes: ['mine'] }] } });
  const page = await open(bridge.http);
  const enter = async (text) => {
    await page.getByLabel('Token').fill(text);
    await page.keyboard.press('Enter');
  };
  await enter('wrong');
  await page.locator('#token-refusal', { hasText: 'the token is not valid' }).waitFor();
  await enter('wrong ✗');
  await page.getByText('printable ASCII').waitFor();
  await enter(token);
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', 'hi']);
  expect(await texts(page, '.route-name')).toEqual(['mine']);
  expect(await page.locator('.code').textContent()).toContain("token: 'YOUR_TOKEN'");
  const stored = await page.evaluate(() => [{ ...localStorage }, { ...sessionStorage }, document.cookie]);
  expect(stored).toEqual([{}, {}, '']);
  expect([page.url(), ...page.urls, await page.content()].join()).not.toContain(token);

  await press(page, 'Forget token');
  await enter(token);
  await call(page, 'Text', 'private');
  await bridge.reload({ log: 'silent', routes, auth: { tokens: ['the-token-that-replaces-it'] } });
  await page.locator('#token-refusal', { hasText: 'the token is not valid' }).waitFor();
  expect(await page.locator('.entry, .frame').count()).toBe(0);
});

test('markup in a reply, a message, an error or a label stays text', async () => {
  const markup = '<img src=x onerror=alert(1)><script>alert(2)</script>';
  const backend = await framedBackend((text, reply, socket) =>
    text === 'break' ? socket.end('<img src=x>') : reply(markup, `${markup}\xe2\x80\xae`),
  );
  const page = await open((await startRoute(backend, { description: markup, samples: { [markup]: markup } })).http);
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', markup]);
  expect(await texts(page, '.frame .text, #route-description, #samples button')).toEqual([
    markup,
    markup,
    'hi',
    markup,
  ]);
  await eventually(() => texts(page, '.message .content')).toEqual([`${markup}\\xE2\\x80\\xAE`]);
  expect((await call(page, 'Text', 'break'))[1]).toMatch(/^TRUNCATED_FRAME.*<img src=x>/);
  expect(await page.locator('#app :is(img, script)').count()).toBe(0);
});

test('the policy is in force, and a violation would be noticed', async () => {
  const page = await open((await startRoute(await framedBackend())).http);
  const refused = await page.evaluate(() => {
    try {
      document.body.innerHTML = '<b></b>';
    } catch (error) {
      return error.message;
    }
  });
  expect(refused).toContain('TrustedHTML');
  await eventually(() => page.faults.splice(0)).toEqual(['require-trusted-types-for']);
});

test('10,000 frames are all counted, and the page stays bounded', async () => {
  const backend = await framedBackend();
  const page = await open((await startRoute(backend)).http);
  await call(page, 'Text', 'before');
  const socket = await backend.sockets.next();
  const devtools = await page.context().newCDPSession(page);
  const flood = async (from, to) => {
    for (let count = from; count <= to; count++) socket.reply(`frame ${count} `.padEnd(2000, 'x'));
    await eventually(() => texts(page, '#count-messages')).toEqual([to.toLocaleString('en')]);
    await devtools.send('HeapProfiler.collectGarbage');
    const { usedSize, backingStorageSize } = await devtools.send('Runtime.getHeapUsage');
    return { bytes: usedSize + backingStorageSize, ...(await devtools.send('Memory.getDOMCounters')) };
  };
  const early = await flood(1, 1000);
  const late = await flood(1001, 10_000);
  expect(late.nodes).toBeLessThan(early.nodes * 1.2);
  // The frames in between come to 18 MB.
  expect(late.bytes - early.bytes).toBeLessThan(4_000_000);
  const numbers = (await texts(page, '.message .content')).map((line) => Number(line.split(' ')[1]));
  expect(numbers).toEqual(Array.from({ length: 300 }, (_, at) => 10_000 - at));
  await page.getByText('9,700 older entries').waitFor();

  await press(page, 'Pause');
  await flood(10_001, 10_500);
  expect(await page.locator('.message').first().textContent()).toContain('frame 10000 ');
  await page.getByRole('radio', { name: 'Calls' }).check();
  await eventually(() => texts(page, '.entry .content')).toEqual(['before', 'before']);
  await press(page, 'Clear');
  await eventually(() => texts(page, '.entry, #count-messages')).toEqual(['0']);
});

test('a frame of 1 MiB is shown by its ends, and copied whole', async () => {
  const huge = 'x'.repeat(1024 * 1024);
  const page = await open((await startRoute(await framedBackend((_text, reply) => reply(huge)))).http);
  await call(page, 'Text', 'hi');
  expect(await texts(page, '.digits mark')).toEqual(['0D 0A', '0D 0A']);
  expect((await page.content()).length).toBeLessThan(50_000);
  await page.getByRole('button', { name: 'Copy payload' }).last().click();
  await eventually(() => page.evaluate(async () => (await navigator.clipboard.readText()).length)).toBe(huge.length);
});

test('it works mounted under a path', async () => {
  const routes = { r: { upstream: (await framedBackend()).address } };
  const bridge = createBridge({ log: 'silent', auth: 'none', routes });
  const server = express().use('/tcp', bridge.router).listen(0, '127.0.0.1');
  onTestFinished(async () => {
    await bridge.close();
    server.close().closeAllConnections();
  });
  await once(server, 'listening');
  await bridge.attach(server, { path: '/tcp' });
  const page = await open(`http://127.0.0.1:${server.address().port}/tcp`);
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', 'hi']);
  expect(await page.locator('.code').textContent()).toContain(`ws://127.0.0.1:${server.address().port}/tcp/r'`);
  expect(page.urls.filter((url) => !new URL(url).pathname.startsWith('/tcp'))).toEqual([]);
});
