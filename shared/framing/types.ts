export type FrameHandler = (payload: Uint8Array) => void;

/** Cuts one stream into frames. Only `push` and `end` are required of a user's own decoder. */
export interface Decoder {
  /** Delivers every frame that `chunk` completes, then throws if a fault follows. After a fault, it always throws. */
  push(chunk: Uint8Array): void;
  /** Throws `TRUNCATED_FRAME` if the stream ended inside a frame. */
  end(): void;
  /** Whether a frame has begun and is not yet complete. Skipped junk and padding between frames do not count. */
  readonly inFrame?: boolean;
  /** Set by the bridge when a user's decoder has no `inFrame`, so that the bridge can only guess it. */
  readonly guessesInFrame?: boolean;
  /** How many junk bytes have been skipped between frames so far. */
  readonly skipped?: number;
  /** How many bytes it holds of a frame that is not complete. */
  readonly heldBytes?: number;
  /** As `push`, but it stops after about `frames` frames, and returns how many bytes it has taken. */
  pushSome?(chunk: Uint8Array, frames: number): number;
  /** For framings with `gapMs`: the line has been silent that long, so deliver what is held. */
  silence?(): void;
}

/** Framing bytes that depend only on the payload's length, and go in front of it. */
export interface Prefix {
  /** Throws as `encode` does. */
  size(payloadLength: number): number;
  /** Returns where the payload goes. */
  write(target: Uint8Array, at: number, payloadLength: number): number;
}

/** What the bridge needs to know about one direction of a framing. No rule goes by a framing's name. */
export interface FramingTraits {
  /** For error messages. */
  readonly name: string;
  /** A payload may hold any byte in any place, so the ids that the bridge writes into one may be binary. */
  readonly binarySafe: boolean;
  /** A payload is one message of the protocol, and never a part of one or several. */
  readonly delimitsFrames: boolean;
  /** The payload is the whole frame, framing bytes included. */
  readonly verbatim: boolean;
  /** The WebSocket subprotocols whose clients may cut a frame anywhere. The bridge rejoins their messages. */
  readonly streamSubprotocols: RegExp | undefined;
  /** What payloads usually hold, which is how the console first shows them. */
  readonly content: PayloadContent;
  /** The bytes that are frames by themselves, such as ACK. They carry no checksum. */
  readonly control: readonly number[];
  /** Bytes that no payload may hold, since they would end its frame. */
  readonly delimiters?: readonly Uint8Array[];
}

export type PayloadContent = 'text' | 'binary' | 'json';

/** Only `encode` and `decoder` are required of a user's own framing. */
export interface Framing {
  /** Throws `BAD_PAYLOAD` or `FRAME_TOO_LARGE` for a payload that would not read back as that one frame. */
  encode(payload: Uint8Array): Uint8Array;
  /** While `isDiscarding` says so, frames are only thrown away, and need not be checked beyond finding their ends. */
  decoder(onFrame: FrameHandler, isDiscarding?: () => boolean): Decoder;
  /** Where a frame is just this and its payload, a writer can save the copy that `encode` makes. */
  readonly prefix?: Prefix;
  readonly traits?: Partial<FramingTraits>;
  /** The traits in which written frames differ from received ones. */
  readonly sendTraits?: Partial<FramingTraits>;
  /** For display: 1 for each framing byte of a whole frame, and 0 for each byte of its payload. */
  markFramingBytes?(frame: Uint8Array): Uint8Array;
  /** What the decoder waits for, to complete "expected ...": `a frame that ends with 0D 0A`. */
  readonly expects?: string;
  /** A written frame is ended by half-closing the stream. */
  readonly sendEndsStream?: boolean;
  /** A received frame is ended by the end of the stream. */
  readonly receiveEndsStream?: boolean;
  /** A received frame is ended by this many milliseconds of silence, which the owner of the socket times. */
  readonly gapMs?: number;
  /** Written frames are told apart only by this many milliseconds of silence between them. */
  readonly sendGapMs?: number;
}

/** How a charset groups bytes into characters, so that no part of one is taken for a bracket or a delimiter. */
export interface CharacterLayout {
  /** How many bytes the character at `at` takes. An unfinished one reaches past the end of `bytes`. */
  sizeAt(bytes: Uint8Array, at: number): number;
  /** Set for UTF-16, where any byte may be part of any character. Gives the bytes of an ASCII text. */
  readonly widen?: (ascii: Uint8Array) => Uint8Array;
}

export interface FramingOptions {
  /** The largest payload, in both directions. 1 MiB by default. */
  maxFrameSize?: number;
  /** Bytes that a payload may have beyond `maxFrameSize`, for a checksum that the caller adds and removes. */
  headroom?: number;
  /** Skips a copy: a payload may be a view of the pushed chunk, valid only for as long as that chunk is. */
  borrowChunks?: boolean;
  /** Supplies the memory for encoded frames and for those that cross chunks, which need not be zeroed. */
  allocate?: (size: number) => Uint8Array;
  /** For payloads in a charset with characters of several bytes, other than UTF-8. */
  characters?: CharacterLayout | null;
  /** Gives the text that a pattern is matched against. Latin-1 by default. */
  readText?: (bytes: Uint8Array) => string;
}
