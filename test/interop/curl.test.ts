import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { startCli, tempFolder } from '../support/cli.js';
import { codeBlocks } from '../support/docs.js';
import { startHttpRoute } from '../support/http-calls.js';

const run = promisify(execFile);
const OPTIONS = { env: { ...process.env, no_proxy: '*' }, maxBuffer: 16_000_000 };
const curl = async (...args) => (await run('curl', ['--silent', '--show-error', ...args], OPTIONS)).stdout;

test("the manual's curl lines get what they say from the demo", async () => {
  const demo = await startCli(['demo', '--listen', '127.0.0.1:0']);
  const linesOf = (page) => codeBlocks(page, 'sh').flatMap(({ code }) => code.match(/^curl .*/gm) ?? []);
  const output = async (line) =>
    (await run('sh', ['-c', line.replace('http://127.0.0.1:8080', demo.http)], OPTIONS)).stdout;
  expect(await Promise.all(linesOf('README.md').map(output))).toEqual([expect.stringMatching(/^S S +[\d.]+ g$/)]);
  expect(linesOf('docs/guides/other-clients.md')).toHaveLength(6);
  for (const line of linesOf('docs/guides/other-clients.md'))
    expect(await output(line)).toContain(line.split(' # ')[1]?.replace(' ...', '') ?? '"weight":');
});

test('a large file goes up after 100 Continue, and one that is too large does not go up at all', async () => {
  const folder = tempFolder({ fits: 'x'.repeat(2_000_000), large: 'x'.repeat(3_000_000) });
  const { calls } = await startHttpRoute(await framedBackend(), { charset: undefined, maxFrameSize: '2MiB' });
  const upload = (name, ...more) =>
    curl(
      '--data-binary',
      `@${join(folder, name)}`,
      '-o',
      join(folder, 'reply'),
      '-w',
      '%{http_code} %{size_upload} %{size_download}',
      '--expect100-timeout',
      '100',
      ...more,
      calls,
    );
  expect(await upload('fits')).toBe('200 2000000 2000000');
  expect(await upload('large')).toMatch(/^413 0 /);
  expect(await upload('large', '-H', 'Transfer-Encoding: chunked')).toMatch(/^413 /);
});

test('HTTP/1.0, an offer of HTTP/2 and a reused connection all work', async () => {
  const { calls } = await startHttpRoute(await framedBackend());
  for (const version of ['--http1.0', '--http2']) expect(await curl(version, '-d', 'é', calls)).toBe('é');
  expect(await curl('-d', 'q', '-w', ' %{num_connects};', calls, calls)).toBe('q 1;q 0;');
});

test('curl --max-time cancels its call', async () => {
  const backend = await framedBackend(() => {});
  const bridge = await startHttpRoute(backend, { timeouts: { reply: 'off' } });
  await expect(curl('--max-time', '0.3', '-d', 'q', bridge.calls)).rejects.toMatchObject({ code: 28 });
  expect((await bridge.events['client:close'].next()).cause.message).toBe('the caller hung up');
  await backend.closes.next();
});
