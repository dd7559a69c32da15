import type { FramegateError } from '../shared/errors.js';

export type State = 'open' | 'reconnecting' | 'closed';

/** A string stands for its UTF-8 bytes. */
export type Bytes = string | ArrayBuffer | ArrayBufferView;

/** A `Uint8Array` with an `ArrayBuffer` of its own, as `Blob` and `fetch` ask for. Any version of TypeScript reads this form. */
export type OwnBytes = ReturnType<Uint8Array['slice']>;

/** `Connection<string>` is a text connection. With any other single argument, `any` included, replies are bytes. */
export type DefaultReceived<Sent> = unknown extends Sent
  ? OwnBytes
  : [Sent, string] extends [string, Sent]
    ? string
    : OwnBytes;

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

export interface Connection<Sent = Bytes, Received = DefaultReceived<Sent>> {
  readonly state: State;
  /** Resolves with the reply, or with its final frame if it has several. */
  request(payload: Sent, options?: CallOptions): Promise<Received>;
  /** Resolves once the payload is written to the backend. */
  send(payload: Sent, options?: CallOptions): Promise<void>;
  /** Each frame of one reply. */
  stream(payload: Sent, options?: StreamOptions): AsyncIterableIterator<Received>;
  /** Frames that answer no request. The loop throws if some may have been missed; call `messages()` again to go on. */
  messages(): AsyncIterableIterator<Received>;
  /** Returns a function that removes the listener. */
  on(event: 'message', listener: (message: Received) => void): () => void;
  on(event: 'state', listener: StateListener): () => void;
  /** Half-closes a dedicated socket. Frames still arrive. */
  end(): Promise<void>;
  /** Rejects waiting requests with `CLOSED`. Waiting sends are flushed, or rejected too if it is reconnecting. */
  close(): Promise<void>;
}

/** A route with an `api`, as `framegate types` declares it. */
export interface Api {
  /** An operation with no `reply` is one-way. */
  operations: Record<string, { request: { op: string }; reply?: object }>;
  event: { event: string };
}

type Operations<Route extends Api> = Route['operations'];

type Answered<Route extends Api> = {
  [Op in keyof Operations<Route>]: Operations<Route>[Op] extends { reply: object } ? Op : never;
}[keyof Operations<Route>];

/** A connection on which each operation has its own request and reply. */
export interface ApiConnection<Route extends Api>
  extends Omit<Connection<never, Route['event']>, 'request' | 'send' | 'stream'> {
  /** Resolves with the reply, or with one of the route's errors, which has `error`. */
  request<Op extends Answered<Route>>(
    payload: { op: Op } & Operations<Route>[Op]['request'],
    options?: CallOptions,
  ): Promise<Operations<Route>[Op]['reply']>;
  /** For one-way operations. Resolves once the payload is written to the backend. */
  send(
    payload: Operations<Route>[Exclude<keyof Operations<Route>, Answered<Route>>]['request'],
    options?: CallOptions,
  ): Promise<void>;
  /** Each frame of one reply. */
  stream<Op extends Answered<Route>>(
    payload: { op: Op } & Operations<Route>[Op]['request'],
    options?: StreamOptions,
  ): AsyncIterableIterator<Operations<Route>[Op]['reply']>;
}

/** It is `never` unless `Route` is given, so that other uses of the JSON codec get the next overload of `connect`. */
export type ApiConnectOptions<Route extends Api> = [Route] extends [never]
  ? never
  : unknown extends Route
    ? never
    : Omit<ConnectOptions, 'setup'> & { codec: 'json'; setup?: (connection: ApiConnection<Route>) => unknown };

/** Any class that behaves like the browser's `WebSocket`. */
export type WebSocketClass = new (url: string, protocol: string) => object;

export interface ConnectOptions<Sent = Bytes, Received = DefaultReceived<Sent>> {
  /** A function is called before each dial. The token never goes in the URL. */
  token?: string | (() => string | undefined | Promise<string | undefined>);
  /** Milliseconds for a dial, and the default for each call: 30,000. */
  timeout?: number;
  /** Dials again after a drop. The default is true. */
  reconnect?: boolean;
  /** Runs after each dial. Calls on the connection that it is given go ahead of waiting ones. */
  setup?: (connection: Connection<Sent, Received>) => unknown;
  /** Keeps dialling until the backend is ready, `signal` aborts, or the refusal is final. */
  wait?: boolean;
  /** Gets the error, each time that another dial will follow. */
  onRetry?: (error: FramegateError) => void;
  /** Aborts `connect`. It has no effect once that has resolved. */
  signal?: AbortSignal;
  WebSocket?: WebSocketClass;
}

export interface Connect {
  (url: string | URL, options?: ConnectOptions & { codec?: 'bytes' }): Promise<Connection>;
  (url: string | URL, options: ConnectOptions<string, string> & { codec: 'text' }): Promise<Connection<string, string>>;
  <Route extends Api = never>(url: string | URL, options: ApiConnectOptions<Route>): Promise<ApiConnection<Route>>;
  <Sent = unknown, Received = unknown>(
    url: string | URL,
    options: ConnectOptions<Sent, Received> & { codec: 'json' | Codec<Sent, Received> },
  ): Promise<Connection<Sent, Received>>;
}
