import type { ResolvedOptions } from './define.js';
import { errorShowing, frameTooLarge } from './framing-errors.js';
import { NEED_MORE, type Scanner, type ScannerSpec } from './scanner.js';
import type { Decoder, FrameHandler } from './types.js';

const NOTHING = new Uint8Array(0);
/** The fewest bytes added at a time to a held frame of unknown size. */
const MIN_STEP_BYTES = 256;

/** Drives a scanner. It reads frames where they lie, and copies only one that crosses chunks. */
export class ScanningDecoder implements Decoder {
  private readonly spec: ScannerSpec;
  private readonly settings: ResolvedOptions;
  private readonly onFrame: FrameHandler;
  private readonly scanner: Scanner;
  private readonly maxFrameBytes: number;
  private held: Uint8Array = NOTHING;
  private heldSize = 0;
  /** The whole size of the held frame, once the scanner has measured it. */
  private frameSize = NEED_MORE;
  private failure: { thrown: unknown } | undefined;

  constructor(spec: ScannerSpec, settings: ResolvedOptions, onFrame: FrameHandler) {
    this.spec = spec;
    this.settings = settings;
    this.onFrame = onFrame;
    this.scanner = spec.scanner();
    this.maxFrameBytes = settings.maxFrameSize + (settings.verbatim ? 0 : spec.overhead);
  }

  get inFrame(): boolean {
    return this.heldSize > 0 && !this.scanner.holdsPadding;
  }

  get skipped(): number {
    return this.scanner.skipped;
  }

  get heldBytes(): number {
    return this.heldSize;
  }

  push(chunk: Uint8Array): void {
    this.pushSome(chunk, chunk.length);
  }

  pushSome(chunk: Uint8Array, frames: number): number {
    if (this.failure) throw this.failure.thrown;
    try {
      return this.read(chunk, frames);
    } catch (thrown) {
      // Also when the handler threw: the rest of the chunk is lost, so the stream is out of step.
      this.fail(thrown);
    }
  }

  end(): void {
    if (this.failure) throw this.failure.thrown;
    if (!this.inFrame) return;
    const progress = `${this.heldSize}${this.frameSize === NEED_MORE ? '' : ` of ${this.frameSize}`}`;
    const cause = `the stream ended inside a frame, at byte ${progress}; expected ${this.spec.expects}`;
    this.fail(errorShowing('TRUNCATED_FRAME', cause, this.release()));
  }

  /** For framings in which something other than bytes ends a frame. */
  protected deliverHeld(): void {
    if (this.failure) throw this.failure.thrown;
    try {
      if (this.heldSize > 0) this.onFrame(this.release());
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  private read(chunk: Uint8Array, frames: number): number {
    let at = 0;
    for (let left = frames; at < chunk.length; ) {
      if (this.heldSize > 0) at = this.continueFrame(chunk, at);
      else if (left-- > 0) at = this.beginFrame(chunk, at);
      else break;
    }
    return at;
  }

  private beginFrame(chunk: Uint8Array, at: number): number {
    const size = this.measure(chunk, at);
    if (size < 0) return at - size;
    if (size === NEED_MORE || at + size > chunk.length) {
      this.frameSize = size;
      this.hold(chunk, at, chunk.length);
      return chunk.length;
    }
    this.deliver(chunk, at, at + size, !this.settings.borrowChunks);
    return at + size;
  }

  private continueFrame(chunk: Uint8Array, at: number): number {
    const before = this.heldSize;
    // A frame of unknown size grows by doubling, so that the bytes copied past its end are in proportion to its size.
    const wanted = this.frameSize === NEED_MORE ? Math.max(before, MIN_STEP_BYTES) : this.frameSize - before;
    const until = Math.min(at + wanted, chunk.length);
    this.hold(chunk, at, until);
    if (this.frameSize === NEED_MORE) this.frameSize = this.measure(this.held.subarray(0, this.heldSize), 0);
    const size = this.frameSize;
    if (size === NEED_MORE || size > this.heldSize) return until;

    const bytes = this.release();
    if (size > 0) this.deliver(bytes, 0, size, false);
    const used = Math.abs(size);
    // What looked like a start marker was junk, but a real one may begin within it.
    if (used < before) this.read(bytes.subarray(used, before), before);
    return at + Math.max(used - before, 0);
  }

  private measure(bytes: Uint8Array, start: number): number {
    if (bytes.length - start <= this.maxFrameBytes) return this.scanner.measure(bytes, start);
    // The scanner is not shown bytes past the limit, so that its result is the same however the stream was cut.
    const size = this.scanner.measure(bytes.subarray(0, start + this.maxFrameBytes), start);
    if (size === NEED_MORE) throw frameTooLarge(this.settings, bytes.subarray(start));
    return size;
  }

  private deliver(bytes: Uint8Array, start: number, end: number, mustCopy: boolean): void {
    const { scanner } = this;
    const { verbatim } = this.settings;
    const rebuilt = verbatim ? undefined : scanner.rebuild(bytes, start, end);
    if (rebuilt) {
      this.onFrame(rebuilt);
      return;
    }
    const view = verbatim ? bytes.subarray(start, end) : bytes.subarray(start + scanner.head, end - scanner.tail);
    this.onFrame(mustCopy ? new Uint8Array(view) : view);
  }

  private hold(chunk: Uint8Array, from: number, until: number): void {
    const size = this.heldSize + until - from;
    if (size > this.held.length) {
      // Room is in proportion to the bytes that have come, whatever size the header claims.
      const room =
        this.frameSize === NEED_MORE ? Math.min(2 * size, this.maxFrameBytes) : Math.min(4 * size, this.frameSize);
      const grown = this.settings.allocate(Math.max(room, size));
      if (this.heldSize > 0) grown.set(this.held.subarray(0, this.heldSize));
      this.held = grown;
    }
    this.held.set(chunk.subarray(from, until), this.heldSize);
    this.heldSize = size;
  }

  /** Gives the held bytes away; their memory is never written again. */
  private release(): Uint8Array {
    const bytes = this.held.subarray(0, this.heldSize);
    this.held = NOTHING;
    this.heldSize = 0;
    this.frameSize = NEED_MORE;
    return bytes;
  }

  private fail(thrown: unknown): never {
    this.failure = { thrown };
    this.release();
    throw thrown;
  }
}
