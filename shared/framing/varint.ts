//  +-------+-----------+
//  | AC 02 | 300 bytes |    seven bits a byte, low bits first; a set top bit means that more follow
//  +-------+-----------+
import { defineFraming } from './define.js';
import { badFrame } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner } from './scanner.js';

const MAX_LENGTH_BYTES = 5;

export class VarintScanner extends Scanner {
  measure(bytes: Uint8Array, start: number): number {
    return this.measureFrom(bytes, start, 0, MAX_LENGTH_BYTES);
  }

  protected measureFrom(bytes: Uint8Array, start: number, offset: number, maxBytes: number): number {
    let length = 0;
    for (let i = 0, weight = 1; i < maxBytes; i++, weight *= 128) {
      const byte = bytes[start + offset + i];
      if (byte === undefined) return NEED_MORE;
      length += (byte & 0x7f) * weight;
      if (byte < 0x80) {
        this.head = offset + i + 1;
        this.checkSize(bytes, start, this.head + length, this.head);
        return this.head + length;
      }
    }
    throw badFrame(`the length runs past ${maxBytes} bytes: check the framing`, bytes, start);
  }
}

function varintOf(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 0x80);
  bytes.push(rest);
  return bytes;
}

export const varint = defineFraming({
  about: 'a protobuf varint length, then that many bytes',
  traits: { binarySafe: true, content: 'binary' },
  build: (settings) =>
    scannedFraming(settings, {
      expects: 'a frame that begins with a varint length',
      overhead: MAX_LENGTH_BYTES,
      scanner: () => new VarintScanner(settings),
      wrap: (payload) => enclose(settings, varintOf(payload.length), payload),
    }),
});
