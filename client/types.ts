import type { FramegateError } from '../shared/errors.js';

export type State = 'open' | 'reconnecting' | 'closed';

/** A string stands for its UTF-8 bytes. */
export type Bytes = string | ArrayBuffer | ArrayBufferView;

export interface Codec<Sent, Received> {
  encode(value: Sent): Bytes;
  decode(payload: Uint8Array): Received;
}

export interface CallOptions {
  /** Milliseconds for the whole call, queueing and reconnecting included. `Infinity` for none. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface StreamOptions extends CallOptions {
  /** How many frames the reply has, in place of the route's `last`. Dedicated routes only. */
  count?: number;
}

export type StateListener = (state: State, error?: FramegateError) => void;

export interface Connection<Sent = Bytes, Received = Uint8Array> {
  readonly state: State;
  /** Resolves with the reply, or with its final frame if it has several. */
  request(payload: Sent, options?: CallOptions): Promise<Received>;
  /** Resolves once the payload is written to the backend. */
  send(payload: Sent, options?: CallOptions): Promise<void>;
  /** Each frame of one reply. */
  stream(payload: Sent, options?: StreamOptions): AsyncIterableIterator<Received>;
  /** Frames that answer no request. Throws where some may have been missed, and can then be called again. */
  messages(): AsyncIterableIterator<Received>;
  /** Returns a function that removes the listener. */
  on(event: 'message', listener: (message: Received) => void): () => void;
  on(event: 'state', listener: StateListener): () => void;
  /** Half-closes a dedicated socket. Frames still arrive. */
  end(): Promise<void>;
  /** Flushes what was sent, and rejects waiting requests with `CLOSED`. */
  close(): Promise<void>;
}

/** Any class that behaves like the browser's `WebSocket`. */
export type WebSocketClass = new (url: string, protocol: string) => object;

export interface ConnectOptions<Sent = Bytes, Received = Uint8Array> {
  /** A function is called before each dial. The token never goes in the URL. */
  token?: string | (() => string | undefined | Promise<string | undefined>);
  /** Milliseconds for a dial, and the default for each call: 30,000. */
  timeout?: number;
  reconnect?: boolean;
  /** Runs after each dial. Calls on the connection that it is given go ahead of waiting ones. */
  setup?: (connection: Connection<Sent, Received>) => unknown;
  /** Aborts the first dial. */
  signal?: AbortSignal;
  WebSocket?: WebSocketClass;
}

export interface Connect {
  (url: string | URL, options?: ConnectOptions & { codec?: 'bytes' }): Promise<Connection>;
  (url: string | URL, options: ConnectOptions<string, string> & { codec: 'text' }): Promise<Connection<string, string>>;
  <Sent = unknown, Received = unknown>(
    url: string | URL,
    options: ConnectOptions<Sent, Received> & { codec: 'json' | Codec<Sent, Received> },
  ): Promise<Connection<Sent, Received>>;
}
