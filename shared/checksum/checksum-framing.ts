// Wraps a framing, so that every written frame gets a checksum, and every received frame has it checked and removed.
// A payload with its checksum in place is called `sealed`.
import { matchLength } from '../bytes.js';
import { type ErrorCode, FramegateError } from '../errors.js';
import { badPayload, checkPayload, errorShowing, frameTooLarge } from '../framing/framing-errors.js';
import { traitsOf } from '../framing/traits.js';
import type { FrameHandler, Framing, FramingTraits } from '../framing/types.js';
import { SensitiveError, userFunctionError } from '../sensitive.js';
import { diagnose } from './diagnosis.js';
import type { ChecksumField } from './field.js';

export interface ChecksumSettings {
  readonly field: ChecksumField;
  /** Whether a payload carries a checksum. All do, unless it is set. */
  readonly only?: ((payload: Uint8Array) => boolean) | undefined;
  /** Whether empty frames are keepalives, which carry none. */
  readonly hasKeepalives?: () => boolean;
  /** The largest payload, without its checksum. The inner framing needs `headroom` for that. */
  readonly maxFrameSize: number;
  readonly allocate: (size: number) => Uint8Array;
}

const DELIMITER_ADVICE = 'a binary checksum needs "escape" or "trailer" in the framing, or else encoding: hex';
/** Bytes to try in place of a checksum. There are two, in case one of them is part of a delimiter. */
const PLAIN_BYTES = [0x30, 0x55];

function isControl({ control }: FramingTraits, payload: Uint8Array): boolean {
  return payload.length === 1 && control.includes(payload[0] ?? 0);
}

/** Anything but a FramegateError comes from a user's function. */
function asFault(code: ErrorCode, thrown: unknown): FramegateError {
  if (thrown instanceof FramegateError) return thrown;
  return userFunctionError(code, 'a function in the route\'s "checksum" failed', thrown);
}

/** A whole frame has a wrong checksum. Its class tells the bridge not to suggest another framing. */
export class ChecksumError extends SensitiveError {}

export class ChecksumFraming implements Framing {
  readonly settings: ChecksumSettings;
  readonly traits: FramingTraits;
  readonly sendTraits: FramingTraits;
  readonly expects: string | undefined;
  readonly sendEndsStream: boolean | undefined;
  readonly receiveEndsStream: boolean | undefined;
  readonly gapMs: number | undefined;
  readonly sendGapMs: number | undefined;
  readonly #inner: Framing;

  constructor(inner: Framing, settings: ChecksumSettings) {
    this.#inner = inner;
    this.settings = settings;
    // Clients send no checksums, so this decoder cannot be used to rejoin frames that a client has cut up.
    this.traits = { ...traitsOf(inner, 'receive'), streamSubprotocols: undefined };
    this.sendTraits = traitsOf(inner, 'send');
    this.expects = inner.expects;
    this.sendEndsStream = inner.sendEndsStream;
    this.receiveEndsStream = inner.receiveEndsStream;
    this.gapMs = inner.gapMs;
    this.sendGapMs = inner.sendGapMs;
  }

  encode(payload: Uint8Array): Uint8Array {
    checkPayload(payload, this.settings.maxFrameSize);
    const sealed = this.seal(payload);
    try {
      return this.#inner.encode(sealed);
    } catch (error) {
      if (sealed === payload || !(error instanceof FramegateError) || error.code !== 'BAD_PAYLOAD') throw error;
      throw this.#whyRefused(sealed, error);
    }
  }

  decoder(onFrame: FrameHandler, isDiscarding?: () => boolean): ReturnType<Framing['decoder']> {
    return this.#inner.decoder((frame) => onFrame(isDiscarding?.() ? frame : this.#payloadOf(frame)));
  }

  /** The payload with its checksum, or itself if it carries none. */
  seal(payload: Uint8Array): Uint8Array {
    const { field, only, allocate } = this.settings;
    try {
      if (this.#isExempt(this.sendTraits, payload) || (only && !only(payload))) return payload;
      const fewest = field.layout.from + field.layout.tail;
      if (payload.length >= fewest) return field.insert(payload, allocate);
      throw badPayload(
        `the payload of ${payload.length} bytes is too short: checksum.from and tail need at least ${fewest}`,
      );
    } catch (thrown) {
      throw asFault('BAD_PAYLOAD', thrown);
    }
  }

  /** Whether the framing is known to refuse some values of the checksum. */
  mayHoldDelimiter(): boolean {
    const { size, encoding } = this.settings.field.layout;
    if (encoding === 'hex' || this.sendTraits.binarySafe || this.sendTraits.verbatim) return false;
    const sample = new Uint8Array(1 + size).fill(PLAIN_BYTES[0] ?? 0);
    const values = Array.from({ length: 256 }, (_, byte) => sample.slice().fill(byte, 1));
    return this.#accepts(sample) && !values.every((value) => this.#accepts(value));
  }

  #isExempt(traits: FramingTraits, payload: Uint8Array): boolean {
    return payload.length === 0 ? (this.settings.hasKeepalives?.() ?? false) : isControl(traits, payload);
  }

