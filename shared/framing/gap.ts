//  +---------+               +---------+
//  | payload | ms of silence | payload |
//  +---------+               +---------+
import { defineFraming } from './define.js';
import { UnmarkedDecoder, unmarkedFraming } from './unmarked.js';

class GapDecoder extends UnmarkedDecoder {
  silence(): void {
    this.deliverHeld();
  }
}

export const gap = defineFraming({
  about: 'frames that end with a silence',
  traits: { binarySafe: true },
  options: { ms: { kind: 'integer', min: 1, max: 3_600_000, required: true, about: 'milliseconds of silence' } },
  build: (settings, { ms }) => ({
    ...unmarkedFraming(`a frame that ends with ${ms} ms of silence`, settings, GapDecoder),
    gapMs: ms,
    sendGapMs: ms,
    // No byte marks an end, so the backend may find several commands in one payload.
    sendTraits: { delimitsFrames: false },
  }),
});
