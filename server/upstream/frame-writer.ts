import type { Duplex } from 'node:stream';
import type { Framing, Prefix } from '../../shared/framing/types.js';
import { type Flushable, scheduleFlush } from '../net/flush.js';
import { SocketWriter } from '../net/socket-writer.js';
import type { EchoFilter } from './echo-filter.js';

/** With this much unwritten, calls wait in their queue. */
const HIGH_WATER_BYTES = 256 * 1024;

/** Likewise with this many frames gathered, so that tiny ones cannot fill a turn of the event loop. */
const MAX_GATHERED_FRAMES = 2048;

/** Gathers the frames of one tick into one write, so that no frame is ever split over two. */
export class FrameWriter implements Flushable {
  /** All the bytes that were ever given to it. */
  total = 0;
  readonly #socket: Duplex;
  readonly #writer: SocketWriter;
  readonly #framing: Framing;
  readonly #datagrams: boolean;
  readonly #onChange: () => void;
  readonly #echo: EchoFilter | undefined;
  /** Unset under `echo`, whose filter needs each frame whole as soon as it is written. */
  readonly #prefix: Prefix | undefined;
  /** Frames, or where the framing is a prefix, their payloads. */
  #frames: Uint8Array[] = [];
  #size = 0;
  #receipts: ((flushed: boolean) => void)[] | undefined;
  #scheduled = false;
  #ended = false;

  /** `onChange` is called when `full` may have changed. */
  constructor(
    socket: Duplex,
    { framing, datagrams }: { framing: Framing; datagrams: boolean },
    onChange: () => void,
    echo?: EchoFilter,
  ) {
    this.#echo = echo;
    this.#prefix = echo ? undefined : framing.prefix;
    this.#socket = socket;
    this.#writer = new SocketWriter(socket, onChange);
    this.#framing = framing;
    this.#datagrams = datagrams;
    this.#onChange = onChange;
  }

  get unwritten(): number {
    return this.#size + this.#writer.backlog;
  }

  get flushed(): number {
    return this.total - this.#size - this.#socket.writableLength;
  }

  get full(): boolean {
    return this.unwritten >= HIGH_WATER_BYTES || this.#frames.length >= MAX_GATHERED_FRAMES || !!this.#echo?.full;
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** Returns the size of the frame. Throws, having gathered nothing, if the framing refuses the payload. */
  write(payload: Uint8Array, awaitsReply: boolean): number {
    const prefix = this.#prefix;
    const frame = prefix ? payload : this.#framing.encode(payload);
    const size = frame.length + (prefix?.size(payload.length) ?? 0);
    this.#frames.push(frame);
    this.#size += size;
    this.total += size;
    this.#echo?.expect(frame, this.total, awaitsReply);
    this.#schedule();
    return size;
  }

  /** The frame that `write` has just made, as it goes on the wire. */
  lastFrame(): Uint8Array {
    const frame = this.#frames.at(-1) as Uint8Array;
    return this.#prefix ? this.#framing.encode(frame) : frame;
  }

  writeUnframed(bytes: Uint8Array): void {
    this.#flush();
    this.total += bytes.length;
    if (this.#socket.writable) this.#writer.write(bytes);
  }

  whenFlushed(report: (flushed: boolean) => void): void {
    this.#receipts ??= [];
    this.#receipts.push(report);
    this.#schedule();
  }

  /** Half-closes, after what is gathered. */
  end(): void {
    this.#ended = true;
    this.#schedule();
  }

  flush(): void {
    this.#scheduled = false;
    this.#flush();
    if (this.#ended && this.#socket.writable) this.#socket.end();
    this.#onChange();
  }

  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    scheduleFlush(this);
  }

  #flush(): void {
    const socket = this.#socket;
    const frames = this.#frames;
    const receipts = this.#receipts;
    const size = this.#size;
    this.#frames = [];
    this.#receipts = undefined;
    this.#size = 0;
    // A write that is cut short by `destroy` reports no error.
    const report =
      receipts &&
      ((error?: Error | null): void => {
        for (const receipt of receipts) receipt(!error && (!socket.destroyed || socket.writableFinished));
      });
    if (!socket.writable) report?.(socket.writableFinished ? null : new Error('closed'));
    else if (!this.#datagrams) this.#writer.writeFrames(frames, this.#prefix, size, report);
    else if (frames.length) this.#writer.writeApart(frames, report);
    else report?.();
  }
}
