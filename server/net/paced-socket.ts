import type { Duplex } from 'node:stream';
import { Slab } from '../util/buffers.js';
import { directReads, switchToDirectReads } from './direct-reads.js';
import type { InputSource } from './paced-input.js';
import { PacedInput } from './paced-input.js';
import { WebSocketCursor } from './websocket-cursor.js';

/** How many WebSocket frames are parsed between two looks at the clock. */
const STEP_FRAMES = 64;
/**
 * `ws` keeps a view of a client's last frame, which keeps its slab alive. So each client has a small slab of its own.
 */
const SLAB_BYTES = 1024;
const READ_BYTES = 128 * 1024;

export interface PacedSocket extends InputSource {
  /** The socket is not being read just now. */
  readonly held: boolean;
}

/**
 * Makes the socket of a new WebSocket give out its data as the scheduler allows. `ws` would otherwise parse all that
 * has arrived, on every socket, in one turn. From here on, the socket is paused and resumed through the result.
 */
export function paceSocket(socket: Duplex): PacedSocket {
  const cursor = new WebSocketCursor();
  const emit: (event: string | symbol, ...parts: unknown[]) => boolean = socket.emit;
  const input = new PacedInput(socket, {
    consume(chunk) {
      const size = cursor.advance(chunk, STEP_FRAMES);
      const slice = size < chunk.length ? chunk.subarray(0, size) : chunk;
      emit.call(socket, 'data', slice);
      return slice.length;
    },
  });
  const slab = new Slab(SLAB_BYTES, Buffer.from);
  const onRead = (chunk: Buffer): void => {
    // Bytes that came with the upgrade may still be in the stream, which emits them when it is read.
    if (socket.readableLength) socket.read();
    input.push(chunk);
  };
  switchToDirectReads(
    socket,
    directReads(READ_BYTES, (size) => slab.take(size), onRead),
  );
  socket.emit = (event: string | symbol, ...parts: unknown[]): boolean => {
    if (event === 'data') input.push(parts[0] as Buffer);
    else if (event === 'end' || event === 'error' || event === 'close') {
      // On `close`, `ws` would parse all that the stream still holds at once, bypassing the scheduler.
      if (event === 'close' && socket.readableLength) input.push(socket.read(socket.readableLength));
      if (event !== 'end') input.resume();
      input.afterInput(() => emit.call(socket, event, ...parts));
    } else return emit.call(socket, event, ...parts);
    return true;
  };
  return {
    pause: () => void (socket.destroyed || input.pause()),
    resume: () => input.resume(),
    get held() {
      return input.paused || input.waiting > 0;
    },
  };
}
