//  +-------------------------
//  | bytes, as they come ...
//  +-------------------------
import { ScanningDecoder } from './decoder.js';
import { defineFraming } from './define.js';
import { checkPayload } from './framing-errors.js';
import { Scanner, type ScannerSpec } from './scanner.js';

class RawScanner extends Scanner {
  /** The decoder shows no more than maxFrameSize bytes at once, which splits a larger chunk. */
  measure(bytes: Uint8Array, start: number): number {
    return bytes.length - start;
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
