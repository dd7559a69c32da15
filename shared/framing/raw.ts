//  +-------------------------
//  | bytes, as they come ...
//  +-------------------------
import { ScanningDecoder } from './decoder.js';
import { defineFraming } from './define.js';
import { checkPayload } from './framing-errors.js';
import { NEED_MORE, Scanner, type ScannerSpec } from './scanner.js';

class RawScanner extends Scanner {
  /** The decoder shows no more than maxFrameSize bytes at once, which splits a larger chunk. */
  measure(bytes: Uint8Array, start: number): number {
    const { characters } = this.settings;
    if (!characters) return bytes.length - start;
    // An unfinished character waits for the next read, which would otherwise begin with its second byte.
    let end = start;
    while (end < bytes.length) {
      const next = end + characters.sizeAt(bytes, end);
      if (next > bytes.length) break;
      end = next;
    }
    return end > start ? end - start : NEED_MORE;
  }
}

export const raw = defineFraming({
  about: 'no framing: bytes pass as they come',
  traits: { binarySafe: true, delimitsFrames: false },
  build(settings) {
    const spec: ScannerSpec = { expects: 'any bytes', overhead: 0, scanner: () => new RawScanner(settings) };
    return {
      expects: spec.expects,
      encode(payload) {
        checkPayload(payload, settings.maxFrameSize);
        return payload;
      },
      decoder: (onFrame) => new ScanningDecoder(spec, settings, onFrame),
    };
  },
});
