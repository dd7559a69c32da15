// Three set-ups that the manual takes from nothing to a result: a Modbus RTU meter, a tracker, and a mock for CI.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { crc_16_xmodem as xmodem } from 'js-crc/models';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { hex, rawBackend } from '../../support/backends.js';
import { failure, sdk, startBridge, startRoute } from '../../support/bridge.js';
import { CLI, spawnNode, tempFolder } from '../../support/cli.js';
import { deviceRecipe } from '../../support/device-recipes.js';
import { codeBlock } from '../../support/docs.js';
import { withCrc } from '../../support/modbus-crc.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const RECIPES = 'docs/start/recipes.md';
const MOCK = 'docs/guides/mock.md';

/** The first piece of inline code on a page that begins with `start`. */
function inlineCode(page, start) {
  const pieces = readFileSync(join(ROOT, page), 'utf8').split('`');
  return pieces.find((piece) => piece.startsWith(start));
}

const READ = '01 04 0014 0002';
const VALUES = '01 04 04 08fd 01a9';
const WRITE = '01 06 0005 002a';

const startMeter = (echo = false) =>
  rawBackend((socket) =>
    socket.on('data', (request) => {
      if (echo) socket.write(request);
      if (request.equals(withCrc(READ))) socket.write(withCrc(VALUES));
    }),
  );

test.each([false, true])('the RTU meter gives named values, and takes no raw write (echo: %s)', async (echo) => {
  const bridge = await deviceRecipe('A Modbus RTU meter', (await startMeter(echo)).address, { echo });
  expect((await bridge.runExample()).items).toEqual(['230.1 4.25']);
  const raw = await sdk(bridge.route, { codec: 'bytes' });
  expect((await failure(raw.request(hex(WRITE)))).code).toBe('BAD_PAYLOAD');
});

test("the modbus-rtu preset's read-only pattern allows a read, and refuses a write", async () => {
  const guard = parse(inlineCode('docs/reference/presets.md', 'allowRequests: '));
  const { route } = await startRoute(await startMeter(), { preset: 'modbus-rtu', connection: 'shared', ...guard });
  const client = await sdk(route, { codec: 'bytes' });
  expect(Buffer.from(await client.request(hex(READ)))).toEqual(hex(VALUES));
  expect((await failure(client.request(hex(WRITE)))).code).toBe('FORBIDDEN');
});

test("the mock's Modbus entry plays under the RTU meter's route", async () => {
  const folder = tempFolder({ 'meter.yaml': `version: 1\nframes: [${inlineCode(MOCK, "{ request: 'hex:")}]` });
  const { meter } = parse(codeBlock(RECIPES, 'yaml', 'A Modbus RTU meter')).routes;
  const { ws } = await startBridge({ routes: { meter: { ...meter, upstream: `mock:${join(folder, 'meter.yaml')}` } } });
  const client = await sdk(`${ws}/meter`, { codec: 'json' });
  expect(await client.request({ op: 'measure' })).toEqual({ volts: 230.1, amps: 4.25 });
});

test("the tracker's login gets the answer in the diagram, and a page may open before it", async () => {
  const [, login, answer] = codeBlock(RECIPES, 'text', 'A GPS tracker').split('\n');
  const bytesOf = (line) => hex(line.replace(/^\w+/, ''));
  const bridge = await deviceRecipe('A GPS tracker');
  const page = bridge.runExample();
  const tracker = bridge.dialIn();
  tracker.write(bytesOf(login));
  expect(await tracker.reads.next()).toEqual(bytesOf(answer));
  await page;
});

test('the page of the tracker with named values uses a position once, and acknowledges each copy', async () => {
  const packet = (digits) => hex(`aa55 ${digits} ${xmodem(hex(digits))}`);
  const bridge = await deviceRecipe('A tracker with named values');
  const tracker = bridge.dialIn();
  tracker.write(packet('0d 01 0001 0123456789012345'));
  expect(await tracker.reads.next()).toEqual(packet('06 80 0001 01'));
  const position = packet('0d 02 0002 fdfb33ec 0903454a');
  tracker.write(position);
  const printed = await bridge.runExample();
  expect(await tracker.reads.next()).toEqual(packet('06 80 0002 02'));
  tracker.write(position);
  expect(await tracker.reads.next()).toEqual(packet('06 80 0002 02'));
  expect(printed.items).toEqual(['-33.86882 151.20929']);
});

test('the test for CI passes, and its process ends', async () => {
  const cwd = tempFolder({
    'framegate.yaml': codeBlock(MOCK, 'yaml', 'Working with no device'),
    'scale.yaml': codeBlock(MOCK, 'yaml', 'The recording'),
    'scale.test.mjs': codeBlock(MOCK, 'js', 'In CI'),
  });
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(CLI, join(cwd, 'node_modules/.bin/framegate'));
  symlinkSync(ROOT, join(cwd, 'node_modules/framegate'), 'junction');
  const { code, stdout } = await spawnNode(['--test', '--test-reporter=tap'], { cwd }).exited;
  expect([code, stdout]).toEqual([0, expect.stringContaining('# pass 1')]);
});