  #payloadOf(frame: Uint8Array): Uint8Array {
    const { maxFrameSize } = this.settings;
    let payload: Uint8Array;
    try {
      payload = this.#isExempt(this.traits, frame) ? frame : this.#verified(frame);
    } catch (thrown) {
      throw asFault('BAD_FRAME', thrown);
    }
    // The inner framing allows extra bytes for a checksum, which a frame with none must not use for its payload.
    if (payload.length > maxFrameSize) throw frameTooLarge({ maxFrameSize, headroom: 0 }, payload);
    return payload;
  }

  #verified(frame: Uint8Array): Uint8Array {
    const { field, only, allocate } = this.settings;
    const payload = field.placeIn(frame) < 0 ? undefined : field.remove(frame, allocate);
    const matchesOnly = payload !== undefined && (!only || only(payload));
    if (matchesOnly && field.isRightIn(frame)) return payload;
    if (only && !only(frame)) {
      // `only` may match `payload` just because the frame's last bytes were removed, as ^(?!OK$) does for the frame OK.
      // The frame then carries no checksum. But a pattern such as ;$ never matches a frame with its checksum in place,
      // so under such a pattern this frame may be a damaged one.
      if (!matchesOnly || only(field.insert(payload, allocate))) return frame;
    } else if (payload && !matchesOnly && field.isRightIn(frame)) return payload;
    const cause = diagnose(field, frame, {
      otherCause: () => this.#cutByChecksum(frame),
      framed: () => this.#framed(frame),
    });
    const { message, redacted } = errorShowing('BAD_FRAME', cause, frame);
    throw new ChecksumError('BAD_FRAME', message, redacted);
  }

  #whyRefused(sealed: Uint8Array, error: FramegateError): FramegateError {
    const { field } = this.settings;
    if (this.#checksumBreaksFrame(sealed)) {
      const value = field.show(field.computed(sealed, field.placeIn(sealed)));
      const ids = 'The checksum also depends on any id that the bridge has replaced';
      return badPayload(`the payload's checksum, ${value}, would be read as a delimiter; ${DELIMITER_ADVICE}. ${ids}`);
    }
    if (!this.sendTraits.verbatim && !this.sendTraits.binarySafe) return error;
    const advice = `the bridge inserts the ${field.width}-byte checksum, so leave it out, but count it in any length`;
    return badPayload(`${error.message}; ${advice}`);
  }

  /** Whether the framing refuses `sealed`, and would take it with other bytes for a checksum. */
  #checksumBreaksFrame(sealed: Uint8Array): boolean {
    const { field } = this.settings;
    if (this.sendTraits.binarySafe || field.layout.encoding === 'hex' || this.#accepts(sealed)) return false;
    const end = field.placeIn(sealed) + field.width;
    return PLAIN_BYTES.some((byte) => this.#accepts(new Uint8Array(sealed).fill(byte, end - field.layout.size, end)));
  }

  #accepts(sealed: Uint8Array): boolean {
    try {
      return this.#inner.encode(sealed).length > 0;
    } catch {
      return false;
    }
  }

  #framed(frame: Uint8Array): Uint8Array | undefined {
    if (this.traits.verbatim) return undefined;
    try {
      return this.#inner.encode(frame);
    } catch {
      // The framing may refuse to write what it has read.
      return undefined;
    }
  }

  /** Advice for a frame that seems to have ended early, at a delimiter inside its own checksum. */
  #cutByChecksum(frame: Uint8Array): string | undefined {
    const { field, allocate } = this.settings;
    const { from, tail, marker } = field.layout;
    if (tail > 0 || this.traits.binarySafe) return undefined;
    for (let kept = marker.length; kept < field.width && frame.length - kept >= from; kept++) {
      const sealed = field.insert(frame.subarray(0, frame.length - kept), allocate);
      if (matchLength(sealed, 0, frame) === frame.length && this.#checksumBreaksFrame(sealed)) {
        return `its true checksum seems to hold the delimiter, which cut it short; ${DELIMITER_ADVICE}`;
      }
    }
    return undefined;
  }
}
