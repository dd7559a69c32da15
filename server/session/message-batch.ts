import { FramegateError } from '../../shared/errors.js';

/** A frame that answers no request, or the reason that one could not be converted. */
export type Message = Uint8Array | FramegateError;

/** Turns messages into the bytes that a transport writes for them, in memory of their own. */
export type BatchEncoder = (messages: readonly Message[]) => Uint8Array;

/** About what a message costs in time and memory, besides its bytes. */
const MESSAGE_OVERHEAD = 32;
const ERROR_COST = 1024;

/** A run of messages that any number of clients get. Each transport encodes it once. */
export class MessageBatch {
  readonly messages: Message[] = [];
  /** The indexes of the errors in `messages`. */
  readonly errors: number[] = [];
  cost = 0;
  /** How many clients get it. 0 while it may still grow. */
  audience = 0;
  readonly #encoded = new Map<BatchEncoder, Uint8Array>();

  add(message: Message): void {
    if (message instanceof FramegateError) this.errors.push(this.messages.length);
    this.messages.push(message);
    this.cost += message instanceof FramegateError ? ERROR_COST : MESSAGE_OVERHEAD + message.length;
  }

  /** The same bytes for every client that takes the whole batch. */
  encode(encoder: BatchEncoder, from: number, to: number): Uint8Array {
    if (from || to < this.messages.length || !this.audience) return encoder(this.messages.slice(from, to));
    const encoded = this.#encoded.get(encoder) ?? encoder(this.messages);
    this.#encoded.set(encoder, encoded);
    return encoded;
  }
}
