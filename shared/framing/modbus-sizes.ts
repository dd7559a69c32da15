// The sizes of Modbus messages, from the unit to the end of the PDU. They follow from the function code.
import { NEED_MORE } from './scanner.js';

export const EXCEPTION_BIT = 0x80;
export const DIAGNOSTICS = 8;
export const ENCAPSULATED = 43;
const DEVICE_IDENTIFICATION = 14;
/** Where the objects of a device identification begin. Their number is just before. */
const OBJECTS_AT = 8;

/** The size of a message's fixed part. If that part ends with a count of further bytes, also the size of that count. */
type SizeRule = readonly [fixed: number, countBytes?: 1 | 2];

function byFunction(rows: readonly (readonly [codes: number[], SizeRule])[]): ReadonlyMap<number, SizeRule> {
  return new Map(rows.flatMap(([codes, rule]) => codes.map((code) => [code, rule] as const)));
}

const REQUESTS = byFunction([
  [[1, 2, 3, 4, 5, 6], [6]],
  [[7, 11, 12, 17], [2]],
  [
    [15, 16],
    [7, 1],
  ],
  [
    [20, 21],
    [3, 1],
  ],
  [[22], [8]],
  [[23], [11, 1]],
  [[24], [4]],
]);

const REPLIES = byFunction([
  [
    [1, 2, 3, 4, 12, 17, 20, 21, 23],
    [3, 1],
  ],
  [[5, 6, DIAGNOSTICS, 11, 15, 16], [6]],
  [[7], [3]],
  [[22], [8]],
  [[24], [4, 2]],
]);

function sizeOf([fixed, countBytes]: SizeRule, bytes: Uint8Array, start: number): number {
  if (!countBytes) return fixed;
  const high = countBytes === 2 ? (bytes[start + fixed - 2] ?? 0) : 0;
  return fixed + 256 * high + (bytes[start + fixed - 1] ?? 0);
}

/** Undefined if the function code does not give the size. A byte count that is missing is read as 0. */
export function requestSize(request: Uint8Array): number | undefined {
  if (request[1] === ENCAPSULATED && request[2] === DEVICE_IDENTIFICATION) return 5;
  const rule = REQUESTS.get(request[1] ?? 0);
  return rule && sizeOf(rule, request, 0);
}

/** Why a request, without its CRC, cannot go on a serial line. */
export function rtuRequestFlaw(request: Uint8Array): string | undefined {
  const [, code] = request;
  if (code === undefined) return 'a Modbus RTU request has a unit, and then a function code';
  if (code === 0 || code >= EXCEPTION_BIT) {
    return `a Modbus RTU request has a unit and then a function code from 1 to 127, not ${code}; it has no TCP header`;
  }
  // A device echoes a diagnostics request, and nothing in the echo of a longer one would say where it ends.
  const size = code === DIAGNOSTICS ? 6 : (requestSize(request) ?? request.length);
  if (size === request.length) return undefined;
  return `this request for Modbus function ${code} must have ${size} bytes, not ${request.length}, without its CRC`;
}

function identificationSize(bytes: Uint8Array, start: number): number {
  let size = OBJECTS_AT;
  for (let left = bytes[start + size - 1] ?? 0; left > 0; left--) {
    const length = bytes[start + size + 1];
    if (length === undefined) return NEED_MORE;
    size += 2 + length;
  }
  return size;
}

/** The size of the reply at `start`. NEED_MORE if more bytes must come first, and undefined for an unknown function. */
export function replySize(bytes: Uint8Array, start: number): number | undefined {
  const known = bytes.length - start;
  const code = bytes[start + 1];
  if (code === undefined) return NEED_MORE;
  if (code > EXCEPTION_BIT) return 3;
  if (code === ENCAPSULATED) {
    if (known > 2 && bytes[start + 2] !== DEVICE_IDENTIFICATION) return undefined;
    return known < OBJECTS_AT ? NEED_MORE : identificationSize(bytes, start);
  }
  const rule = REPLIES.get(code);
  return rule && (rule[1] && known < rule[0] ? NEED_MORE : sizeOf(rule, bytes, start));
}
