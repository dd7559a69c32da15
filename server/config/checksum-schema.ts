import * as z from 'zod';
import {
  type Algorithm,
  type ChecksumFunction,
  type CrcCatalogue,
  findAlgorithm,
  SUM_NAMES,
} from '../../shared/checksum/algorithms.js';
import packages from '../util/packages.cjs';
import { parseInteger } from './units.js';
import * as value from './values.js';

const { callback, choice, parsed, section } = value;

/** Enough for any CRC, and for a digest from a function. */
const MAX_SIZE = 64;
const NONE = 'none';

/** Gets the bytes that the checksum covers. Bytes that it returns have their high byte first. */
export type ChecksumAlgorithm = ChecksumFunction<Buffer>;

export function loadCrcCatalogue(): CrcCatalogue {
  return packages.crcModels();
}

function named(name: string): Algorithm {
  return findAlgorithm(name, loadCrcCatalogue);
}

export function isNoChecksum(written: unknown): boolean {
  return typeof written === 'string' && written.trim().toLowerCase() === NONE;
}

function parseSize(written: number | string): number {
  const size = parseInteger(written, 1);
  if (size > MAX_SIZE) throw new Error(`must be from 1 to ${MAX_SIZE} bytes`);
  return size;
}

const name = z.string().meta({ examples: [...SUM_NAMES, 'crc-16/modbus', 'crc-16/x-25', 'crc-16/xmodem', 'crc-32'] });

const options = section({
  algorithm: z
    .union([parsed(name, named), callback<ChecksumAlgorithm>()])
    .optional()
    .describe('xor, sum8, lrc, sum16, or a name from the CRC RevEng catalogue. Required, unless the preset has one.'),
  from: value.offset.optional().describe('How many bytes at the start the checksum does not cover.'),
  tail: value.offset.optional().describe('How many payload bytes follow the checksum.'),
  marker: value.bytes
    .optional()
    .describe('Bytes just before the checksum. They are added and removed with it, and it does not cover them.'),
  size: parsed(value.numeric, parseSize)
    .optional()
    .describe("The checksum's size in bytes. The algorithm's own unless set."),
  endian: choice(['big', 'little']).optional().describe('The byte order. big unless set.'),
  encoding: choice(['binary', 'hex']).optional().describe('hex is written in upper case, and read in either.'),
  only: value.pattern.optional().describe('Matches the payloads that carry a checksum. All unless set.'),
});

export type ParsedChecksum = z.output<typeof options>;

export const checksumSchema = z.union([
  parsed(name, (written): ParsedChecksum | typeof NONE =>
    isNoChecksum(written) ? NONE : { algorithm: named(written) },
  ),
  parsed(callback<ChecksumAlgorithm>(), (algorithm): ParsedChecksum => ({ algorithm })),
  options,
]);

export type ChecksumOption = z.input<typeof checksumSchema>;
