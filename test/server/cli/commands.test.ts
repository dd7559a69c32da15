import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { deadAddress, framedBackend, silentBackend } from '../../support/backends.js';
import { sdk, startRoute } from '../../support/bridge.js';
import { runCli, startCli, tempFolder } from '../../support/cli.js';

const ANY_PORT = ['--listen', '127.0.0.1:0'];

test('HOST:PORT serves its route on every path, and send makes a request through it', async () => {
  const backend = await framedBackend((text, reply) => reply(text === 'escape' ? '\x1b[2J\r\x9b' : text), {
    framing: { type: 'length', size: 2 },
  });
  const bridge = await startCli([
    backend.address,
    '--framing',
    '{ type: Length, size: 2 }',
    '--token',
    'open',
    ...ANY_PORT,
  ]);
  for (const path of ['', '/', '/any/path'])
    expect(await (await sdk(bridge.ws + path, { token: 'open' })).request('a')).toBe('a');
  const send = (...args) => runCli(['send', bridge.ws, '--token', 'open', ...args]);
  expect(
    await Promise.all([send('é\\tb'), send('--hex', '00 ff'), send('escape'), runCli(['send', bridge.ws, 'a'])]),
  ).toMatchObject([
    { code: 0, stdout: 'é\tb\n' },
    { code: 0, stdout: '00ff\n' },
    { code: 0, stdout: '\\x1b[2J\\r\\x9b\n' },
    { code: 1, stdout: '', stderr: expect.stringMatching(/^framegate: UNAUTHORIZED: .*\n$/) },
  ]);
  const [health, module] = await Promise.all(['healthz', 'client.js'].map((name) => fetch(`${bridge.http}/${name}`)));
  expect([health.status, module.headers.get('content-type')]).toEqual([200, expect.stringContaining('javascript')]);
});

test('with no arguments it reads ./framegate.yaml, or else prints help', async () => {
  expect(await runCli([], { cwd: tempFolder() })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Usage: framegate'),
  });
  const yaml = `listen: 127.0.0.1:0\nroutes: { echo: { upstream: "${(await framedBackend()).address}" } }`;
  const bridge = await startCli([], { cwd: tempFolder({ 'framegate.yaml': yaml }) });
  expect(await (await sdk(`${bridge.ws}/echo`)).request('a')).toBe('a');
});

test.each(['framegate.yml', 'framegate.json'])('./%s is served and checked with no arguments', async (name) => {
  const options = { listen: 0, routes: { echo: { upstream: (await framedBackend()).address } } };
  const cwd = tempFolder({ [name]: JSON.stringify(options) });
  expect(await (await sdk(`${(await startCli([], { cwd })).ws}/echo`)).request('a')).toBe('a');
  expect(Object.keys(parse((await runCli(['check'], { cwd })).stdout).routes)).toEqual(['echo']);
});

test('./framegate.mjs is not run until it is named', async () => {
  const cwd = tempFolder({ 'framegate.mjs': "console.log('ran'); export default { routes: {} };" });
  expect(await runCli([], { cwd })).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('--config framegate.mjs'),
  });
});

test('a file is named with or without --config, and wins over ./framegate.yaml', async () => {
  const yaml = (name) => `listen: 0\nroutes: { ${name}: { upstream: "127.0.0.1:1" } }`;
  const cwd = tempFolder({ 'framegate.yaml': yaml('usual'), 'other.yml': yaml('named') });
  for (const args of [
    ['check', 'other.yml'],
    ['-c', 'other.yml', 'check'],
  ])
    expect(Object.keys(parse((await runCli(args, { cwd })).stdout).routes)).toEqual(['named']);
  const { http } = await startCli(['other.yml'], { cwd });
  expect((await (await fetch(`${http}/routes`)).json()).routes).toMatchObject([{ name: 'named' }]);
});

test('check and the running bridge both give a warning its line', async () => {
  const cwd = tempFolder({ 'framegate.yaml': 'listen: 0\nroutes: {}\nping: 25' });
  const warning = /framegate\.yaml:3: ping: 25 with no unit/;
  expect(await runCli(['check'], { cwd })).toMatchObject({ code: 0, stderr: expect.stringMatching(warning) });
  const [line] = await (await startCli([], { cwd })).printed('stderr', /^.*no unit.*\n/m);
  expect(JSON.parse(line)).toMatchObject({ level: 'warn', msg: expect.stringMatching(warning) });
});

