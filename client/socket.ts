import { FramegateError } from '../shared/errors.js';
import {
  HELLO,
  packRecords,
  type RecordHandler,
  readRecords,
  SUBPROTOCOL,
  type WireRecord,
} from '../shared/protocol.js';
import { toBytes } from './codecs.js';
import type { WebSocketClass } from './types.js';

/** One WebSocket to the bridge, which carries records. After `close` it reports nothing more. */
export class Socket {
  readonly #socket: WebSocket & { terminate?(): void };
  readonly #fail: (what: string) => void;
  #closed = false;
  #silentPings = 0;
  #watchdog: ReturnType<typeof setInterval> | undefined;

  constructor(
    Class: WebSocketClass,
    url: URL,
    hello: object,
    onRecord: RecordHandler,
    onLost: (error: FramegateError) => void,
  ) {
    const socket = new Class(url.href, SUBPROTOCOL) as WebSocket;
    this.#socket = socket;
    this.#fail = (what) => {
      if (!this.#closed) onLost(new FramegateError('BRIDGE_UNREACHABLE', `${url.origin}${url.pathname} ${what}`));
    };
    // A browser does not tell a page why an upgrade failed.
    let explanation = 'cannot be reached: it is down or full, or its origins do not list this page';
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => {
      explanation = 'dropped the connection';
      this.send([{ type: HELLO, id: 0, value: 0, body: toBytes(JSON.stringify(hello)) }]);
    };
    socket.onmessage = ({ data }) => {
      this.#silentPings = 0;
      try {
        if (
          !data.byteLength ||
          !readRecords(new Uint8Array(data), (...record) => this.#closed || onRecord(...record))
        ) {
          throw data;
        }
      } catch {
        this.#fail(`does not speak ${SUBPROTOCOL}`);
      }
    };
    socket.onerror = (event) =>
      this.#fail((event as ErrorEvent).message ? `failed: ${(event as ErrorEvent).message}` : explanation);
    socket.onclose = ({ code, reason }) => this.#fail(`${explanation} (${reason || code})`);
  }

  send(records: WireRecord[]): void {
    for (const message of packRecords(records)) this.#socket.send(message as Uint8Array<ArrayBuffer>);
  }

  /** Counts beats and not time, so that a page that was frozen does not blame the bridge. */
  watch(interval: number): void {
    if (!interval) return;
    this.#watchdog ??= setInterval(() => {
      if (++this.#silentPings > 2) this.#fail('has stopped answering');
    }, interval);
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#watchdog);
    this.#socket.close(1000);
    // Under Node, waiting for a dead bridge's answer would keep the process alive.
    if (this.#silentPings > 2) this.#socket.terminate?.();
  }
}
