import type { Socket } from 'node:net';
import type { Decoder, Framing, Prefix } from '../../../shared/framing/types.js';
import { packFrames } from '../../net/socket-writer.js';
import type { Downstream } from '../../session/downstream.js';
import type { BatchEncoder, MessageBatch } from '../../session/message-batch.js';
import { reword, toFramegateError } from '../../util/errors.js';
import { BINARY, TEXT } from './data-frames.js';
import { type DownstreamSettings, type DownstreamSocket, WebSocketDownstream } from './websocket-downstream.js';

function encoderOf(header: Prefix): BatchEncoder {
  return (messages) => {
    // A plain client is closed at the first error.
    const payloads = messages as readonly Uint8Array[];
    const size = payloads.reduce((sum, { length }) => sum + header.size(length) + length, 0);
    return packFrames(payloads, header, Buffer.allocUnsafeSlow(size));
  };
}

const encodeText = encoderOf(TEXT);
const encodeBinary = encoderOf(BINARY);

/** Any WebSocket client: one message is one payload, and the close is its only error report. */
export class PlainDownstream extends WebSocketDownstream implements Downstream {
  readonly transport = 'plain';
  readonly #header: Prefix;
  readonly #packets: Decoder | undefined;
  #payloads: Uint8Array[] = [];
  #size = 0;

  /** With `reframing`, the client's messages are a stream that is cut into payloads here. */
  constructor(ws: DownstreamSocket, socket: Socket, settings: DownstreamSettings, text: boolean, reframing?: Framing) {
    super(ws, socket, settings);
    this.#header = text ? TEXT : BINARY;
    this.#packets = reframing?.decoder((packet) => this.session?.submit(0, 'send', packet));
  }

  sendMessage(payload: Uint8Array): void {
    this.#payloads.push(payload);
    this.#size += this.#header.size(payload.length) + payload.length;
    this.schedule();
  }

  sendMessages(batch: MessageBatch, from: number, to: number): void {
    this.writeShared(batch.encode(this.#header === TEXT ? encodeText : encodeBinary, from, to));
  }

  // A plain client makes no requests, and learns of a failure only by being closed, so these have nothing to send.
  sendReady(): void {}
  sendDown(): void {}
  sendLoss(): void {}
  sendReply(): void {}
  sendDone(): void {}
  sendError(): void {}

  protected onMessage(message: Buffer): void {
    if (!this.#packets) {
      this.session?.submit(0, 'send', message);
      return;
    }
    try {
      this.#packets.push(message);
    } catch (thrown) {
      const error = toFramegateError(thrown, 'BAD_PAYLOAD', 'the packet could not be read');
      this.end({ error: error.code === 'BAD_FRAME' ? reword(error, 'BAD_PAYLOAD', String) : error });
    }
  }

  protected writeBatch(open: boolean): void {
    const payloads = this.#payloads;
    const size = this.#size;
    if (!size) return;
    this.#payloads = [];
    this.#size = 0;
    if (open) this.writer.writeFrames(payloads, this.#header, size);
  }
}
