import type { FramegateError } from '../../shared/errors.js';
import type { Decoder, FrameHandler } from '../../shared/framing/types.js';
import type { RouteConfig } from '../model/route.js';
import type { RouteStats } from '../telemetry/route-stats.js';
import type { EchoFilter } from './echo-filter.js';
import type { SocketTrace } from './trace/socket-trace.js';
import { UnframedBytes } from './unframed-bytes.js';

/** How much is decoded between two looks at the clock: frames, or bytes for a decoder that cannot stop. */
const STEP_FRAMES = 64;
const STEP_BYTES = 2048;

/**
 * `discarding` drops every frame. If that ends inside one, the rest is `stale`: either a frame, which is dropped whole
 * when it ends, or a prompt, which never ends and is forgotten with `dropStale`.
 */
type Mode = 'reading' | 'discarding' | 'stale';

/** Cuts one socket's bytes into frames, a few at a time, and remembers those that made none. */
export class FrameReader {
  /** How many bytes arrived while discarding or stale. */
  discarded = 0;
  /** How many arrived at other times. */
  received = 0;
  readonly #config: RouteConfig;
  readonly #stats: RouteStats;
  readonly #onFrame: FrameHandler;
  readonly #echo: EchoFilter | undefined;
  /** The framing's own decoder. Under `echo`, `#filtered` wraps it and removes what the backend repeats. */
  #decoder: Decoder;
  #filtered: Decoder | undefined;
  #mode: Mode = 'reading';
  #skipped = 0;
  #lastPayload: Uint8Array | undefined;
  #unframed: UnframedBytes | undefined;

  constructor(config: RouteConfig, stats: RouteStats, onFrame: FrameHandler, echo?: EchoFilter) {
    this.#echo = echo;
    this.#config = config;
    this.#stats = stats;
    this.#onFrame = onFrame;
    this.#decoder = this.#newDecoder();
  }

  /** A frame has begun that will be delivered, or that only a silence can end. */
  get inFrame(): boolean {
    return (this.#mode === 'reading' || !!this.#config.framing.gapMs) && (this.#decoder.inFrame ?? false);
  }

  get stale(): boolean {
    return this.#mode === 'stale';
  }

  set discarding(discarding: boolean) {
    if (discarding) this.#mode = 'discarding';
    else if (this.#mode === 'discarding') {
      this.#mode = 'stale';
      // A decoder with no `inFrame` may hold bytes all the same, so `dropStale` replaces it.
      if (this.#decoder.inFrame) return;
      this.dropStale();
    }
    this.#unframed = undefined;
  }

  dropStale(): void {
    if (this.#mode !== 'stale') return;
    this.#mode = 'reading';
    this.#decoder = this.#newDecoder();
  }

  /** Takes some of `chunk`, and returns how much. Throws the decoder's fault. */
  push(chunk: Uint8Array, trace?: SocketTrace): number {
    const decoder = this.#input(trace);
    const wasReading = this.#mode === 'reading';
    let used = decoder.pushSome || this.#config.datagrams ? chunk.length : Math.min(chunk.length, STEP_BYTES);
    try {
      if (decoder.pushSome) used = decoder.pushSome(chunk, STEP_FRAMES);
      else decoder.push(chunk.subarray(0, used));
    } catch (thrown) {
      if (this.#mode !== 'discarding') {
        this.#count(used);
        this.#noteUnframed(chunk, used, true, undefined);
        throw thrown;
      }
      // Discarded bytes need not be valid frames, so the decoder's error is ignored.
      this.#decoder = this.#newDecoder();
    }
    this.#count(used);
    const skipped = (this.#decoder.skipped ?? 0) - this.#skipped;
    this.#skipped += skipped;
    if (skipped && wasReading) this.#stats.countDrop('junk', skipped);
    if (this.#mode === 'reading') {
      const any = this.inFrame || (skipped > 0 && !this.#lastPayload);
      this.#noteUnframed(chunk, used, any, decoder.heldBytes);
    }
    return used;
  }

  silence(trace?: SocketTrace): void {
    this.#input(trace).silence?.();
    this.forgetUnframed();
  }

  end(trace?: SocketTrace): void {
    if (this.#mode === 'reading') this.#input(trace).end();
    if (this.#lastPayload) this.forgetUnframed();
  }

  forgetUnframed(): void {
    this.#unframed = this.#lastPayload = undefined;
  }

  /** Undefined if every byte has made a frame. */
  explain(error: FramegateError): FramegateError | undefined {
    return this.#unframed?.explain(error, this.#config.framing);
  }

  /** What the socket's bytes are given to. */
  #input(trace: SocketTrace | undefined): Decoder {
    if (!trace || this.#mode !== 'reading') return this.#filtered ?? this.#decoder;
    const traced = trace.follow(this.#decoder);
    return this.#echo?.around(traced) ?? traced;
  }

  #newDecoder(): Decoder {
    this.#skipped = 0;
    const onFrame: FrameHandler = (payload) => {
      if (this.#mode === 'reading') {
        this.#lastPayload = payload;
        this.#onFrame(payload);
      } else if (this.#mode === 'stale') {
        this.#mode = 'reading';
        this.#lastPayload = payload;
        this.#stats.countDrop('junk', payload.length);
      }
    };
    const decoder = this.#config.framing.decoder(onFrame, () => this.#mode !== 'reading');
    this.#filtered = this.#echo?.around(decoder);
    return decoder;
  }

  #count(bytes: number): void {
    this.#stats.bytesFromBackend += bytes;
    if (this.#mode === 'reading') this.received += bytes;
    else this.discarded += bytes;
  }

  #noteUnframed(chunk: Uint8Array, used: number, any: boolean, held: number | undefined): void {
    const last = this.#lastPayload;
    this.#lastPayload = undefined;
    if (!any && (last || !this.#unframed)) {
      this.#unframed = undefined;
      return;
    }
    const bytes = chunk.subarray(0, used);
    if (last) this.#unframed = held ? new UnframedBytes(bytes.subarray(-held)) : UnframedBytes.after(bytes, last);
    else if (this.#unframed) this.#unframed.add(bytes);
    else this.#unframed = new UnframedBytes(bytes);
  }
}
