// The bytes are those of the examples in the Modbus specification. The interop tests use a real server.
import { describe, expect, test } from 'vitest';
import { framedBackend, hex } from '../../support/backends.js';
import { failure } from '../../support/bridge.js';
import { startApi } from './support.js';

const flags = (digits) => [...digits].map((digit) => digit === '1');
const word = (name) => ({ name, type: 'u16' });
const operations = {
  coils: { read: 'coils', address: 19, reply: [{ name: 'on', type: 'bool', count: 19 }] },
  door: { read: 'discrete', address: 196, reply: [{ skip: 2 }, { name: 'open', type: 'bool' }] },
  registers: { read: 'holding', address: '0x6B', reply: [word('a'), { skip: 2 }, word('c')] },
  input: { read: 'input', unit: 17, address: 8, reply: [word('a')] },
  coil: { write: 'coils', address: 172, request: [{ name: 'on', type: 'bool' }] },
  register: { write: 'holding', address: 1, request: [word('a')] },
  forced: { write: 'holding', address: 1, function: 16, request: [word('a')] },
  setCoils: { write: 'coils', address: 19, request: [{ name: 'on', type: 'bool', count: 'rest' }] },
  setAll: { write: 'holding', address: 1, request: [{ ...word('all'), count: 'rest' }] },
};

/** A server that gives `answer` to whatever it is asked. Both are from the unit on. */
async function start(answer) {
  const framing = { type: 'length', size: 2, offset: 4, verbatim: true };
  const server = await framedBackend(
    (request, reply) =>
      reply(request.slice(0, 5) + String.fromCharCode(hex(answer).length) + hex(answer).toString('latin1')),
    { framing },
  );
  const { client } = await startApi(server, { preset: 'modbus', api: { operations } });
  return { client, asked: () => server.frames.items.map((frame) => Buffer.from(frame.slice(6), 'latin1')) };
}

test.each([
  [{ op: 'coils' }, '01 01 0013 0013', '01 01 03 cd6b05', { on: flags('1011001111010110101') }],
  [{ op: 'door' }, '01 02 00c4 0003', '01 02 01 04', { open: true }],
  [{ op: 'registers' }, '01 03 006b 0003', '01 03 06 022b 0000 0064', { a: 555, c: 100 }],
  [{ op: 'input' }, '11 04 0008 0001', '11 04 02 000a', { a: 10 }],
  [{ op: 'coil', on: true }, '01 05 00ac ff00', '01 05 00ac ff00', {}],
  [{ op: 'register', a: 3 }, '01 06 0001 0003', '01 06 0001 0003', {}],
  [{ op: 'forced', a: 3 }, '01 10 0001 0001 02 0003', '01 10 0001 0001', {}],
  [{ op: 'setCoils', on: flags('1011001110') }, '01 0f 0013 000a 02 cd01', '01 0f 0013 000a', {}],
  [{ op: 'setAll', all: [10, 258] }, '01 10 0001 0002 04 000a 0102', '01 10 0001 0002', {}],
  [{ op: 'registers' }, '01 03 006b 0003', '01 83 02', { error: 'exception', code: 2 }],
])('%j writes %s, and reads %s', async (request, written, answer, reply) => {
  const { client, asked } = await start(answer);
  expect([await client.request(request), asked()]).toEqual([reply, [hex(written)]]);
});

describe('nothing is taken on trust', () => {
  test.each([
    [{ op: 'input' }, '12 04 02 000a', 'is not from unit 17'],
    [{ op: 'input' }, '11 03 02 000a', 'is not for function 4'],
    [{ op: 'input' }, '11 83 02', 'is not for function 4'],
    [{ op: 'input' }, '11 04 04 000a 000b', 'does not have the 2 bytes that were asked for'],
    [{ op: 'input' }, '11 04 02 00', 'does not have the 2 bytes that were asked for'],
    [{ op: 'register', a: 3 }, '01 06 0001 0004', 'does not repeat the address and the count or value'],
  ])('%j is not answered by %s', async (request, answer, message) => {
    const { client } = await start(answer);
    expect(await failure(client.request(request))).toMatchObject({
      code: 'BAD_FRAME',
      message: expect.stringContaining(message),
    });
  });

  test.each([
    [{ op: 'input', address: 0 }, 'the field "address" is not in the layout'],
    [{ op: 'setAll', all: [] }, '"all" covers 0 registers, and one request takes 1 to 123'],
    [{ op: 'setAll', all: Array(124).fill(0) }, '"all" covers 124 registers'],
    [{ op: 'setCoils', on: Array(1969).fill(false) }, '"on" covers 1969 bits'],
  ])('refusal %#', async (request, message) => {
    const { client } = await start('');
    expect(await failure(client.request(request))).toMatchObject({
      outcome: 'not-sent',
      message: expect.stringContaining(message),
    });
  });
});

test('the most coils that one request takes are written', async () => {
  const { client, asked } = await start('01 0f 0013 07b0');
  expect([await client.request({ op: 'setCoils', on: Array(1968).fill(true) }), asked()[0].length]).toEqual([{}, 253]);
});
