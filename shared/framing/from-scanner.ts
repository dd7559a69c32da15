import { FramegateError } from '../errors.js';
import { redact } from '../sensitive.js';
import { ScanningDecoder } from './decoder.js';
import { defineFraming, type FramingDefinition, type NoOptions, type ResolvedOptions } from './define.js';
import { badPayload, checkPayload } from './framing-errors.js';
import { NEED_MORE, type Scanner, type ScannerSpec } from './scanner.js';
import type { Framing, FramingTraits } from './types.js';

/** A framing in which a frame's own bytes say where it ends. */
export interface ScannedFraming extends Framing {
  readonly scanning: ScannerSpec;
}

export function isScanned(framing: Framing): framing is ScannedFraming {
  return 'scanning' in framing;
}

export function scannedFraming(settings: ResolvedOptions, spec: ScannerSpec): ScannedFraming {
  const wrap = settings.verbatim ? undefined : spec.wrap;
  return {
    scanning: spec,
    expects: spec.expects,
    encode(payload) {
      checkPayload(payload, settings.maxFrameSize);
      return wrap ? wrap(payload) : checkOneFrame(spec, payload);
    },
    decoder: (onFrame) => new ScanningDecoder(spec, settings, onFrame),
    markFramingBytes(frame) {
      const marks = new Uint8Array(frame.length);
      const scanner = spec.scanner();
      if (spec.wrap && scanner.measure(frame, 0) === frame.length) scanner.mark(frame, marks);
      return marks;
    },
  };
}

/** Returns `frame` if a decoder would read it as exactly one frame. */
function checkOneFrame(spec: ScannerSpec, frame: Uint8Array): Uint8Array {
  if (frame.length === 0) throw badPayload(`the payload is empty; expected ${spec.expects}`);
  const size = measureAlone(spec, frame);
  if (size === frame.length) return frame;
  if (size < 0) throw badPayload(`the payload begins with bytes outside a frame; expected ${spec.expects}`);
  if (size === NEED_MORE || size > frame.length) {
    throw badPayload(`the payload is less than a whole frame; expected ${spec.expects}`);
  }
  throw badPayload(`the payload is more than one frame: the first ends at byte ${size} of ${frame.length}`);
}

/** Measures a frame that is about to be written, so a fault in it is thrown as `BAD_PAYLOAD`. */
export function measureAlone(spec: ScannerSpec, frame: Uint8Array): number {
  try {
    return spec.scanner().measure(frame, 0);
  } catch (error) {
    if (!(error instanceof FramegateError)) throw error;
    // The payload itself is within the limit, so it only claims bytes that it does not have.
    if (error.code === 'FRAME_TOO_LARGE') return NEED_MORE;
    throw badPayload(`the payload is not a valid frame: ${redact(error).message}`);
  }
}

export function enclose(
  settings: ResolvedOptions,
  head: ArrayLike<number>,
  payload: Uint8Array,
  lastByte?: number,
): Uint8Array {
  const frame = settings.allocate(head.length + payload.length + (lastByte === undefined ? 0 : 1));
  frame.set(head);
  frame.set(payload, head.length);
  if (lastByte !== undefined) frame[frame.length - 1] = lastByte;
  return frame;
}

/** A framing with no options, whose payload is always the whole frame. */
export function wholeFrames(
  about: string,
  expects: string,
  Kind: new (settings: ResolvedOptions) => Scanner,
  traits?: Partial<FramingTraits>,
): FramingDefinition<NoOptions, true> {
  return defineFraming({
    about,
    traits,
    alwaysVerbatim: true,
    build: (settings) => scannedFraming(settings, { expects, overhead: 0, scanner: () => new Kind(settings) }),
  });
}
