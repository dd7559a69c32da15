// Operations that read and write by address. Their layouts cover the data alone, and give the count.

import { concatBytes, equalBytes } from '../../shared/bytes.js';
import { badPayload } from '../../shared/framing/framing-errors.js';
import { EXCEPTION_BIT } from '../../shared/framing/modbus-sizes.js';
import type { NamedShape } from '../../shared/http/api-description.js';
import { namesIn } from '../../shared/layout/codecs/members.js';
import { Misfit } from '../../shared/layout/codecs/reader.js';
import type { Fields } from '../../shared/layout/codecs/shape.js';
import { CompiledLayout } from '../../shared/layout/compiled-layout.js';
import { rejectOption } from '../../shared/options/errors.js';
import type { OperationCodec } from '../payloads/api/operation.js';

export interface AddressedOperation {
  readonly read?: 'holding' | 'input' | 'coils' | 'discrete';
  readonly write?: 'holding' | 'coils';
  readonly address?: number;
  readonly unit?: number;
  readonly function?: number;
  readonly request?: unknown;
  readonly reply?: unknown;
}

/** Compiles an operation's `request` or `reply`. `maxSize` is the most that it may write. */
export type CompileData = (key: 'request' | 'reply', maxSize: number) => CompiledLayout;

/** How a message, from its unit on, travels as a payload. */
interface ModbusTransport {
  readonly headerSize: number;
  /** Unit 0 is a broadcast, which nothing answers. */
  readonly broadcasts: boolean;
  wrap(message: Uint8Array): Uint8Array;
}

/** Registers, or coils and discrete inputs, of which a layout sees one in each byte. */
interface DataKind {
  readonly noun: string;
  readonly bytesEach: number;
  readonly maxRead: number;
  readonly maxWrite: number;
  readonly writeOne: number;
  readonly writeMany: number;
  pack(data: Uint8Array): Uint8Array;
  unpack(packed: Uint8Array, count: number): Uint8Array;
  /** The two bytes that a write of a single register or coil carries. */
  single(data: Uint8Array): Uint8Array;
}

const unchanged = (data: Uint8Array): Uint8Array => data;

const REGISTERS: DataKind = {
  noun: 'registers',
  bytesEach: 2,
  maxRead: 125,
  maxWrite: 123,
  writeOne: 6,
  writeMany: 16,
  pack: unchanged,
  unpack: unchanged,
  single: unchanged,
};

const BITS: DataKind = {
  noun: 'bits',
  bytesEach: 1,
  maxRead: 2000,
  maxWrite: 1968,
  writeOne: 5,
  writeMany: 15,
  pack: (data) =>
    Uint8Array.from({ length: Math.ceil(data.length / 8) }, (_, index) =>
      data.subarray(8 * index, 8 * index + 8).reduce((byte, bit, place) => byte | (bit << place), 0),
    ),
  unpack: (packed, count) =>
    Uint8Array.from({ length: count }, (_, index) => ((packed[index >> 3] ?? 0) >> (index & 7)) & 1),
  single: ([bit]) => Uint8Array.of(bit ? 0xff : 0, 0),
};

const TABLES = {
  coils: { read: 1, kind: BITS },
  discrete: { read: 2, kind: BITS },
  holding: { read: 3, kind: REGISTERS },
  input: { read: 4, kind: REGISTERS },
} as const;

const ADDRESSES = 65_536;
const NO_FIELDS = new CompiledLayout([]);
const EXCEPTION: NamedShape = {
  name: 'exception',
  shape: { kind: 'record', variants: [[{ name: 'code', shape: { kind: 'number', min: 0, max: 255, decimals: 0 } }]] },
};

const word = (value: number): number[] => [value >> 8, value & 0xff];

export const RTU: ModbusTransport = { headerSize: 0, broadcasts: true, wrap: unchanged };

/** A dedicated socket's ids are not replaced, and one that timed out stays reserved, so each request gets a new id. */
let lastTransaction = 0;

export const TCP: ModbusTransport = {
  headerSize: 6,
  broadcasts: false,
  wrap(message) {
    lastTransaction = (lastTransaction % 0xffff) + 1;
    return concatBytes([Uint8Array.of(...word(lastTransaction), 0, 0, ...word(message.length)), message]);
  },
};

/** Whether a valid layout has only `bool` and `skip`. A layout sees a coil as a byte, so other types would mislead. */
function holdsOnlyBits(spec: unknown): boolean {
  const isPlain = (field: Fields): boolean => {
    const type = String(field.type).trim().toLowerCase();
    const isBits = type === 'bool' || (type === 'group' && holdsOnlyBits(field.fields));
    return 'skip' in field || (isBits && !['prefix', 'until', 'separator'].some((key) => key in field));
  };
  return Array.isArray(spec) && spec.every(isPlain);
}

/** What is wrong with so many bytes of data, if anything. */
function sizeFlaw(size: number, { noun, bytesEach }: DataKind, most: number, address: number): string | undefined {
  const count = size / bytesEach;
  if (!Number.isInteger(count))
    return `has an odd number of bytes (${size}), and a register has two; size and skip count bytes`;
  if (count < 1 || count > most) return `covers ${count} ${noun}, and one request takes 1 to ${most}`;
  return address + count > ADDRESSES ? `covers ${count} ${noun}, which go past address ${ADDRESSES - 1}` : undefined;
}

