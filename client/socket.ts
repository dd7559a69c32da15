import { FramegateError, messageOf } from '../shared/errors.js';
import {
  HELLO,
  NO_BYTES,
  PING,
  PING_ID,
  packRecords,
  type RecordHandler,
  readRecords,
  SUBPROTOCOL,
  type WireRecord,
} from '../shared/protocol.js';
import { toBytes } from './codecs.js';
import { withPermission } from './permissions.js';
import type { WebSocketClass } from './types.js';

/** A beat is one tick of the watchdog's or a PING's timer. After more than this many in silence, the bridge is lost. */
const MAX_SILENT_BEATS = 2;
const PING_BEAT_MS = 1000;
/** A PING waits behind earlier calls, so each beat is 1 ms longer for this many of their bytes. That suits 35 kB/s. */
const BYTES_PER_BEAT_MS = 100;

/** With no query, which may hold a token. */
export const showUrl = (url: URL): string => url.origin + url.pathname;

/** Browsers throw a `SecurityError` for mixed content, and for nothing else. */
function createWebSocket(Class: WebSocketClass | undefined, url: URL): WebSocket {
  try {
    if (!Class) throw new Error('there is no WebSocket; see the WebSocket option');
    return new Class(url.href, SUBPROTOCOL) as WebSocket;
  } catch (error) {
    const mixed = (error as Error).name === 'SecurityError';
    const cause = mixed ? 'it is mixed content; use wss' : messageOf(error);
    throw new FramegateError('BAD_CONFIG', `${showUrl(url)} cannot be reached: ${cause}`);
  }
}

export interface SocketOptions {
  readonly Class: WebSocketClass | undefined;
  readonly url: URL;
  readonly hello: object;
  /** Opens a trial WebSocket on a path of its own first, and dials `url` only if that works. */
  readonly trial: boolean;
  readonly onRecord: RecordHandler;
  onLost(error: FramegateError): void;
}

/** One WebSocket to the bridge, which carries records. After `close` it reports nothing more. */
export class Socket {
  opened = false;
  /** Set while a PING is unanswered. */
  pinging: ReturnType<typeof setInterval> | undefined;
  readonly #options: SocketOptions;
  #socket!: WebSocket & { terminate?(): void };
  #closed = false;
  #ready = false;
  #silentBeats = 0;
  #watchdog: ReturnType<typeof setInterval> | undefined;

  constructor(options: SocketOptions) {
    this.#options = options;
    this.#open(options.trial);
  }

  send(records: WireRecord[]): void {
    for (const message of packRecords(records)) this.#socket.send(message as Uint8Array<ArrayBuffer>);
  }

  /** The bridge has sent READY, and will send something at least every `interval`. */
  watch(interval: number): void {
    this.#ready = true;
    if (interval) this.#watchdog ??= setInterval(() => this.#onBeat(++this.#silentBeats), interval);
  }

  /** Checks that the bridge still answers. Up to `bytesAhead` bytes of calls may be queued ahead of the PING. */
  ping(bytesAhead: number): void {
    if (!this.#ready || this.pinging) return;
    let beats = 0;
    this.pinging = setInterval(() => this.#onBeat(++beats), PING_BEAT_MS + bytesAhead / BYTES_PER_BEAT_MS);
    this.send([{ type: PING, id: PING_ID, value: 0, body: NO_BYTES }]);
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#watchdog);
    clearInterval(this.pinging);
    this.#socket.close(1000);
    // Under Node, waiting for a dead bridge's answer would keep the process alive.
    if (this.pinging || this.#silentBeats > MAX_SILENT_BEATS) this.#socket.terminate?.();
  }

  #open(trial?: boolean): void {
    const { Class, url, hello, onRecord } = this.#options;
    const target = new URL(url);
    if (trial) target.pathname += `/${Math.random()}`;
    const socket = createWebSocket(Class, target);
    this.#socket = socket;
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => {
      if (trial) {
        socket.onerror = socket.onclose = null;
        socket.close(1000);
        this.#open();
        return;
      }
      this.opened = true;
      this.send([{ type: HELLO, id: 0, value: 0, body: toBytes(JSON.stringify(hello)) }]);
    };
    socket.onmessage = ({ data }) => {
      this.#silentBeats = 0;
      clearInterval(this.pinging);
      this.pinging = undefined;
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
    socket.onerror = socket.onclose = async ({ message, reason, code }: Partial<ErrorEvent & CloseEvent>) => {
      // A browser does not tell a page why an upgrade failed.
      const certificate = url.protocol === 'ws:' ? '' : ', or its certificate is not trusted';
      const causes = `it is down or full${certificate}, or its origins do not list this page`;
      if (message) this.#fail(`failed: ${message}`);
      else if (this.opened) this.#fail(`dropped the connection${code ? ` (${reason || code})` : ''}`);
      else this.#fail(`cannot be reached: ${await withPermission(url, causes)}`);
    };
  }

  #fail(what: string): void {
    const { url, onLost } = this.#options;
    if (!this.#closed) onLost(new FramegateError('BRIDGE_UNREACHABLE', `${showUrl(url)} ${what}`));
  }

  /** Counts beats and not time, so that a page that was frozen does not blame the bridge. */
  #onBeat(silentBeats: number): void {
    if (silentBeats > MAX_SILENT_BEATS) this.#fail('has stopped answering');
  }
}
