// One socket to a device, with all that passes over it and when.
import type { Duplex } from 'node:stream';
import type { Chunk, Side } from '../../../shared/detect/conversation.js';
import type { Transcript } from '../../../shared/detect/route/dialogue.js';
import { TelnetCodec } from '../../upstream/connectors/telnet-codec.js';
import { systemClock } from '../../util/clock.js';
import { opensNegotiation } from './telnet.js';

export interface TranscriberSettings {
  /** The socket is closed once the device has sent this much. */
  readonly maxBytes: number;
  /** `offered`: negotiation is answered if the device opens with it. */
  readonly telnet: 'always' | 'offered' | 'never';
}

export class Transcriber {
  /** Bytes from the device. */
  size = 0;
  /** Whether the device has sent data since the last request. */
  hasReply = false;
  isOver = false;
  error: Error | undefined;
  readonly #socket: Duplex;
  readonly #settings: TranscriberSettings;
  readonly #chunks: Chunk[] = [];
  readonly #began = performance.now();
  #codec: TelnetCodec | undefined;
  #closedBy: Side | undefined;
  #repliedAfterClose = false;
  #onChange: (() => void) | undefined;

  constructor(socket: Duplex, settings: TranscriberSettings) {
    this.#socket = socket;
    this.#settings = settings;
    if (settings.telnet === 'always') this.#codec = new TelnetCodec();
    socket.on('data', (chunk) => this.#onData(chunk));
    socket.on('end', () => this.#onEnd());
    socket.on('error', (error) => {
      this.error = error;
      this.#onEnd();
    });
    socket.on('close', () => this.close());
    socket.resume();
  }

  get transcript(): Transcript {
    const ending = { closedBy: this.#closedBy, repliedAfterClose: this.#repliedAfterClose };
    return { chunks: this.#chunks, fromStart: true, notes: [], ...ending };
  }

  request(bytes: Uint8Array): void {
    this.hasReply = false;
    this.#write(this.#codec?.encode(bytes) ?? bytes);
  }

  halfClose(): void {
    this.#closedBy ??= 'client';
    this.#socket.end();
  }

  close(): void {
    this.isOver = true;
    this.#socket.destroy();
    this.#onChange?.();
  }

  /** Ends with the socket, after `limitMs`, or after a silence of `quietMs()`, which is asked again after each read. */
  listen(limitMs: number, quietMs: () => number | undefined = () => undefined): Promise<void> {
    return new Promise((resolve) => {
      let cancelSilence: (() => void) | undefined;
      const finish = (): void => {
        cancelLimit();
        cancelSilence?.();
        this.#onChange = undefined;
        resolve();
      };
      // This clock fires after the socket has been read, so a busy machine does not make a silence.
      const cancelLimit = systemClock.after(limitMs, finish);
      this.#onChange = () => {
        cancelSilence?.();
        const ms = quietMs();
        if (this.isOver) finish();
        else if (ms !== undefined) cancelSilence = systemClock.after(ms, finish);
      };
      this.#onChange();
    });
  }

  #write(bytes: Uint8Array): void {
    this.#add('client', bytes);
    this.#socket.write(bytes);
  }

  #add(from: Side, bytes: Uint8Array): void {
    this.#chunks.push({ from, bytes, time: performance.now() - this.#began });
  }

  #onData(chunk: Uint8Array): void {
    if (this.isOver) return;
    const { maxBytes, telnet } = this.#settings;
    const bytes = chunk.subarray(0, maxBytes - this.size);
    if (this.size === 0 && telnet === 'offered' && opensNegotiation(bytes)) this.#codec = new TelnetCodec();
    this.#add('backend', bytes);
    // An empty datagram counts too, or a flood of them would have no bound.
    this.size += Math.max(1, bytes.length);
    // The codec overwrites what it reads.
    const { data, answers } = this.#codec?.decode(Uint8Array.from(bytes)) ?? { data: bytes, answers: [] };
    if (answers.length > 0 && this.#socket.writable) this.#write(Uint8Array.from(answers));
    this.hasReply ||= data.length > 0;
    this.#repliedAfterClose ||= this.#closedBy === 'client';
    if (this.size >= maxBytes) this.close();
    else this.#onChange?.();
  }

  #onEnd(): void {
    if (!this.isOver) this.#closedBy ??= 'backend';
    this.close();
  }
}