/** The reply must begin with `expected`, whose first two bytes are the unit and the function, and have `rest` more. */
function readAfter(
  message: Uint8Array,
  expected: Uint8Array,
  rest: number,
  readData: (data: Uint8Array) => Fields | Misfit,
): Fields | Misfit {
  const [unit, code = 0] = expected;
  if (message[0] !== unit) return new Misfit(0, `is not from unit ${unit}`);
  if (message[1] === (code | EXCEPTION_BIT) && message.length === 3) return { error: EXCEPTION.name, code: message[2] };
  if (message[1] !== code) return new Misfit(1, `is not for function ${code}`);
  if (!equalBytes(message.subarray(0, expected.length), expected) || message.length !== expected.length + rest) {
    return new Misfit(
      2,
      rest
        ? `does not have the ${rest} bytes that were asked for`
        : 'does not repeat the address and the count or value',
    );
  }
  return readData(message.subarray(expected.length));
}

interface DataRange {
  readonly transport: ModbusTransport;
  readonly unit: number;
  readonly address: number;
  readonly kind: DataKind;
  readonly layout: CompiledLayout;
}

function readOperation({ transport, unit, address, kind, layout }: DataRange, code: number): OperationCodec {
  if (layout.size === undefined)
    rejectOption(['reply'], 'must have a fixed size, which gives the count; give each field a size');
  if (unit === 0 && transport.broadcasts) rejectOption(['unit'], '0 is a broadcast, which nothing answers');
  const count = layout.size / kind.bytesEach;
  const request = Uint8Array.of(unit, code, ...word(address), ...word(count));
  const { length } = kind.pack(new Uint8Array(layout.size));
  const expected = Uint8Array.of(unit, code, length);
  const readData = (data: Uint8Array): Fields | Misfit => layout.read(kind.unpack(data, count));
  const readReply = (frame: Uint8Array): Fields | Misfit =>
    readAfter(frame.subarray(transport.headerSize), expected, length, readData);
  return {
    request: NO_FIELDS.shape,
    reply: layout.shape,
    errors: [EXCEPTION],
    write(fields) {
      // A read takes no fields, so this throws if any is given.
      NO_FIELDS.write(fields);
      return { payload: transport.wrap(request), readReply };
    },
  };
}

function writeOperation(
  { transport, unit, address, kind, layout }: DataRange,
  code: number | undefined,
): OperationCodec {
  const { writeOne, writeMany, bytesEach } = kind;
  const isOne = layout.size === bytesEach;
  if (code !== undefined && code !== writeMany && !(isOne && code === writeOne)) {
    rejectOption(['function'], `must be ${isOne ? `${writeOne} or ` : ''}${writeMany} here`);
  }
  const chosen = code ?? (isOne ? writeOne : writeMany);
  const isAnswered = unit !== 0 || !transport.broadcasts;
  return {
    request: layout.shape,
    reply: isAnswered ? NO_FIELDS.shape : undefined,
    errors: [EXCEPTION],
    write(fields) {
      const data = layout.write(fields);
      const flaw = sizeFlaw(data.length, kind, kind.maxWrite, address);
      if (flaw) throw badPayload(`the value of "${namesIn(fields).join('", "')}" ${flaw}`);
      const value = chosen === writeOne ? kind.single(data) : word(data.length / bytesEach);
      const head = Uint8Array.of(unit, chosen, ...word(address), ...value);
      const packed = kind.pack(data);
      const message = chosen === writeOne ? head : concatBytes([head, Uint8Array.of(packed.length), packed]);
      const readReply = (frame: Uint8Array): Fields | Misfit =>
        readAfter(frame.subarray(transport.headerSize), head, 0, () => ({}));
      return { payload: transport.wrap(message), readReply: isAnswered ? readReply : undefined };
    },
  };
}

/** Its errors have their paths within the operation. */
export function modbusOperation(
  options: AddressedOperation,
  compile: CompileData,
  transport: ModbusTransport,
): OperationCodec {
  const { read, write, address, unit = 1 } = options;
  if (read && write) rejectOption(['write'], 'cannot be used with read; make them two operations');
  const table = TABLES[read ?? write ?? rejectOption([], 'needs read or write, as in read: holding')];
  const [verb, own, other] = read ? (['read', 'reply', 'request'] as const) : (['write', 'request', 'reply'] as const);
  if (options[other] !== undefined) rejectOption([other], `does not belong to a ${verb}, whose data is its ${own}`);
  if (options[own] === undefined) rejectOption([], `needs a ${own}: the layout of the data to ${verb}`);
  // The limit is far above any request, so that `sizeFlaw`, with its clearer message, is what refuses a long one.
  const layout = compile(own, ADDRESSES);
  if (address === undefined) rejectOption([], 'needs an address, counted from 0');
  const { kind } = table;
  if (kind === BITS && !holdsOnlyBits(options[own]))
    rejectOption([own], 'covers single bits, so its fields must have type: bool');
  const flaw = layout.size !== undefined && sizeFlaw(layout.size, kind, read ? kind.maxRead : kind.maxWrite, address);
  if (flaw) rejectOption([own], flaw);
  const range = { transport, unit, address, kind, layout };
  if (read && options.function !== undefined)
    rejectOption(['function'], 'is only for a write, since read decides the function; remove it');
  const codec = write ? writeOperation(range, options.function) : readOperation(range, table.read);
  const last = layout.size === undefined ? 'onwards' : `to ${address + layout.size / kind.bytesEach - 1}`;
  return { ...codec, range: `${verb}s ${read ?? write} ${address} ${last} of unit ${unit}` };
}
