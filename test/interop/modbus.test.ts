import { expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { hex } from '../support/backends.js';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { startPlc } from './pymodbus.js';

const word = (value) => value.toString(16).padStart(4, '0');
const read = (register) => `0007 0000 0006 01 03 ${word(register)} 0001`;
const holds = (value) => hex(`0007 0000 0005 01 03 02 ${word(value)}`);
const WRITE = '0007 0000 0006 01 06 0005 002a';

async function master(url) {
  const client = await sdk(url, { codec: 'bytes' });
  return async (adu) => Buffer.from(await client.request(hex(adu)));
}

test('the recipe', async () => {
  expect((await runRecipe('modbus', (await startPlc()).address)).printed.items).toEqual([1010]);
});

test('fifty clients with one transaction id share one socket, and may only read', async () => {
  const bridge = await startRecipe('modbus', (await startPlc()).address);
  const masters = await Promise.all(Array.from({ length: 50 }, () => master(`${bridge.ws}/plc`)));
  const registers = Array.from({ length: 1000 }, (_, register) => register);
  const replies = await Promise.all(registers.map((register) => masters[register % 50](read(register))));
  expect(replies).toEqual(registers.map((register) => holds(1000 + register)));

  const [ask] = masters;
  const readThenWrite = `0007 0000 0012 01 03 0005 0001 ${WRITE}`;
  for (const adu of [WRITE, readThenWrite]) expect((await failure(ask(adu))).code).toBe('FORBIDDEN');
  expect(await ask(read(5))).toEqual(holds(1005));
  expect(await ask(read(5000))).toEqual(hex('0007 0000 0003 01 83 02'));
  expect(bridge.events['upstream:open'].items).toHaveLength(1);
});

test('without allowRequests, writes pass', async () => {
  const ask = await master((await startRoute(await startPlc(), { preset: 'modbus', connection: 'shared' })).route);
  expect(await ask(WRITE)).toEqual(hex(WRITE));
  expect(await ask('0007 0000 000b 01 10 0006 0002 04 0001 0002')).toEqual(hex('0007 0000 0006 01 10 0006 0002'));
  expect([await ask(read(5)), await ask(read(7))]).toEqual([holds(42), holds(2)]);
});
