import { rejectOption, under } from '../../options/errors.js';
import { defineType, type FieldType, fixed } from '../codecs/codec.js';
import { refuse } from '../codecs/writer.js';
import { BITS_OPTION, bitsCodec } from './bits.js';
import { BYTE_ORDER_OPTIONS, bytePlaces, gather, scatter, scratch } from './byte-order.js';
import { ENUM_OPTION } from './enum.js';
import { DECIMALS_OPTION, isWide, type WholeNumber, wholeNumberCodec } from './whole-number.js';

type Access = Pick<WholeNumber, 'read' | 'write'>;

function asNumber(places: readonly number[], signed: boolean): Access {
  const size = places.length;
  const modulus = 2 ** (8 * size);
  const limit = signed ? modulus / 2 : modulus;
  return {
    read(reader) {
      const at = reader.take(size);
      if (at < 0) return undefined;
      const { bytes } = reader;
      let raw = 0;
      for (let i = 0; i < size; i++) raw = raw * 256 + (bytes[at + (places[i] as number)] as number);
      return raw < limit ? raw : raw - modulus;
    },
    write(writer, raw) {
      const at = writer.reserve(size);
      let rest = raw as number;
      for (let i = size - 1; i >= 0; i--) {
        // Storing keeps the low byte, of a negative number too.
        writer.bytes[at + (places[i] as number)] = rest;
        rest = Math.floor(rest / 256);
      }
    },
  };
}

function asBigInt(places: readonly number[], signed: boolean): Access {
  return {
    read(reader) {
      const at = reader.take(places.length);
      if (at < 0) return undefined;
      gather(reader.bytes, at, places);
      return signed ? scratch.getBigInt64(0) : scratch.getBigUint64(0);
    },
    write(writer, raw) {
      const at = writer.reserve(places.length);
      scratch.setBigUint64(0, raw as bigint);
      scatter(writer.bytes, at, places);
    },
  };
}

function binaryNumber(places: readonly number[], signed: boolean): WholeNumber {
  const max = 2n ** BigInt(8 * places.length - (signed ? 1 : 0)) - 1n;
  const access = isWide(max) ? asBigInt(places, signed) : asNumber(places, signed);
  return { ...fixed(places.length), min: signed ? -max - 1n : 0n, max, ...access };
}

export function integer(size: number, signed: boolean): FieldType {
  return defineType({
    about: `${signed ? 'a signed' : 'an unsigned'} integer of ${8 * size} bits`,
    options: { ...BYTE_ORDER_OPTIONS, ...DECIMALS_OPTION, ...ENUM_OPTION, ...BITS_OPTION },
    build(options) {
      const places = bytePlaces(size, options);
      const { bits, decimals } = options;
      if (bits === undefined) return wholeNumberCodec(binaryNumber(places, signed), decimals);
      if (decimals !== undefined || options.enum !== undefined)
        rejectOption(['bits'], 'cannot be used with decimals or enum');
      return under(['bits'], () => bitsCodec(binaryNumber(places, false), bits));
    },
  });
}

export const bool = defineType({
  about: 'a coil, or elsewhere a byte that is 0 or 1',
  options: {},
  build: () => ({
    shape: { kind: 'boolean' },
    ...fixed(1),
    read(reader) {
      const at = reader.take(1);
      if (at < 0) return undefined;
      const byte = reader.bytes[at] as number;
      return byte > 1 ? reader.fail('is neither 0 nor 1', at) : byte === 1;
    },
    write(writer, value) {
      if (typeof value !== 'boolean') refuse('must be true or false');
      const at = writer.reserve(1);
      writer.bytes[at] = Number(value);
    },
  }),
});
