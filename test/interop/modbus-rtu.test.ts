import { expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { hex } from '../support/backends.js';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { deviceRecipe } from '../support/device-recipes.js';
import { pausingRelay, startPlc } from './pymodbus.js';

const startMeter = async (pauseMs = 60, echoes = false) => pausingRelay(await startPlc('rtu'), pauseMs, echoes);

async function master(url) {
  const client = await sdk(url, { codec: 'bytes' });
  return async (request) => Buffer.from(await client.request(hex(request)));
}

test('the recipe', async () => {
  expect((await runRecipe('modbus-rtu', (await startMeter()).address)).printed.items).toEqual([1010]);
});

test.each([false, true])("the meter's recipe reads, and refuses a write (echo: %s)", async (echo) => {
  const bridge = await deviceRecipe('A Modbus RTU meter', (await startMeter(60, echo)).address, { echo });
  expect((await bridge.runExample()).items).toEqual(['102 10.21']);
  expect((await failure((await master(bridge.route))('01 06 0005 002a'))).code).toBe('BAD_PAYLOAD');
});

test("the meter's second recipe is polled, and writes", async () => {
  const { address } = await startMeter();
  const bridge = await deviceRecipe('Polling and writing', address);
  expect(await (await bridge.runExample()).next()).toBe('measure 102 true');
  const { route } = await startRoute({ address }, { preset: 'modbus-rtu' });
  expect(await (await master(route))('01 03 0005 0001')).toEqual(hex('01 03 02 001e'));
});

test('behind an adapter that echoes, a write gets its reply, which is the same bytes again', async () => {
  const route = { preset: 'modbus-rtu', connection: 'shared', echo: true };
  const ask = await master((await startRoute(await startMeter(60, true), route)).route);
  expect([await ask('01 06 0005 002a'), await ask('01 03 0005 0001')]).toEqual([
    hex('01 06 0005 002a'),
    hex('01 03 02 002a'),
  ]);
});

test('each function is answered whole', async () => {
  const ask = await master(`${(await startRecipe('modbus-rtu', (await startMeter()).address)).ws}/meter`);
  for (const [request, reply] of [
    ['01 01 0000 0009', '01 01 02 4900'],
    ['01 02 0000 0008', '01 02 01 49'],
    ['01 03 0001 0002', '01 03 04 03e903ea'],
    ['01 04 0000 0001', '01 04 02 03e8'],
    ['01 05 0001 ff00', '01 05 0001 ff00'],
    ['01 06 0005 002a', '01 06 0005 002a'],
    ['01 08 0000 a537', '01 08 0000 a537'],
    ['01 0f 0000 0003 01 05', '01 0f 0000 0003'],
    ['01 10 0006 0002 04 00010002', '01 10 0006 0002'],
    ['01 16 0005 00f0 0001', '01 16 0005 00f0 0001'],
    ['01 17 0005 0002 0006 0001 02 0007', '01 17 04 00210007'],
    ['01 2b 0e 01 00', '01 2b 0e 01 83 00 00 03 00 04 41636d65 01 02 4d31 02 01 32'],
    ['01 03 1388 0001', '01 83 02'],
  ]) {
    expect(await ask(request), request).toEqual(hex(reply));
  }
  for (const request of ['01 07', '01 0b', '01 0c', '01 11']) {
    expect((await ask(request)).subarray(0, 2)).toEqual(hex(request));
  }
  expect(await ask('01 03 0000 007d')).toHaveLength(253);
});

test('ten clients share the line, and each gets its own registers', async () => {
  const bridge = await startRecipe('modbus-rtu', (await startMeter(2)).address);
  const masters = await Promise.all(Array.from({ length: 10 }, () => master(`${bridge.ws}/meter`)));
  const registers = Array.from({ length: 100 }, (_, register) => register);
  const read = (register) => masters[register % 10](`01 03 ${register.toString(16).padStart(4, '0')} 0001`);
  const replies = await Promise.all(registers.map(read));
  expect(replies.map((reply) => reply.readUInt16BE(3) - 1000)).toEqual(registers);
  expect(bridge.events['upstream:open'].items).toHaveLength(1);
});

test('under gap, a checksum turns a reply that the pause has cut into an error', async () => {
  const checksum = { algorithm: 'crc-16/modbus', endian: 'little' };
  const { route } = await startRoute(await startMeter(500), { framing: { type: 'gap', ms: 20 }, checksum });
  expect((await failure((await master(route))('01 03 0000 0001'))).code).toBe('BAD_FRAME');
});