test.each(['dedicated', 'shared', 'per-request'])(
  'send prints each frame of a reply on a %s route',
  async (connection) => {
    const frames = ['1', '2', '3', '4', '5', '6', 'END'];
    const backend = await framedBackend((_text, reply) => reply(...frames));
    const { route } = await startRoute(backend, { connection, replies: { last: '^END' } });
    expect(await runCli(['send', route, 'LIST'])).toEqual({ code: 0, stdout: `${frames.join('\n')}\n`, stderr: '' });
  },
);

test('send fails when a reply breaks off, after the frames that came', async () => {
  const backend = await framedBackend((_text, _reply, socket) => socket.end('1\r\n'));
  const { route } = await startRoute(backend, { replies: { last: '^END' } });
  expect(await runCli(['send', route, 'LIST'])).toEqual({
    code: 1,
    stdout: '1\n',
    stderr: expect.stringContaining('UPSTREAM_CLOSED'),
  });
});

test.each(['none', { oneWay: '^BEEP' }])('send writes a one-way payload once, under replies: %j', async (replies) => {
  const backend = await silentBackend();
  const { route } = await startRoute(backend, { replies });
  expect(await runCli(['send', route.replace('ws://', ''), 'BEEP'])).toEqual({ code: 0, stdout: '', stderr: '' });
  await backend.closes.next();
  expect(backend.frames.items).toEqual(['BEEP']);
});

test('check prints what a preset expands to, hides what a handshake sends, and opens no socket', async () => {
  const backend = await framedBackend();
  const yaml = `
listen: ${backend.address}
routes:
  plc: { upstream: "${backend.address}", preset: modbus, replies: { inFlight: "4" } }
  login: { upstream: "${backend.address}", handshake: [{ send: hunter2 }] }`;
  const { code, stdout } = await runCli(['check', '--config', join(tempFolder({ 'a.yaml': yaml }), 'a.yaml')]);
  expect([code, stdout.includes('hunter2'), backend.sockets.items.length]).toEqual([0, false, 0]);
  expect(parse(stdout).routes.plc).toMatchObject({
    framing: { type: 'length', offset: 4 },
    replies: { id: { offset: 0, size: 2 }, inFlight: 4 },
  });
});

test.each([
  [['--nonsense'], /unknown option/],
  [['sned', 'ws://a:1/r', 'x'], /did you mean "send"/],
  [['a:1', 'b:2'], /one HOST:PORT/],
  [['check', 'a.yaml', 'b.yaml'], /too many arguments/],
  [['check', 'a.yaml', '--config', 'b.yaml'], /not both/],
  [['check'], /framegate\.yaml: ENOENT/],
  [['COM3'], /serial port.*ser2net/],
  [['detect', 'COM3'], /serial port.*ser2net/],
  [['detect', 'udp://127.0.0.1:1'], /each datagram is a frame/],
  [['detect', 'http://127.0.0.1:1'], /http:\/\/ is not supported/],
  [['detect', 'tls://127.0.0.1:1', '--ca', 'missing.pem'], /--ca: ENOENT/],
  [['chek'], /did you mean "check"/],
  [['a:1', '--framing', 'clrf'], /--framing: unknown framing/],
  [['a:1', '--listen', '0.0.0.0:0'], /--listen: .*--no-auth/],
  [['a:1', '--config', 'a.yaml'], /not both/],
  [['--config', 'missing.yaml'], /missing\.yaml: ENOENT/],
  [['--config', 'a.yaml', '--token', 't'], /--token goes with HOST:PORT/],
  [['send', 'ws://127.0.0.1:1', '--hex', 'xyz'], /hex digits/],
])('%j is bad usage', async (args, message) => {
  expect(await runCli(args, { cwd: tempFolder() })).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('a bridge that is not there is a failure at run time', async () => {
  expect(await runCli(['send', `ws://${await deadAddress()}/r`, 'a'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('BRIDGE_UNREACHABLE'),
  });
});
