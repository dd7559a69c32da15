import type { Duplex } from 'node:stream';
import { Slab } from '../util/buffers.js';
import { directReads, switchToDirectReads } from './direct-reads.js';
import type { InputConsumer, InputSource } from './paced-input.js';
import { PacedInput } from './paced-input.js';
import { WebSocketCursor } from './websocket-cursor.js';

/** How many WebSocket frames are parsed between two looks at the clock. */
const STEP_FRAMES = 64;
/**
 * `ws` keeps a view of a client's last frame, which keeps its slab alive. So each client has a small slab of its own.
 */
const SLAB_BYTES = 1024;
const READ_BYTES = 128 * 1024;

type Emit = (event: string | symbol, ...parts: unknown[]) => boolean;

/**
 * Makes the socket of a new WebSocket give out its data as the scheduler allows. `ws` would otherwise parse all that
 * has arrived, on every socket, in one turn. From here on, the socket is paused and resumed through this.
 */
export class PacedSocket implements InputSource, InputConsumer {
  readonly #socket: Duplex;
  readonly #emit: Emit;
  readonly #input: PacedInput;
  readonly #cursor = new WebSocketCursor();
  readonly #slab = new Slab(SLAB_BYTES, Buffer.from);

  constructor(socket: Duplex) {
    this.#socket = socket;
    this.#emit = socket.emit;
    this.#input = new PacedInput(socket, this);
    const onread = directReads(
      READ_BYTES,
      (size) => this.#slab.take(size),
      (chunk) => this.#onRead(chunk),
    );
    switchToDirectReads(socket, onread);
    socket.emit = this.#onEvent.bind(this);
  }

  /** The socket is not being read just now. */
  get held(): boolean {
    return this.#input.paused || this.#input.waiting > 0;
  }

  pause(): void {
    if (!this.#socket.destroyed) this.#input.pause();
  }

  resume(): void {
    this.#input.resume();
  }

  consume(chunk: Uint8Array): number {
    const size = this.#cursor.advance(chunk, STEP_FRAMES);
    const slice = size < chunk.length ? chunk.subarray(0, size) : chunk;
    this.#emit.call(this.#socket, 'data', slice);
    return slice.length;
  }

  #onRead(chunk: Buffer): void {
    // Bytes that came with the upgrade may still be in the stream, which emits them when it is read.
    if (this.#socket.readableLength) this.#socket.read();
    this.#input.push(chunk);
  }

  #onEvent(event: string | symbol, ...parts: unknown[]): boolean {
    const socket = this.#socket;
    if (event === 'data') this.#input.push(parts[0] as Buffer);
    else if (event === 'end' || event === 'error' || event === 'close') {
      // On `close`, `ws` would parse all that the stream still holds at once, bypassing the scheduler.
      if (event === 'close' && socket.readableLength) this.#input.push(socket.read(socket.readableLength));
      if (event !== 'end') this.#input.resume();
      this.#input.afterInput(() => this.#emit.call(socket, event, ...parts));
    } else return this.#emit.call(socket, event, ...parts);
    return true;
  }
}
