//  +------------+------------+
//  | size bytes | size bytes |
//  +------------+------------+
import { badConfig } from '../options/errors.js';
import { defineFraming, type ResolvedOptions } from './define.js';
import { badPayload, statedLimit } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import { Scanner } from './scanner.js';

class FixedScanner extends Scanner {
  private readonly size: number;

  constructor(settings: ResolvedOptions, size: number) {
    super(settings);
    this.size = size;
  }

  measure(): number {
    return this.size;
  }
}

export const fixed = defineFraming({
  about: 'frames of one size',
  traits: { binarySafe: true, content: 'binary' },
  options: { size: { kind: 'integer', min: 1, max: 2 ** 31 - 1, required: true, about: 'bytes in each frame' } },
  build(settings, { size }) {
    if (size > settings.maxFrameSize) {
      throw badConfig(`the fixed "size" of ${size} bytes is over maxFrameSize (${statedLimit(settings)} bytes)`);
    }
    return scannedFraming(settings, {
      expects: `a frame of ${size} bytes`,
      overhead: 0,
      scanner: () => new FixedScanner(settings, size),
      wrap(payload) {
        if (payload.length === size) return enclose(settings, [], payload);
        throw badPayload(`the payload has ${payload.length} bytes, and every frame must have ${size}`);
      },
    });
  },
});
