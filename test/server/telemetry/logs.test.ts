import { expect, test } from 'vitest';
import { readableLine } from '../../../server/telemetry/logger.js';
import { framedBackend } from '../../support/backends.js';
import { failure, plain, sdk, startRoute } from '../../support/bridge.js';
import { spawnNode, startCli, tempFolder } from '../../support/cli.js';
import { capturedLog } from '../../support/log-lines.js';
import { http, TRANSPORTS, visit } from '../../support/transports.js';
import { once } from '../../support/waits.js';

const LIBRARY = new URL('../../../dist/index.js', import.meta.url);

test('the command logs JSON lines, with ids that join a client to its socket, and no token or payload', async () => {
  const backend = await framedBackend((text, reply, socket) => (text === 'cut' ? socket.end('private') : reply(text)));
  const cli = await startCli([backend.address, '--listen', '0', '--token', 'good-secret']);
  const client = await sdk(`${cli.ws}/r`, { token: 'good-secret', reconnect: false });
  await client.request('private');
  expect((await failure(client.request('cut'))).message).toContain('private');
  await (await plain(`${cli.ws}/r?token=bad-secret`)).closed;
  await visit('plain', cli.http, { route: 'r?token=good-secret', headers: { Origin: 'https://evil.test' } });
  await http(`${cli.http}/metrics?token=bad-secret`);
  cli.kill('SIGTERM');
  const { stderr, stdout } = await cli.exited;
  expect(stderr + stdout).not.toMatch(/secret|private|70 72 69/);
  const lines = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const line = (msg) => lines.find((candidate) => candidate.msg === msg);
  const { id } = line('client:open');
  expect(line('client:open')).toMatchObject({
    level: 'info',
    route: 'default',
    address: '127.0.0.1',
    transport: 'framegate.v1',
  });
  expect(line('upstream:error')).toMatchObject({
    level: 'warn',
    client: id,
    id: line('upstream:open').id,
    code: 'TRUNCATED_FRAME',
  });
  expect(line('client:close')).toMatchObject({ id, code: 'TRUNCATED_FRAME' });
  expect(lines.filter(({ code }) => code === 'UNAUTHORIZED')).toHaveLength(2);
  expect(lines.find(({ origin }) => origin).origin).toBe('https://evil.test');
});

test('logPayloads lets a logged error quote the bytes', async () => {
  const { log, find } = capturedLog();
  const bridge = await startRoute(
    await framedBackend((_text, _reply, socket) => socket.end('private')),
    {},
    { log, logPayloads: true },
  );
  await failure((await sdk(bridge.route)).request('q'));
  expect((await find('upstream:error')).cause).toContain('private');
});

test("an app's logger that throws stops no client", async () => {
  const { log } = capturedLog();
  log.info = () => {
    throw new Error('the disk is full');
  };
  const bridge = await startRoute(await framedBackend(), {}, { log, socketIo: true });
  for (const transport of TRANSPORTS) expect(await (await visit(transport, bridge.http)).ask('x')).toBe('x');
});

test('a line for a terminal spells out control characters', () => {
  const line = JSON.stringify({
    time: '2026-01-02T03:04:05.678Z',
    level: 'warn',
    msg: 'a\x1b[2J\nb',
    origin: '\u202e\x9b',
  });
  expect(readableLine(line)).toBe('03:04:05.678 warn  a\\u{1b}[2J\\u{a}b origin="\\u{202e}\\u{9b}"\n');
});

/** A bridge whose standard error is not read, after more was logged than it keeps. */
async function withStalledLog() {
  const name = 'r'.repeat(12_000);
  const { address } = await framedBackend();
  const folder = tempFolder({
    'framegate.yaml': JSON.stringify({ listen: 0, defaultRoute: name, routes: { [name]: { upstream: address } } }),
  });
  const cli = await startCli([], { cwd: folder });
  cli.stderr.pause();
  for (let count = 0; count < 120; count++) {
    const client = await sdk(cli.ws);
    expect(await client.request('x')).toBe('x');
    await client.close();
  }
  return cli;
}

test('a reader of the log that stalls stalls nothing, and is told what it missed', async () => {
  const cli = await withStalledLog();
  cli.stderr.resume();
  const [, lines] = await cli.printed('stderr', /"lines":(\d+),"msg":"log lines were dropped/);
  expect(Number(lines)).toBeGreaterThan(50);
});

test('nor does it hold up the exit', async () => {
  const cli = await withStalledLog();
  cli.kill('SIGTERM');
  expect(await once(cli, 'exit')).toEqual([0, null]);
});

test('a reader that has gone does not end an app that embeds the bridge', async () => {
  const options = { log: 'info', routes: { r: { upstream: (await framedBackend()).address } } };
  const script = `const { createBridge } = await import('${LIBRARY}'); console.log((await createBridge(${JSON.stringify(options)}).listen(0)).url);`;
  const app = spawnNode(['--input-type=module', '-e', script]);
  const [, url] = await app.printed('stdout', /^(\S+)\n/);
  app.stderr.destroy();
  for (const transport of ['sdk', 'plain']) expect(await (await visit(transport, url)).ask('x')).toBe('x');
});
