import { Duplex } from 'node:stream';

/** UDP cannot be paused, so this many datagrams are kept for a paused reader, and the rest are lost. */
const MAX_UNREAD_DATAGRAMS = 128;

type Done = (error?: Error | null) => void;

/** The datagrams to and from one peer, as a stream in which each chunk is one datagram. */
export class DatagramStream extends Duplex {
  readonly #send: (datagram: Buffer, done: Done) => void;
  readonly #release: () => void;

  constructor(send: (datagram: Buffer, done: Done) => void, release: () => void) {
    super({ readableObjectMode: true });
    this.#send = send;
    this.#release = release;
  }

  /** Returns false if the datagram was lost. */
  receive(datagram: Buffer): boolean {
    if (this.readableLength >= MAX_UNREAD_DATAGRAMS) return false;
    this.push(datagram);
    return true;
  }

  override _read(): void {}

  override _write(datagram: Buffer, _encoding: string, done: Done): void {
    this.#send(datagram, done);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#release();
    done(error);
  }
}
