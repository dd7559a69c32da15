import { readFlag } from '../../shared/flags.js';
import { parseDuration, quantity } from '../util/quantities.js';

export { parseDuration };

const BYTES: Readonly<Record<string, number>> = { '': 1, b: 1, kib: 1024, mib: 1024 ** 2, gib: 1024 ** 3 };
const MAX_SIZE_BYTES = 1024 ** 3;

export function isOff(value: unknown): boolean {
  return value === Infinity || readFlag(value) === false;
}

/** `off` is `Infinity`. */
export function parseTimeout(value: string | number | false): number {
  if (value === false || isOff(value)) return Infinity;
  if (/^\s*(none|never|infinit[ey]|disabled?|-1)\s*$/i.test(String(value))) throw new Error('for no limit, write off');
  const milliseconds = parseDuration(value);
  if (milliseconds === 0) throw new Error('0 could mean "at once" or "never"; write off, or a time above 0');
  return milliseconds;
}

/** Other tools count in seconds, so a bare number under `least` was probably meant that way. */
export function unitWarning(value: unknown, least: number): string | undefined {
  const amount = Number(value);
  if (!(amount > 0 && amount < least)) return undefined;
  return `${amount} with no unit is ${amount} ms; write ${amount}s for seconds, or ${amount}ms`;
}

export function parseSize(value: string | number): number {
  const bytes = quantity(value, BYTES);
  if (Number.isInteger(bytes) && bytes >= 1 && bytes <= MAX_SIZE_BYTES) return bytes;
  throw new Error(`"${value}" is not a size; write 2KiB, 1MiB or a number of bytes, from 1 to 1GiB`);
}

export function parseInteger(value: string | number, least: number): number {
  const integer = /^\s*\d+\s*$/.test(String(value)) ? Number(value) : Number.NaN;
  if (Number.isSafeInteger(integer) && integer >= least) return integer;
  throw new Error(`"${value}" is not a whole number from ${least} up`);
}
