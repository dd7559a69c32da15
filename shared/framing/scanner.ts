import type { ResolvedOptions } from './define.js';
import { frameTooLarge } from './framing-errors.js';

/** What `measure` returns while it cannot tell the frame's size. */
export const NEED_MORE = 0;

/** Finds where frames end in one stream. It keeps only positions; the decoder that drives it keeps the bytes. */
export abstract class Scanner {
  /** How many framing bytes come before and after the payload, in the frame last measured. */
  head = 0;
  tail = 0;
  protected readonly settings: ResolvedOptions;

  constructor(settings: ResolvedOptions) {
    this.settings = settings;
  }

  /** Junk bytes passed over so far. */
  get skipped(): number {
    return 0;
  }

  /** The bytes for which it last returned NEED_MORE are padding, unless a frame follows them. */
  get holdsPadding(): boolean {
    return false;
  }

  /**
   * Looks at the frame that begins at `bytes[start]`, and throws if it is at fault. It returns one of:
   * - the frame's whole size, even if not all of it has come; the next call is for the next frame;
   * - NEED_MORE; the next call shows the same frame with more bytes, perhaps at another `start`;
   * - minus a number of bytes at `start` that belong to no frame.
   */
  abstract measure(bytes: Uint8Array, start: number): number;

  /** Builds a measured frame's payload in new memory. Undefined if it is just the bytes between `head` and `tail`. */
  rebuild(_bytes: Uint8Array, _start: number, _end: number): Uint8Array | undefined {
    return undefined;
  }

  /** Sets `marks` to 1 at each framing byte of `frame`, which was the last to be measured. */
  mark(frame: Uint8Array, marks: Uint8Array): void {
    marks.fill(1, 0, this.head).fill(1, frame.length - this.tail);
  }

  protected isOverLimit(frameSize: number, framingBytes: number): boolean {
    return (this.settings.verbatim ? frameSize : frameSize - framingBytes) > this.settings.maxFrameSize;
  }

  /** Refuses a frame as soon as it is known to take at least `frameSize` bytes. */
  protected checkSize(bytes: Uint8Array, start: number, frameSize: number, framingBytes = 0): void {
    if (this.isOverLimit(frameSize, framingBytes)) throw frameTooLarge(this.settings, bytes.subarray(start));
  }
}

/** What each framing must define. `scannedFraming` makes a whole framing of it. */
export interface ScannerSpec {
  readonly expects: string;
  /** The most framing bytes that one frame can have. */
  readonly overhead: number;
  scanner(): Scanner;
  /** Adds the framing bytes. Absent where a payload is always a whole frame. */
  wrap?(payload: Uint8Array): Uint8Array;
}
