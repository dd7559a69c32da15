import type { Duplex } from 'node:stream';
import { type InputConsumer, PacedInput } from '../../net/paced-input.js';
import { charge } from '../../net/scheduler.js';
import { SocketLayer } from '../../net/socket-layer.js';
import { ignoreError } from '../../net/sockets.js';
import { systemClock } from '../../util/clock.js';
import { type Decoded, TelnetCodec } from './telnet-codec.js';

/** How many bytes of commands are read between two looks at the clock. */
const STEP_COMMAND_BYTES = 1024;
/** A peer that leaves this many writes of answers unread gets no more until it reads. */
const MAX_WAITING_ANSWERS = 64;
/** How long a peer is given to begin to negotiate, and again to ask for binary mode. */
const NEGOTIATION_MS = 250;

type Done = (error?: Error | null) => void;

/** The data of a telnet connection. Like the socket beneath, it reads nothing ahead while it is paused. */
export class TelnetStream extends SocketLayer implements InputConsumer {
  readonly #codec = new TelnetCodec();
  readonly #input: PacedInput;
  #waitingAnswers = 0;
  #phaseBegan = performance.now();
  /** A stream gives one write at a time, and keeps the rest until that is done. */
  #write: { data: Buffer; done: Done } | undefined;
  #cancelWait: (() => void) | undefined;

  constructor(socket: Duplex) {
    super(socket);
    this.#input = new PacedInput(socket, this);
    this.on('error', ignoreError);
    socket.on('data', (chunk) => this.#onData(chunk));
    socket.on('end', () => this.#input.afterInput(() => this.push(null)));
    socket.on('error', (error) => this.#input.afterInput(() => this.destroy(error)));
    socket.on('close', () => {
      // After a clean end in both directions, a stream closes by itself.
      if (!socket.readableEnded || !socket.writableFinished) this.#input.afterInput(() => this.destroy());
    });
  }

  get holdsInput(): boolean {
    return this.#input.waiting > 0;
  }

  over(socket: Duplex): TelnetStream {
    return new TelnetStream(socket);
  }

  consume(chunk: Uint8Array): number {
    return this.destroyed ? chunk.length : this.#passOn(this.#decode(chunk));
  }

  override pause(): this {
    this.#input.pause();
    return this;
  }

  override resume(): this {
    this.#input.resume();
    return super.resume();
  }

  override _read(): void {}

  override _write(data: Buffer, _encoding: string, done: Done): void {
    this.#write = { data, done };
    this.#writeUnlessTooEarly();
  }

  override _writev(pieces: { chunk: Buffer }[], done: Done): void {
    this._write(Buffer.concat(pieces.map(({ chunk }) => chunk)), 'buffer', done);
  }

  override _final(done: Done): void {
    this.socket.end(done);
  }

  override _destroy(error: Error | null, done: Done): void {
    if (this.socket.closed) done(error);
    else this.socket.once('close', () => done(error)).destroy();
    // A write that is held fails, and so tells whoever waits for it.
    this.#writeUnlessTooEarly();
  }

  /**
   * Data is passed on at once, since the connection paces it, and its timeouts must know that it has come. Input waits
   * here only while paused, or behind a long run of telnet commands.
   */
  #onData(chunk: Uint8Array): void {
    if (this.holdsInput || this.#input.paused || this.destroyed) {
      this.#input.push(chunk);
      return;
    }
    const start = performance.now();
    const decoded = this.#decode(chunk);
    // Once the turn's time is spent, the reader pauses the socket.
    charge(performance.now() - start);
    const used = this.#passOn(decoded);
    if (used < chunk.length) this.#input.push(chunk.subarray(used));
  }

  #decode(chunk: Uint8Array): Decoded {
    const { phase } = this.#codec;
    const decoded = this.#codec.decode(chunk, STEP_COMMAND_BYTES);
    const { answers } = decoded;
    if (answers.length) this.#answer(answers);
    if (this.#codec.phase !== phase) {
      this.#phaseBegan = performance.now();
      this.#writeUnlessTooEarly();
    }
    return decoded;
  }

  #passOn({ data, used }: Decoded): number {
    if (data.length) this.emit('data', data);
    return used;
  }

  #answer(answers: readonly number[]): void {
    const { socket } = this;
    if (!socket.writable || (socket.writableLength && this.#waitingAnswers >= MAX_WAITING_ANSWERS)) return;
    this.#waitingAnswers++;
    socket.write(Uint8Array.from(answers), () => this.#waitingAnswers--);
  }

  #writeUnlessTooEarly(): void {
    if (!this.#write) return;
    const { data, done } = this.#write;
    const left = this.#phaseBegan + NEGOTIATION_MS - performance.now();
    this.#cancelWait?.();
    if (left > 0 && !this.destroyed && this.#codec.isTooEarly(data)) {
      this.#cancelWait = systemClock.after(left, () => this.#writeUnlessTooEarly());
      return;
    }
    this.#write = undefined;
    this.socket.write(this.#codec.encode(data), done);
  }
}
