import { join } from 'node:path';
import { expect, test } from 'vitest';
import { examplePath } from '../examples/start.js';
import { startRedis } from '../interop/servers.js';
import { framedBackend } from '../support/backends.js';
import { failure, sdk, startBridge, startRoute } from '../support/bridge.js';
import { browserPath } from '../support/browser.js';
import { CLI, spawnNode, startCli, tempFolder } from '../support/cli.js';
import { capturedLog } from '../support/log-lines.js';
import { eventually, openRoute, press, texts, useChromium } from './console-support.js';

const open = useChromium();
const choose = (page, name) => page.getByRole('radio', { name, exact: true }).check();

test('a page that was recorded with a real Redis does the same against the mock, once Redis has stopped', async () => {
  const redis = await startRedis();
  const config = `tap: true\nroutes:\n  store:\n    upstream: \${REDIS:-mock:store.yaml}\n    preset: redis\n`;
  const cwd = tempFolder({ 'framegate.yaml': config });
  const runPage = async ({ http }) =>
    (await open(`${http}/healthz`)).evaluate(`(async () => {
      const { connect } = await import('/client.js');
      const store = await connect('/store', { codec: 'text' });
      const ask = (line) => {
        const words = line.split(' ');
        return store.request('*' + words.length + '\\r\\n' + words.map((word) => '$' + new Blob([word]).size + '\\r\\n' + word + '\\r\\n').join(''));
      };
      const replies = [];
      for (const line of ['SET name Zoë', 'GET name', 'INCR n', 'INCR n', 'GET none', 'NOPE']) replies.push(await ask(line));
      return [...replies, ...(await Promise.all(['RPUSH l a b', 'LRANGE l 0 -1', 'TIME'].map(ask)))];
    })()`);
  const live = await startCli(['-l', '127.0.0.1:0'], { cwd, env: { REDIS: redis.address } });
  const tap = spawnNode([CLI, 'tap', `${live.ws}/store`, '--save', join(cwd, 'store.yaml')]);
  await tap.printed('stderr', /^watching/);
  const real = await runPage(live);
  await tap.printed('stdout', /reply to #9/);
  tap.kill('SIGINT');
  await Promise.all([tap.exited, redis.stop()]);
  expect((await failure(sdk(`${live.ws}/store`))).code).toBe('UPSTREAM_UNREACHABLE');
  expect(real.slice(0, 5)).toEqual(['+OK\r\n', '$4\r\nZoë\r\n', ':1\r\n', ':2\r\n', '$-1\r\n']);
  expect(await runPage(await startCli(['-l', '127.0.0.1:0'], { cwd }))).toEqual(real);
});

test('the example tests a page with a mock', async () => {
  const env = { CHROMIUM: browserPath('chromium') };
  const { code, stdout } = await spawnNode(['--test', examplePath('mock-test/page.test.js')], { env }).exited;
  expect([code, stdout]).toEqual([0, expect.stringMatching(/pass 1\n/)]);
});

test("All clients shows another client's calls as text, with the wire's bytes, and stops watching when it is left", async () => {
  const backend = await framedBackend((text, reply) =>
    text === 'extra' ? reply('1', '2') : reply('W 1', `<img src=x> ${text}`),
  );
  const { log, find } = capturedLog();
  const route = { upstream: backend.address, connection: 'shared', replies: { unsolicited: '^W' } };
  const authorize = ({ token }) => ({ subject: token, tap: true });
  const bridge = await startBridge({
    routes: { a: route, b: { upstream: backend.address } },
    tap: true,
    log,
    authorize,
  });
  const page = await open(bridge.http);
  await choose(page, 'All clients');
  await page.getByText("Watching every client's frames").waitFor();
  const other = await sdk(`${bridge.ws}/a`, { token: '<b>till</b>' });
  await other.request('SI');
  await eventually(() => texts(page, '.entry.request .content')).toEqual(['SI\\r\\n', '<img src=x> SI\\r\\n']);
  expect(await texts(page, '.entry.request .who')).toEqual([expect.stringMatching(/^<b>till<\/b> · c\d+$/)]);
  expect(await texts(page, '.entry.message .content')).toEqual(['W 1\\r\\n']);
  await page.locator('.entry.request').click();
  await eventually(() => texts(page, '#inspector .digits mark')).toEqual(['0D 0A', '0D 0A']);
  expect(await page.locator('#inspector').innerText()).toMatch(/127\.0\.0\.1.*Reply to #1, after [\d.]+ ms/s);
  await other.request('extra');
  await choose(page, 'Errors');
  await eventually(() => texts(page, '.entry .content')).toEqual(['dropped: stray2\\r\\n']);
  await openRoute(page, 'b');
  await find('tap closed');
  expect(await page.getByRole('radio', { name: 'This page' }).isChecked()).toBe(true);
});

test('All clients says why it cannot watch', async () => {
  const backend = await framedBackend();
  const off = await open((await startRoute(backend)).http);
  await choose(off, 'All clients');
  await off.getByText('the tap is off; set tap: true').waitFor();
  const page = await open((await startRoute(backend, {}, { tap: true, auth: { tokens: ['page'] } })).http);
  await page.getByLabel('Token', { exact: true }).fill('page');
  await press(page, 'Continue');
  await choose(page, 'All clients');
  await page.getByText('watching needs its own permission').waitFor();
  expect([...off.urls, ...page.urls].filter((url) => url.includes('?tap'))).toEqual([]);
});
