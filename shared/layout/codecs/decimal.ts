// Decimal numbers as text, with no digit lost or invented.

import { ZERO } from '../../framing/ascii.js';

/** A JavaScript number holds every decimal of this many digits. */
export const MAX_EXACT_DIGITS = 15;
/** No number that can be held has more characters than this, unless it is padded. */
const MAX_NUMBER_LENGTH = 400;
/** The most that `toExponential` gives. */
const MAX_PRECISION = 100;

/** The digits from the first that is not zero to the last, and the place of the point from their start. */
function significand(unsigned: string): { digits: string; point: number } {
  const [mantissa = '', exponent = 0] = unsigned.toLowerCase().split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  const digits = (whole + fraction).replace(/^0+/, '');
  return { digits: digits.replace(/0+$/, ''), point: digits.length - fraction.length + Number(exponent) };
}

/** Takes digits with an optional point and exponent. Gives undefined if a number cannot hold them all. */
export function parseExactly(unsigned: string): number | undefined {
  const value = Number(unsigned);
  if (unsigned.length <= MAX_EXACT_DIGITS && !/e/i.test(unsigned)) return value;
  if (unsigned.length > MAX_NUMBER_LENGTH || value === Infinity) return undefined;
  const { digits, point } = significand(unsigned);
  if (!digits) return 0;
  const isSameAs = (text: string): boolean => {
    const held = significand(text);
    return held.digits === digits && held.point === point;
  };
  if (isSameAs(String(value))) return value;
  // C prints 0.1 as 0.10000000000000001, which says no more than 0.1 does.
  const isLongForm = !Number.isInteger(value) && digits.length <= MAX_PRECISION;
  return isLongForm && isSameAs(value.toExponential(digits.length - 1)) ? value : undefined;
}

export const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** A fast path for the usual number: spaces, then a few digits with an optional point. Undefined for other text. */
export function parseUsual(text: string): number | undefined {
  let at = 0;
  while (text[at] === ' ') at++;
  let whole = 0;
  let digits = 0;
  let point = -1;
  for (; at < text.length && digits <= MAX_EXACT_DIGITS; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit >= 0 && digit <= 9) {
      whole = 10 * whole + digit;
      digits++;
    } else if (text[at] === '.' && point < 0) point = digits;
    else return undefined;
  }
  if (!digits || digits > MAX_EXACT_DIGITS) return undefined;
  // Both are exact, so their quotient is the number nearest to the decimal.
  return point < 0 ? whole : whole / (POWERS_OF_TEN[digits - point] as number);
}

/** As `String`, but never with an exponent. */
export function plainDecimal(value: number): string {
  const text = String(value);
  if (!text.includes('e')) return text;
  const { digits, point } = significand(String(Math.abs(value)));
  return (value < 0 ? '-' : '') + (point > 0 ? digits.padEnd(point, '0') : `0.${'0'.repeat(-point)}${digits}`);
}

/** 1250 with two decimals is 12.50. */
export function showScaled(raw: number | bigint, decimals: number): string {
  if (!decimals) return String(raw);
  const digits = String(raw < 0 ? -raw : raw).padStart(decimals + 1, '0');
  return `${raw < 0 ? '-' : ''}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

/** The reverse of `showScaled`, for a signed text with an optional point. Undefined if it has more places. */
export function parseScaled(text: string, decimals: number): bigint | undefined {
  const [whole = '', fraction = ''] = text.split('.');
  if (/[^0]/.test(fraction.slice(decimals))) return undefined;
  return BigInt(`${whole.replace(/^-?$/, '$&0')}${fraction.slice(0, decimals).padEnd(decimals, '0')}`);
}
