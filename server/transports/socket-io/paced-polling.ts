import type { ServerResponse } from 'node:http';
import type { InputConsumer } from '../../net/paced-input.js';
import { PacedInput } from '../../net/paced-input.js';
import { asBuffer } from '../../util/buffers.js';

/** Between the packets of one POST. */
const SEPARATOR = 0x1e;
const STEP_BYTES = 2048;

interface PollingTransport {
  onData(data: string): void;
}

/**
 * One POST may hold hundreds of thousands of packets, which Engine.IO would handle in one turn. This passes them on as
 * the scheduler allows, and holds back the answer, for which a client waits before it sends more.
 */
export class PacedPolling implements InputConsumer {
  readonly #deliver: (packets: string) => void;
  readonly #input = new PacedInput({ pause() {}, resume() {} }, this);

  constructor(transport: PollingTransport) {
    this.#deliver = transport.onData.bind(transport);
    transport.onData = (data) => this.#input.push(Buffer.from(data));
  }

  /** Returns false if the last POST is not answered yet. */
  trackPost(response: ServerResponse): boolean {
    const { end } = response;
    response.end = (...parts: unknown[]): ServerResponse => {
      this.#input.afterInput(() => Reflect.apply(end, response, parts));
      return response;
    };
    return !this.#input.waiting;
  }

  consume(chunk: Uint8Array): number {
    const separator = chunk.indexOf(SEPARATOR, STEP_BYTES);
    this.#deliver(asBuffer(chunk).toString('utf8', 0, separator < 0 ? chunk.length : separator));
    return separator < 0 ? chunk.length : separator + 1;
  }
}
