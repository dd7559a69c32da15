import { Duplex } from 'node:stream';

/** A stream that translates the bytes of a socket beneath it, and closes with that socket. */
export abstract class SocketLayer extends Duplex {
  readonly socket: Duplex;

  constructor(socket: Duplex) {
    super();
    this.socket = socket;
  }

  /** It has read bytes that it has not passed on. */
  abstract get holdsInput(): boolean;

  /** A new layer of the same kind, which knows nothing of what this one has seen. */
  abstract over(socket: Duplex): SocketLayer;
}

export function socketBeneath(stream: Duplex): Duplex {
  return stream instanceof SocketLayer ? stream.socket : stream;
}
