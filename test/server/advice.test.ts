// Mistakes that people make in a first set-up, and what they are told.
import { join } from 'node:path';
import { crc_16_xmodem as xmodem } from 'js-crc/models';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { connect } from '../../client/node.js';
import { framedBackend, hex, rawBackend, silentBackend } from '../support/backends.js';
import { failure, heard, sdk, startRoute } from '../support/bridge.js';
import { runCli, tempFolder } from '../support/cli.js';

const VOLTS = { name: 'volts', type: 'u16' };

const check = (route) => {
  const config = stringify({ routes: { r: { upstream: '127.0.0.1:1', ...route } } });
  return runCli(['check', join(tempFolder({ 'a.yaml': config }), 'a.yaml')]);
};

test.each([
  ['modbus', 'modbus-rtu'],
  ['modbus-rtu', 'modbus'],
])('a silence under %s suggests the unit, and %s', async (preset, other) => {
  const api = { operations: { measure: { read: 'input', address: 0, reply: [VOLTS] } } };
  const { route } = await startRoute(await rawBackend(() => {}), { preset, api, timeouts: { reply: '50ms' } });
  const { message } = await failure((await sdk(route, { codec: 'json' })).request({ op: 'measure' }));
  expect(message).toMatch(new RegExp(`has sent nothing; .*check the unit id.*use preset: ${other} `));
});

test('once a Modbus device has replied, a silence suggests only the unit', async () => {
  const meter = await rawBackend((socket) => socket.on('data', (request) => request[0] === 1 && socket.write(request)));
  const { route } = await startRoute(meter, { preset: 'modbus-rtu', timeouts: { reply: '500ms' } });
  const client = await sdk(route, { codec: 'bytes' });
  await client.request(hex('01 06 0005 002a'));
  expect((await failure(client.request(hex('02 06 0005 002a')))).message).toMatch(/check the unit id [^;]*$/);
});

test("check shows each operation's registers, and a poll's operation but not its fields", async () => {
  const { stdout } = await check({
    preset: 'modbus-rtu',
    connection: 'shared',
    polling: [{ every: '1s', send: { op: 'set', volts: 4711 } }],
    api: {
      operations: {
        measure: { unit: 7, read: 'input', address: 20, reply: [VOLTS, { skip: 4 }] },
        set: { write: 'holding', address: 5, request: [VOLTS] },
      },
    },
  });
  expect(stdout).toMatch(/reads input 20 to 22 of unit 7.*writes holding 5 to 5 of unit 1.*op: set\s+volts: <hidden/s);
  expect(stdout).not.toContain('4711');
});

test('a unit on the route is sent to the operations', async () => {
  expect((await check({ preset: 'modbus', unit: 7 })).stderr).toContain('write unit on each entry of api.operations');
});

test('a flag beside a config file is told its option', async () => {
  const { stderr } = await runCli(['--config', 'a.yaml', '--origin', 'https://app.example.com']);
  expect(stderr).toContain('in a config file, set origins');
});

test.each([
  [2, /verbatim: true in the framing;/],
  [0, /verbatim: true in the framing, and from: 2;/],
])('a checksum that covers the length suggests verbatim (from: %i)', async (from, advice) => {
  const packet = hex(`aa55 05 010203 ${xmodem(hex('05 010203'))}`);
  const device = await rawBackend((socket) => socket.on('data', () => socket.write(packet)));
  const checksum = { algorithm: 'crc-16/xmodem', from };
  const { route } = await startRoute(device, { framing: { type: 'length', offset: 2, size: 1 }, checksum });
  expect((await failure((await sdk(route, { codec: 'bytes' })).request(hex('aa55 01')))).message).toMatch(advice);
});

test('a stray frame that begins with LF suggests crlf', async () => {
  const scale = await rawBackend((socket) => socket.on('data', () => socket.write('S 1\r\nW 2\r\n')));
  const bridge = await startRoute(scale, { framing: 'cr', connection: 'shared', replies: { unsolicited: '^W ' } });
  await (await sdk(bridge.route)).request('SI');
  expect((await bridge.events['upstream:close'].next()).cause.message).toMatch(/begins with LF.*use crlf/);
});

test('the tap shows an answer that could not be written', async () => {
  const backend = await silentBackend();
  const bridge = await startRoute(backend, { answers: [{ when: '^(.)(.)$', send: '$2$1' }] }, { tap: true });
  const events = heard(await sdk(`${bridge.route}?tap`, { codec: 'json' }));
  await sdk(bridge.route);
  (await backend.sockets.next()).write('\n\r\r\n');
  let event = await events.next();
  while (event.type !== 'error') event = await events.next();
  expect(event.code).toBe('BAD_PAYLOAD');
});

test('detect doubts CR LF where every request after the first is rejected', async () => {
  const scale = await rawBackend((socket) => {
    let text = '';
    socket.on('data', (chunk) => {
      const requests = (text + chunk).split('\r');
      text = requests.pop();
      for (const request of requests) socket.write(request === 'SI' ? 'S S 1 g\r\n' : 'ES\r\n');
    });
  });
  const sends = ['SI', 'I4', 'SI'].flatMap((request) => ['--send', `${request}\\r\\n`]);
  const { stdout } = await runCli(['detect', scale.address, '--wait', '300ms', ...sends]);
  expect(stdout.replace(/\s+/g, ' ')).toContain('it expects CR alone');
});

test('under Node, the SDK gives the reason for a refused upgrade', async () => {
  const { route } = await startRoute(await framedBackend(), {}, { path: '/gate' });
  const error = await failure(connect(new URL('/elsewhere', route), { reconnect: false }));
  expect(error.message).toMatch(/response: 404 \(\w.*\)$/);
});
