import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deadAddress, framedBackend, rawBackend, silentBackend } from '../../support/backends.js';
import { failure, plain, sdk } from '../../support/bridge.js';
import { runCli, startCli, tempFolder } from '../../support/cli.js';
import { steadyClient } from '../../support/steady.js';
import { bareSocket, http, joined, visit } from '../../support/transports.js';

async function startFile(options) {
  const file = join(tempFolder(), 'framegate.json');
  const save = (next) => writeFileSync(file, JSON.stringify({ listen: 0, ...next }));
  save(options);
  return Object.assign(await startCli(['--config', file]), { save });
}

test('SIGHUP reloads routes, tokens and the port, refuses a bad file, and fails no request', async () => {
  const r = { upstream: (await framedBackend()).address };
  const cli = await startFile({ routes: { r }, auth: { tokens: ['stays', 'goes'] } });
  const steady = await steadyClient(`${cli.ws}/r`, { token: 'stays' });
  const withdrawn = await visit('plain', cli.http, { token: 'goes' });
  cli.save({ routes: { r: { ...r, framing: 'crlff' } }, auth: 'none' });
  cli.kill('SIGHUP');
  await cli.printed('stderr', /reload refused, and nothing has changed.*crlff/);
  expect([await withdrawn.ask('x'), (await visit('sdk', cli.http)).refused]).toEqual(['x', 'UNAUTHORIZED']);

  const listen = await deadAddress();
  cli.save({ listen, routes: { r, added: r, devices: { accept: 'tcp://127.0.0.1:0' } }, auth: { tokens: ['stays'] } });
  cli.kill('SIGHUP');
  await cli.printed('stdout', new RegExp(`listening on http://${listen}\nroute devices accepts on 127`));
  expect((await withdrawn.ended).closeCode).toBe(4002);
  expect(await (await visit('sdk', `http://${listen}`, { route: 'added', token: 'stays' })).ask('new')).toBe('new');
  await steady.progress();
  expect([await steady.stop(), steady.states.items]).toEqual([[], []]);
});

test.each(['SIGTERM', 'SIGINT'])('%s lets calls in flight finish, closes with 1001, and exits 0', async (signal) => {
  const backend = await silentBackend();
  const route = { upstream: backend.address, charset: 'utf8', timeouts: { reply: '1m' } };
  const cli = await startFile({
    socketIo: true,
    shutdownTimeout: '1m',
    routes: { r: route, shared: { ...route, connection: 'shared' } },
  });
  const [idle, busy] = [await plain(`${cli.ws}/shared`), await plain(`${cli.ws}/shared`)];
  busy.send('q');
  const calls = [(await sdk(`${cli.ws}/r`)).request('q')];
  for (const transport of ['polling', 'websocket']) calls.push((await visit(transport, cli.http)).ask('q'));
  await backend.frames.reach(4);
  await bareSocket(cli.http);

  cli.kill(signal);
  expect(await idle.closed).toMatchObject({ code: 1001 });
  cli.kill(signal);
  const statuses = [await http(`${cli.http}/readyz`), await http(`${cli.http}/healthz`)].map(({ status }) => status);
  expect([...statuses, (await visit('sdk', cli.http)).refused]).toEqual([503, 200, 503]);
  for (const socket of backend.sockets.items) socket.reply('done');
  expect(await Promise.all([...calls, busy.received.next()])).toEqual(['done', 'done', 'done', 'done']);
  expect([(await busy.closed).code, (await cli.exited).code]).toEqual([1001, 0]);
});

test('shutdownTimeout ends the wait for a silent backend, and for clients that do not read', async () => {
  const backend = await silentBackend({ allowHalfOpen: true });
  const chatty = await rawBackend((socket) => socket.write(`${'x'.repeat(65_534)}\r\n`.repeat(300)));
  const routes = { r: { upstream: backend.address, timeouts: { reply: 'off' } }, chatty: { upstream: chatty.address } };
  const cli = await startFile({ socketIo: true, shutdownTimeout: 300, routes });
  (await plain(`${cli.ws}/chatty`)).pause();
  (await joined(`${cli.http}/chatty`, 'websocket')).io.engine.transport.ws.pause();
  const call = failure((await sdk(`${cli.ws}/r`)).request('q'));
  await backend.frames.reach(1);
  cli.kill('SIGTERM');
  expect(await call).toMatchObject({
    code: 'CLOSED',
    outcome: 'unknown',
    message: expect.stringContaining('shutting down'),
  });
  expect((await cli.exited).code).toBe(0);
});

test('a timer in a JavaScript config file does not keep the process', async () => {
  const folder = tempFolder({ 'config.mjs': 'setInterval(() => {}, 1000); export default { listen: 0, routes: {} };' });
  const cli = await startCli(['--config', join(folder, 'config.mjs')]);
  cli.kill('SIGTERM');
  expect((await cli.exited).code).toBe(0);
});

test('a port in use is one clear line', async () => {
  const { address } = await rawBackend();
  expect(await runCli([address, '--listen', address])).toEqual({
    code: 1,
    stdout: '',
    stderr: `framegate: cannot listen on ${address}: the port is in use (EADDRINUSE); choose another with listen or --listen\n`,
  });
});
