//  +---+-------------+-----+----+
//  | n | n - 1 bytes | ... | 00 |    a zero of the payload follows each block, except the last and those with n = FF
//  +---+-------------+-----+----+
import { NUL } from './ascii.js';
import { defineFraming, type ResolvedOptions } from './define.js';
import { badFrame } from './framing-errors.js';
import { scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner } from './scanner.js';

const FULL_BLOCK = 0xff;

class CobsScanner extends Scanner {
  override head = 1;
  override tail = 1;
  private searched = 0;
  private payloadSize = 0;

  measure(bytes: Uint8Array, start: number): number {
    // Some senders put a zero before each frame too.
    if (bytes[start] === NUL) return -1;
    const end = bytes.indexOf(NUL, start + this.searched);
    this.searched = end < 0 ? bytes.length - start : 0;
    if (end < 0) return NEED_MORE;
    let at = start;
    this.payloadSize = end - start - 1;
    while (at < end) {
      const code = bytes[at] ?? 0;
      at += code;
      if (code === FULL_BLOCK && at < end) this.payloadSize--;
    }
    if (at > end) throw badFrame('a COBS block runs past the 00 that ends its frame: check the framing', bytes, start);
    const size = end + 1 - start;
    this.checkSize(bytes, start, size, size - this.payloadSize);
    return size;
  }

  override rebuild(bytes: Uint8Array, start: number, end: number): Uint8Array {
    const payload = new Uint8Array(this.payloadSize);
    for (let from = start, to = 0; from < end - 1; ) {
      const code = bytes[from] ?? 0;
      payload.set(bytes.subarray(from + 1, from + code), to);
      from += code;
      to += code === FULL_BLOCK ? code - 1 : code;
    }
    return payload;
  }

  override mark(frame: Uint8Array, marks: Uint8Array): void {
    for (let at = 0; at < frame.length; at += frame[at] || 1) marks[at] = 1;
  }
}

function maxOverhead(payloadSize: number): number {
  return Math.floor(payloadSize / (FULL_BLOCK - 1)) + 2;
}

function wrap({ allocate }: ResolvedOptions, payload: Uint8Array): Uint8Array {
  const frame = allocate(payload.length + maxOverhead(payload.length));
  let codeAt = 0;
  let at = 1;
  for (const byte of payload) {
    if (at - codeAt === FULL_BLOCK) {
      frame[codeAt] = FULL_BLOCK;
      codeAt = at++;
    }
    if (byte === NUL) {
      frame[codeAt] = at - codeAt;
      codeAt = at;
    }
    frame[at++] = byte;
  }
  frame[codeAt] = at - codeAt;
  frame[at] = NUL;
  return frame.subarray(0, at + 1);
}

export const cobs = defineFraming({
  about: 'Consistent Overhead Byte Stuffing, with a zero byte after each frame',
  build: (settings) => ({
    ...scannedFraming(settings, {
      expects: 'a COBS frame that ends with 00',
      overhead: maxOverhead(settings.maxFrameSize),
      scanner: () => new CobsScanner(settings),
      wrap: (payload) => wrap(settings, payload),
    }),
    traits: { binarySafe: !settings.verbatim, content: 'binary' },
  }),
});
