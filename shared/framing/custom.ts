import { isBytes } from '../bytes.js';
import { type ErrorCode, FramegateError, messageOf } from '../errors.js';
import { userFunctionError } from '../sensitive.js';
import { badPayload, checkPayload, frameTooLarge, refusePromise, type SizeLimit } from './framing-errors.js';
import type { Decoder, FrameHandler, Framing, FramingOptions } from './types.js';

/** On the wire a frame may take twice its payload (escapes, hex digits), and this much more. */
const HEADER_ALLOWANCE = 1024;
/** The subject of the error for a method that returns a promise. */
const METHODS = 'its methods';

/** Gives a user's own framing what the built-in ones have: size limits, coded errors, and no shared memory. */
export function guardFraming(custom: Framing, settings: Required<FramingOptions>): Framing {
  const { maxFrameSize, allocate } = settings;
  return {
    expects: custom.expects ?? 'a whole frame of the custom framing',
    sendEndsStream: custom.sendEndsStream,
    receiveEndsStream: custom.receiveEndsStream,
    gapMs: custom.gapMs,
    sendGapMs: custom.sendGapMs,
    traits: custom.traits,
    sendTraits: custom.sendTraits,
    encode(payload) {
      checkPayload(payload, maxFrameSize);
      const encoded = encodeWith(custom, new Uint8Array(payload));
      const frame = allocate(encoded.length);
      frame.set(encoded);
      return frame;
    },
    decoder: (onFrame) => new GuardedDecoder(custom, settings, onFrame),
  };
}

function encodeWith(custom: Framing, payload: Uint8Array): Uint8Array {
  let encoded: unknown;
  try {
    encoded = refusePromise(custom.encode(payload), METHODS);
  } catch (thrown) {
    const code = codeOf(thrown, ['FRAME_TOO_LARGE']) ?? 'BAD_PAYLOAD';
    throw new FramegateError(code, `the custom framing refused the payload: ${messageOf(thrown)}`, 'not-sent');
  }
  if (!isBytes(encoded)) throw badPayload("the custom framing's encode() must return a Uint8Array");
  return encoded;
}

class GuardedDecoder implements Decoder {
  private readonly limit: SizeLimit;
  private readonly onFrame: FrameHandler;
  private inner: Decoder | undefined;
  /** Bytes pushed since the last chunk that completed a frame. */
  private undelivered = 0;
  private failure: { thrown: unknown } | undefined;

  constructor(custom: Framing, limit: SizeLimit, onFrame: FrameHandler) {
    this.limit = limit;
    this.onFrame = onFrame;
    // A failure here is thrown by the first push, where the caller is ready for one.
    this.attempt(() => {
      const inner = refusePromise(
        custom.decoder((payload) => this.deliver(payload)),
        METHODS,
      );
      if (typeof inner?.push !== 'function' || typeof inner.end !== 'function') {
        throw new TypeError('decoder() must return an object with push() and end()');
      }
      this.inner = inner;
    });
  }

  get inFrame(): boolean {
    return this.attempt(() => this.inner?.inFrame) ?? this.undelivered > 0;
  }

  get guessesInFrame(): boolean {
    return this.attempt(() => this.inner?.inFrame) === undefined;
  }

  get skipped(): number {
    return this.attempt(() => this.inner?.skipped) ?? 0;
  }

  push(chunk: Uint8Array): void {
    this.undelivered += chunk.length;
    this.run(() => this.inner?.push(new Uint8Array(chunk)));
    if (!this.inFrame) this.undelivered = 0;
    if (this.undelivered > 2 * this.limit.maxFrameSize + HEADER_ALLOWANCE) {
      this.fail(frameTooLarge(this.limit, chunk));
    }
    this.throwIfFailed();
  }

  end(): void {
    this.run(() => this.inner?.end());
  }

  silence(): void {
    this.run(() => this.inner?.silence?.());
  }

  /** Never throws into the user's decoder, which might catch the error or change it. */
  private deliver(payload: unknown): void {
    if (this.failure) return;
    this.undelivered = 0;
    try {
      if (!isBytes(payload)) throw new FramegateError('BAD_FRAME', 'the custom framing must deliver a Uint8Array');
      if (payload.length > this.limit.maxFrameSize) throw frameTooLarge(this.limit, payload);
      this.onFrame(new Uint8Array(payload));
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  private run(step: () => void): void {
    this.throwIfFailed();
    this.attempt(() => refusePromise(step(), METHODS));
    this.throwIfFailed();
  }

  private attempt<Result>(step: () => Result): Result | undefined {
    try {
      return step();
    } catch (thrown) {
      const code = codeOf(thrown, ['FRAME_TOO_LARGE', 'TRUNCATED_FRAME']) ?? 'BAD_FRAME';
      this.fail(userFunctionError(code, 'the custom framing could not read a frame', thrown));
      return undefined;
    }
  }

  private fail(thrown: unknown): void {
    this.failure ??= { thrown };
    this.inner = undefined;
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.thrown;
  }
}

/** Goes by the property, since the user's FramegateError may come from another copy of this package. */
function codeOf(thrown: unknown, kept: readonly ErrorCode[]): ErrorCode | undefined {
  return kept.find((code) => typeof thrown === 'object' && thrown !== null && 'code' in thrown && thrown.code === code);
}
