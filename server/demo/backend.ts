import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { createFraming } from '../../shared/framing/index.js';
import type { FramingSpec } from '../../shared/framing/spec.js';
import type { Framing } from '../../shared/framing/types.js';
import type { RouteOptions } from '../index.js';

export type Payload = string | Uint8Array;

/** A simulated backend, and the route that reaches it. */
export interface Simulation {
  readonly framing: FramingSpec;
  readonly maxConnections?: number;
  readonly route: RouteOptions;
  /** The frames of the reply. The next request waits for them. */
  answer(request: Buffer): Payload[] | Promise<Payload[]>;
  /** Frames that it sends unasked, one each `every` milliseconds. */
  readonly ticker?: { readonly every: number; next(): Payload };
}

export interface Backend {
  readonly address: string;
  close(): Promise<void>;
}

function serve(socket: Socket, framing: Framing, { answer, ticker }: Simulation): void {
  const frame = (payload: Payload): Uint8Array => framing.encode(Buffer.from(payload));
  if (ticker) {
    const timer = setInterval(() => socket.writableNeedDrain || socket.write(frame(ticker.next())), ticker.every);
    socket.on('close', () => clearInterval(timer));
  }
  async function* replies(chunks: AsyncIterable<Buffer>): AsyncGenerator<Uint8Array> {
    const requests: Buffer[] = [];
    const decoder = framing.decoder((payload) => requests.push(Buffer.from(payload)));
    for await (const chunk of chunks) {
      decoder.push(chunk);
      for (const request of requests.splice(0)) yield Buffer.concat((await answer(request)).map(frame));
    }
  }
  // Like a real device, it hangs up on what it cannot read.
  pipeline(socket.iterator({ destroyOnReturn: false }), replies, socket).catch(() => socket.destroy());
}

/** Serves a simulation on a free loopback port. */
export async function startBackend(simulation: Simulation): Promise<Backend> {
  const framing = createFraming(simulation.framing);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    serve(socket, framing, simulation);
  });
  if (simulation.maxConnections) server.maxConnections = simulation.maxConnections;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
