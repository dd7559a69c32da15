import { ScanningDecoder } from './decoder.js';
import type { ResolvedOptions } from './define.js';
import { badPayload, checkPayload } from './framing-errors.js';
import { enclose } from './from-scanner.js';
import { NEED_MORE, Scanner, type ScannerSpec } from './scanner.js';
import type { Framing } from './types.js';

class EndlessScanner extends Scanner {
  measure(): number {
    return NEED_MORE;
  }
}

export class UnmarkedDecoder extends ScanningDecoder {
  override end(): void {
    this.deliverHeld();
  }
}

/** A framing in which no byte marks the end of a frame: an event on the stream does. */
export function unmarkedFraming(expects: string, settings: ResolvedOptions, Decoder = UnmarkedDecoder): Framing {
  const spec: ScannerSpec = { expects, overhead: 0, scanner: () => new EndlessScanner(settings) };
  return {
    expects,
    encode(payload) {
      checkPayload(payload, settings.maxFrameSize);
      if (payload.length === 0) throw badPayload('the payload is empty, and this framing has no empty frame');
      return settings.verbatim ? payload : enclose(settings, [], payload);
    },
    decoder: (onFrame) => new Decoder(spec, settings, onFrame),
  };
}
