//  +------------+---------+--------+----------+------------+
//  | from bytes | covered | marker | checksum | tail bytes |    the payload is all but the marker and the checksum
//  +------------+---------+--------+----------+------------+
import { equalBytes, fromHex, fromLatin1, latin1, toHex } from '../bytes.js';
import { spacedHex } from '../sensitive.js';
import type { Algorithm } from './algorithms.js';

/** How a charset spells hex digits. */
export interface Digits {
  write(text: string): Uint8Array;
  read(bytes: Uint8Array): string;
}

export interface ChecksumLayout {
  readonly from: number;
  readonly tail: number;
  readonly marker: Uint8Array;
  /** The bytes in the value, each of which takes two digits in hex. */
  readonly size: number;
  readonly endian: 'big' | 'little';
  readonly encoding: 'binary' | 'hex';
}

const ASCII_DIGITS: Digits = { write: fromLatin1, read: latin1 };

/** Where a checksum lies in a payload, and how it is spelled. A value is its bytes, in the order of the wire. */
export class ChecksumField {
  readonly algorithm: Algorithm;
  readonly layout: ChecksumLayout;
  /** The bytes that it adds to a payload, the marker included. */
  readonly width: number;
  readonly #digits: Digits;

  constructor(algorithm: Algorithm, layout: ChecksumLayout, digits: Digits = ASCII_DIGITS) {
    this.algorithm = algorithm;
    this.layout = layout;
    this.#digits = digits;
    this.width = layout.marker.length + this.spell(new Uint8Array(layout.size)).length;
  }

  with(changes: Partial<ChecksumLayout>, algorithm = this.algorithm): ChecksumField {
    return new ChecksumField(algorithm, { ...this.layout, ...changes }, this.#digits);
  }

  /** Where the field begins in a payload that has it. Negative if there is no room for it. */
  placeIn(sealed: Uint8Array): number {
    const at = sealed.length - this.layout.tail - this.width;
    return at < this.layout.from ? -1 : at;
  }

  /** The value for the bytes before `at`. A smaller `size` keeps its low bytes, and a larger one adds zeros. */
  computed(bytes: Uint8Array, at: number): Uint8Array {
    const { from, size, endian } = this.layout;
    const sum = this.algorithm.compute(bytes.subarray(from, at));
    const value = new Uint8Array(size);
    for (let i = 0; i < size; i++) value[endian === 'big' ? size - 1 - i : i] = sum[sum.length - 1 - i] ?? 0;
    return value;
  }

  hasMarker(sealed: Uint8Array, at: number): boolean {
    const { marker } = this.layout;
    return marker.length === 0 || equalBytes(sealed.subarray(at, at + marker.length), marker);
  }

  /** The value that stands in the field at `at`. Undefined if it should be hex digits, and is not. */
  found(sealed: Uint8Array, at: number): Uint8Array | undefined {
    const { marker, size, encoding } = this.layout;
    const bytes = sealed.subarray(at + marker.length, at + this.width);
    if (encoding === 'binary') return bytes;
    const text = this.#digits.read(bytes);
    return text.length === 2 * size && /^[\da-f]+$/i.test(text) ? fromHex(text) : undefined;
  }

  isRightIn(sealed: Uint8Array): boolean {
    const at = this.placeIn(sealed);
    const found = at >= 0 && this.hasMarker(sealed, at) ? this.found(sealed, at) : undefined;
    return found !== undefined && equalBytes(found, this.computed(sealed, at));
  }

  /** `payload` must have the `from` and `tail` bytes. */
  insert(payload: Uint8Array, allocate: (size: number) => Uint8Array): Uint8Array {
    const { marker, tail } = this.layout;
    const at = payload.length - tail;
    const sealed = allocate(payload.length + this.width);
    sealed.set(payload);
    if (tail > 0) sealed.copyWithin(at + this.width, at, payload.length);
    sealed.set(marker, at);
    sealed.set(this.spell(this.computed(payload, at)), at + marker.length);
    return sealed;
  }

  /** `sealed` must have room for the field. With no tail, the result is a view of it. */
  remove(sealed: Uint8Array, allocate: (size: number) => Uint8Array): Uint8Array {
    const at = this.placeIn(sealed);
    if (this.layout.tail === 0) return sealed.subarray(0, at);
    const payload = allocate(sealed.length - this.width);
    payload.set(sealed.subarray(0, at));
    payload.set(sealed.subarray(at + this.width), at);
    return payload;
  }

  spell(value: Uint8Array): Uint8Array {
    return this.layout.encoding === 'binary' ? value : this.#digits.write(this.show(value));
  }

  show(value: Uint8Array): string {
    return this.layout.encoding === 'binary' ? spacedHex(value) : toHex(value).toUpperCase();
  }
}
