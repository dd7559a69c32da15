//  +-------------+----------+--------+------+----------+------+
//  | transaction | protocol | length | unit | function | data |    two bytes each for the first three
//  +-------------+----------+--------+------+----------+------+
import type { Simulation } from './backend.js';

const HEADER_SIZE = 7;
const LENGTH_AT = 4;
const REGISTERS = 100;
const MAX_READ_REGISTERS = 125;

const READ_HOLDING = 3;
const READ_INPUT = 4;
const WRITE_ONE = 6;

const EXCEPTION = 0x80;
const ILLEGAL_FUNCTION = 1;
const ILLEGAL_ADDRESS = 2;
const ILLEGAL_VALUE = 3;

function execute(registers: Buffer, request: Buffer): Uint8Array {
  const code = request[0] ?? 0;
  const refuse = (reason: number): Uint8Array => Uint8Array.of(code | EXCEPTION, reason);
  if (![READ_HOLDING, READ_INPUT, WRITE_ONE].includes(code)) return refuse(ILLEGAL_FUNCTION);
  if (request.length !== 5) return refuse(ILLEGAL_VALUE);
  const first = request.readUInt16BE(1);
  const count = code === WRITE_ONE ? 1 : request.readUInt16BE(3);
  if (count < 1 || count > MAX_READ_REGISTERS) return refuse(ILLEGAL_VALUE);
  if (first + count > REGISTERS) return refuse(ILLEGAL_ADDRESS);
  const addressed = registers.subarray(2 * first, 2 * (first + count));
  if (code !== WRITE_ONE) return Uint8Array.of(code, addressed.length, ...addressed);
  request.copy(addressed, 0, 3);
  return request;
}

/** A Modbus TCP device with one bank of registers, in which register N starts as 100 + N. */
export function plc(): Simulation {
  const registers = Buffer.alloc(2 * REGISTERS);
  for (let at = 0; at < REGISTERS; at++) registers.writeUInt16BE(100 + at, 2 * at);
  return {
    framing: { type: 'length', size: 2, offset: LENGTH_AT, verbatim: true },
    route: {
      description: 'A simulated Modbus device with 100 registers.',
      preset: 'modbus',
      connection: 'shared',
      samples: {
        'Read 4 registers': 'hex:00 01 00 00 00 06 01 03 00 00 00 04',
        'Write register 0': 'hex:00 02 00 00 00 06 01 06 00 00 04 D2',
        'Bad address': 'hex:00 03 00 00 00 06 01 03 27 0F 00 01',
      },
    },
    answer(request) {
      const header = Buffer.alloc(HEADER_SIZE);
      request.copy(header);
      const result = execute(registers, request.subarray(HEADER_SIZE));
      header.writeUInt16BE(1 + result.length, LENGTH_AT);
      return [Buffer.concat([header, result])];
    },
  };
}
