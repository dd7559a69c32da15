import { rejectOption } from '../../options/errors.js';
import type { OptionValues } from '../../options/rules.js';

export const BYTE_ORDER_OPTIONS = {
  endian: { kind: 'choice', values: ['big', 'little'], about: 'its byte order (big)' },
  words: { kind: 'choice', values: ['swapped'], about: 'reverses its 16-bit words, as PLCs do' },
} as const;

/** Where each byte of a number lies, from the most significant. */
export function bytePlaces(size: number, { endian, words }: OptionValues<typeof BYTE_ORDER_OPTIONS>): number[] {
  if (words && size % 2) rejectOption(['words'], 'needs a type that is made of whole 16-bit words');
  return Array.from({ length: size }, (_, index) => {
    const place = endian === 'little' ? size - 1 - index : index;
    return words ? size - 2 - (place & ~1) + (place & 1) : place;
  });
}

/** One number at a time is copied through here, most significant byte first. */
export const scratch = new DataView(new ArrayBuffer(8));

export function gather(bytes: Uint8Array, at: number, places: readonly number[]): void {
  for (let i = 0; i < places.length; i++) scratch.setUint8(i, bytes[at + (places[i] as number)] as number);
}

/** Takes the first bytes of `scratch`. */
export function scatter(bytes: Uint8Array, at: number, places: readonly number[]): void {
  for (let i = 0; i < places.length; i++) bytes[at + (places[i] as number)] = scratch.getUint8(i);
}
