import { isBytes, xorOf } from '../bytes.js';
import { messageOf } from '../errors.js';
import { refusePromise } from '../framing/framing-errors.js';
import { badConfig } from '../options/errors.js';
import { nearest } from '../suggest.js';

export interface Algorithm {
  readonly name: string;
  /** The bytes in its value. */
  readonly size: number;
  /** High byte first. */
  compute(bytes: Uint8Array): ArrayLike<number>;
  /** The algorithms that it is easily mistaken for, which are tried when a checksum is wrong. */
  relatives?(): Algorithm[];
}

/** The models of js-crc, under keys such as `crc_16_modbus`. A model's first key is its name, and the rest aliases. */
export type CrcCatalogue = Readonly<Record<string, { array(bytes: Uint8Array): number[] }>>;

export type ChecksumFunction<Bytes = Uint8Array> = (covered: Bytes) => number | bigint | Uint8Array;

const SAMPLE = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8);

function sumOf(bytes: Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < bytes.length; i++) sum = (sum + (bytes[i] ?? 0)) & 0xffff;
  return sum;
}

function simple(name: string, size: 1 | 2, value: (bytes: Uint8Array) => number): Algorithm {
  return {
    name,
    size,
    compute(bytes) {
      const sum = value(bytes);
      return size === 1 ? [sum & 0xff] : [sum >> 8, sum & 0xff];
    },
    relatives: () => SUMS.filter((other) => other.size === size && other.name !== name),
  };
}

const SUMS: readonly Algorithm[] = [
  simple('xor', 1, xorOf),
  simple('sum8', 1, sumOf),
  simple('lrc', 1, (bytes) => -sumOf(bytes)),
  simple('sum16', 2, sumOf),
];

export const SUM_NAMES = SUMS.map(({ name }) => name);

/** Names that devices' manuals use. They are ambiguous, so they are only suggested, and not accepted as aliases. */
const USUAL_MEANINGS: readonly (readonly [RegExp, string])[] = [
  [/^crc(16)?itut?$/, 'crc-16/x-25'],
  [/^crc16(ibm|ansi)$/, 'crc-16/arc'],
  [/^(bcc|xor8|nmea)$/, 'xor'],
  [/^(sum|add|mod(ulo)?256|checksum8?)$/, 'sum8'],
];

/** Names from earlier editions of the CRC RevEng catalogue. */
const FORMER_ALIASES = new Map([['crc12x', 'xcrc12']]);

/** Manuals differ in letter case and punctuation. */
function plain(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '');
}

function nameOf(key: string): string {
  return key.replace(/^(crc_\d+)_/, '$1/').replaceAll('_', '-');
}

function crcOf(catalogue: CrcCatalogue, key: string): Algorithm {
  const model = catalogue[key] as CrcCatalogue[string];
  const size = model.array(SAMPLE).length;
  // An alias follows its model's first key, so comparing with the key before leaves the aliases out.
  const isRelative = (other: string, index: number, keys: string[]): boolean =>
    catalogue[other] !== model &&
    catalogue[other] !== catalogue[keys[index - 1] ?? ''] &&
    other.startsWith(`crc_${8 * size}_`);
  return {
    name: nameOf(key),
    size,
    compute: (bytes) => model.array(bytes),
    // There are so many 8-bit CRCs that one of them would often match by chance.
    relatives: () =>
      size === 1
        ? []
        : Object.keys(catalogue)
            .filter(isRelative)
            .map((other) => crcOf(catalogue, other)),
  };
}

/** `loadCatalogue` is called only for a name that is not one of the sums. Throws `BAD_CONFIG`. */
export function findAlgorithm(name: string, loadCatalogue: () => CrcCatalogue): Algorithm {
  const wanted = plain(name);
  const sum = SUMS.find((candidate) => candidate.name === wanted);
  if (sum) return sum;
  const catalogue = loadCatalogue();
  const keys = Object.keys(catalogue);
  const key = keys.find((candidate) => plain(candidate) === (FORMER_ALIASES.get(wanted) ?? wanted));
  if (key) return crcOf(catalogue, key);
  const meant = USUAL_MEANINGS.find(([pattern]) => pattern.test(wanted))?.[1];
  const likely = meant ?? nearest(name, [...SUM_NAMES, ...keys.map(nameOf)]);
  const choices = `${SUM_NAMES.join(', ')}, or a name from the CRC RevEng catalogue such as crc-16/modbus`;
  throw badConfig(`unknown checksum "${name}"; ${likely ? `did you mean "${likely}"? It takes` : 'write'} ${choices}`);
}

/** With no `size`, the function is tried once: bytes have their own size, and a number is taken to be one byte. */
export function customAlgorithm(find: ChecksumFunction, givenSize: number | undefined): Algorithm {
  const ask = (bytes: Uint8Array): bigint | Uint8Array => {
    const value: unknown = refusePromise(find(bytes));
    if (isBytes(value) && value.length > 0) return value;
    if (typeof value === 'bigint' || Number.isSafeInteger(value)) return BigInt(value as number | bigint);
    throw new TypeError('it must return a whole number or a Uint8Array');
  };
  const fitted = (value: bigint | Uint8Array, size: number): ArrayLike<number> => {
    if (isBytes(value)) {
      if (value.length > size) throw new RangeError(`it returned ${value.length} bytes, and checksum.size is ${size}`);
      return value;
    }
    if (!givenSize && (value > 255n || value < -128n)) {
      throw new RangeError('it returned a number of more than one byte; set checksum.size');
    }
    return Array.from({ length: size }, (_, at) => Number((value >> BigInt(8 * (size - 1 - at))) & 0xffn));
  };
  let size = givenSize ?? 1;
  try {
    const sample = givenSize ? undefined : ask(SAMPLE.slice());
    if (isBytes(sample)) size = sample.length;
    else if (sample !== undefined) fitted(sample, size);
  } catch (error) {
    throw badConfig(
      `with no "size", the function is tried on ${SAMPLE.length} bytes, and that failed: ${messageOf(error)}`,
    );
  }
  return { name: 'the checksum function', size, compute: (bytes) => fitted(ask(bytes), size) };
}
