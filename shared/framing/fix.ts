//  +---------------+---------+---------+------------+
//  | 8=FIX.4.4 SOH | 9=n SOH | n bytes | 10=ccc SOH |    the sum is not checked here
//  +---------------+---------+---------+------------+
import { latin1 } from '../bytes.js';
import { badFrame } from './framing-errors.js';
import { wholeFrames } from './from-scanner.js';
import { NEED_MORE, Scanner } from './scanner.js';

const MAX_HEADER_BYTES = 64;
const TRAILER_BYTES = 7;
const SOH = '\x01';

class FixScanner extends Scanner {
  private frameSize = NEED_MORE;

  measure(bytes: Uint8Array, start: number): number {
    if (this.frameSize === NEED_MORE) this.frameSize = this.readHeader(bytes, start);
    const size = this.frameSize;
    if (size === NEED_MORE || start + size > bytes.length) return NEED_MORE;
    const trailer = latin1(bytes.subarray(start + size - TRAILER_BYTES, start + size));
    if (!/^10=\d{3}/.test(trailer) || !trailer.endsWith(SOH)) {
      throw badFrame('a FIX message has no checksum field (10) where its body length (9) ends', bytes, start);
    }
    this.frameSize = NEED_MORE;
    return size;
  }

  private readHeader(bytes: Uint8Array, start: number): number {
    const text = latin1(bytes.subarray(start, start + MAX_HEADER_BYTES));
    const [version = '', length = '', rest] = text.split(SOH, 3);
    const isWhole = rest !== undefined;
    const isValid = isWhole
      ? version.startsWith('8=') && /^9=\d+$/.test(length)
      : '8='.startsWith(text.slice(0, 2)) && /^(?:9(?:=\d*)?)?$/.test(length) && text.length < MAX_HEADER_BYTES;
    if (!isValid) throw badFrame('a FIX message must begin with the fields 8 and 9, each ended by 01', bytes, start);
    if (!isWhole) return NEED_MORE;
    const size = version.length + length.length + 2 + Number(length.slice(2)) + TRAILER_BYTES;
    this.checkSize(bytes, start, size);
    return size;
  }
}

export const fix = wholeFrames('a whole FIX message', 'a whole FIX message, from 8= to its checksum', FixScanner);
