import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfigFile } from '../../../server/config/file.js';
import { resolveConfig } from '../../../server/config/resolve.js';
import { framedBackend } from '../../support/backends.js';
import { sdk, startBridge } from '../../support/bridge.js';
import { startCli, tempFolder } from '../../support/cli.js';
import { mockOf, startMock } from './support.js';

const CLEAN = "version: 1\nframes:\n  - request: SI\n    reply: 'S 20 °C' # warm\n    delay: 1ms\n";
const resolveMock = (upstream, route) => resolveConfig({ routes: { r: { upstream, ...route } } });

test.each([
  ['as it is', Buffer.from(CLEAN)],
  ['with a BOM and CRLF', Buffer.from(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`)],
  ['as UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['as big-endian UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
  ['with a quoted version', Buffer.from(CLEAN.replace('1\n', '"1"\n'))],
])('a recording reads the same %s', async (_, content) => {
  const bridge = await startMock(content, { charset: 'latin1' });
  expect(await (await sdk(bridge.route)).request('SI')).toBe('S 20 °C');
});

test('a payload that YAML would take for a number, a flag or nothing keeps its spelling', async () => {
  const bridge = await startMock('version: 1\nframes:\n  - { request: 007, reply: [1.50, true, null, 0x1F, 1e3] }');
  const frames = [];
  for await (const frame of (await sdk(bridge.route)).stream('007', { count: 5 })) frames.push(frame);
  expect(frames).toEqual(['1.50', 'true', 'null', '0x1F', '1e3']);
});

test.each([
  ['', /scale\.yaml: this is not a recording/],
  ['frames: []', /scale\.yaml: version: is required/],
  ['version: 2\nnew: true', /scale\.yaml:1: version: is 2, .* upgrade it/],
  [
    'version: 1\nframes:\n  - { request: a }\n  - { request: b, repyl: c }',
    /scale\.yaml:4: frames\[1\]\.repyl: unknown.*"reply"/,
  ],
  ['version: 1\nframes:\n  - { reply: a }', /:3: frames\[0\]: has a reply, and so needs its request/],
  ['version: 1\nframes:\n  - { request: a, message: b }', /frames\[0\]\.request: cannot be used with message/],
  ['version: 1\nframes:\n  - request: a\n    reply:', /:4: frames\[0\]\.reply: has no value/],
  ['version: 1\nframes:\n  - { request: a, reply: b, delay: soon }', /frames\[0\]\.delay: /],
  ['version: 1\nframes:\n  - { request: "hex:0" }', /frames\[0\]\.request: .*pairs of hex digits/],
  [
    "version: 1\nframes:\n  - { request: a, reply: 'b\\r\\n' }",
    /:3: frames\[0\]\.reply: is not one frame under the route's framing/,
  ],
  ["version: 1\nframes:\n  - { request: 'a\\r\\n', reply: b }", /:3: frames\[0\]\.request: /],
  ['version: 1\nframes:\n  - { request: a', /scale\.yaml:3:\d+: /],
])('%j is refused with its line and its cause', (content, message) => {
  const upstream = mockOf(content);
  expect(() => resolveMock(upstream)).toThrow(message);
  expect(() => resolveMock(upstream)).toThrow(/^routes\.r\.upstream: /);
});

test('what is valid and probably not meant draws a warning with its line', () => {
  const upstream = mockOf(
    'version: 1\nframes:\n  - { request: SI<CR> }\n  - { message: a, delay: 2 }\n  - { request: T, reply: 21 °C }',
  );
  expect(resolveMock(upstream, { charset: 'utf-8' }).warnings).toEqual([
    expect.stringMatching(/scale\.yaml:3: frames\[0\]\.request: is taken as text/),
    expect.stringMatching(/scale\.yaml:4: frames\[1\]\.delay: 2 with no unit/),
    expect.stringMatching(/scale\.yaml:5: frames\[2\]: is not valid utf-8/i),
  ]);
  expect(() => resolveMock('./scale.yaml')).toThrow('write mock:./scale.yaml');
});

test('mock:4001 is a host and a port, and a mock is no fallback, target or listener', () => {
  expect(resolveMock('mock:4001').routes.get('r').upstreams).toMatchObject([{ host: 'mock', port: 4001 }]);
  expect(() => resolveMock('mock:missing.yaml')).toThrow(/cannot be read: ENOENT.*missing\.yaml/);
  expect(() => resolveMock(['127.0.0.1:1', mockOf([])])).toThrow(/cannot be used with other upstreams/);
  expect(() => resolveMock(undefined, { targets: [mockOf([])] })).toThrow(/a target is host:port/);
  expect(() => resolveMock(undefined, { accept: mockOf([]) })).toThrow(/accept: must be/);
});

test("one config serves with the device and without, from any folder, and a reload takes the recording's changes", async () => {
  const device = await framedBackend((_, reply) => reply('real'));
  const config = `log: silent\nroutes:\n  r:\n    upstream: \${SCALE:-mock:scale.yaml}\n`;
  const recording = (reply) => `version: 1\nframes: [{ request: SI, reply: ${reply} }]`;
  const folder = tempFolder({ 'framegate.yaml': config, 'scale.yaml': recording('first') });
  const load = async () => (await loadConfigFile(join(folder, 'framegate.yaml'))).options;
  const bridge = await startBridge(await load());
  const ask = async () => (await sdk(`${bridge.ws}/r`)).request('SI');
  expect(await ask()).toBe('first');
  writeFileSync(join(folder, 'scale.yaml'), recording('second'));
  await bridge.reload(await load());
  expect(await ask()).toBe('second');
  vi.stubEnv('SCALE', device.address);
  onTestFinished(() => vi.unstubAllEnvs());
  await bridge.reload(await load());
  expect(await ask()).toBe('real');
});

test('framegate mock:FILE serves a recording, and --watch follows it', async () => {
  const cwd = tempFolder({ 'scale.yaml': CLEAN });
  const bridge = await startCli(['mock:scale.yaml', '--watch', '--charset', 'latin1', '-l', '127.0.0.1:0'], { cwd });
  expect(await (await sdk(bridge.ws)).request('SI')).toBe('S 20 °C');
  writeFileSync(join(cwd, 'scale.yaml'), CLEAN.replace('20', '21'));
  await bridge.printed('stderr', /reloaded/);
  expect(await (await sdk(bridge.ws)).request('SI')).toBe('S 21 °C');
});
