import type { Duplex } from 'node:stream';
import type { SecureContext, SecureContextOptions } from 'node:tls';
import type { Endpoint } from '../net/addresses.js';
import type { ClientInfo } from './connections.js';

/** Where a backend is, or where devices dial in. */
export interface Address extends Endpoint {
  readonly connector: Connector;
  /** The IP addresses to dial for `host`, if they are already settled. */
  readonly resolved?: readonly string[];
}

export interface TlsMaterial {
  readonly ca?: Buffer;
  readonly cert?: Buffer;
  readonly key?: Buffer;
}

export interface RouteTls extends TlsMaterial {
  /** What `context` was made from. A server takes these, and no context. */
  readonly settings: SecureContextOptions;
  readonly context: SecureContext;
  readonly servername: string | undefined;
  /** SHA-256, as Node spells them. The peer's certificate must be one of these, and nothing else of it is checked. */
  readonly fingerprints: readonly string[] | undefined;
}

export interface DialOptions {
  /** What the address's host resolved to. */
  readonly ip: string;
  /** The source address, of the same family as `ip`. */
  readonly localAddress?: string;
  readonly tls: RouteTls | undefined;
  /** The PROXY header, which goes first and outside any TLS. */
  readonly header: Buffer | undefined;
  /** The client that the socket is opened for. Unset for a shared socket. */
  readonly client?: ClientInfo;
  /** Once it aborts, the socket must be destroyed. */
  readonly signal: AbortSignal;
}

/** One kind of upstream: how its sockets are opened, and what follows from that for a route. */
export interface Connector {
  readonly scheme: string;
  /** Its addresses are `SCHEME:PATH`. The path stands in `host`, and is not looked up. */
  readonly takesPath?: boolean;
  /** Whether what follows `SCHEME:` is a path. Anything is, unless this is set. */
  readonly isPath?: (text: string) => boolean;
  /** Each chunk is one whole message, and a peer never closes. */
  readonly datagrams?: boolean;
  /** It uses the route's `tls`, so two names at one IP address can be two backends. */
  readonly secure?: boolean;
  connect(address: Address, options: DialOptions): Promise<Duplex>;
  /**
   * Absent where devices cannot dial in. A reload keeps a port's listener even if the scheme changes, so connectors
   * with the same `datagrams` must use the same function.
   */
  readonly listen?: (endpoint: Endpoint) => Promise<DeviceListener>;
  /** Runs a handshake of its own on a socket that has dialled in, or puts a layer over it. */
  readonly accept?: (socket: Duplex, tls: RouteTls | undefined) => Promise<AcceptedSocket>;
}

/**
 * A mock's socket. It is told each payload directly, since some framings cannot decode the requests that they encode.
 */
export interface PlayedSocket extends Duplex {
  /**
   * Throws to refuse the payload. Call the result after the write. `isAnswer`: it is the bridge's own answer to a
   * frame.
   */
  prepareWrite(payload: Uint8Array, isAnswer: boolean): () => void;
}

export interface AcceptedSocket {
  readonly socket: Duplex;
  /** The fingerprint of the device's certificate. */
  readonly certificate?: string;
}

/** A port that devices dial in to. It outlives a reload, which only changes its callbacks. */
export interface DeviceListener {
  readonly bound: Endpoint;
  callbacks: ListenerCallbacks | undefined;
  close(): void;
}

export interface ListenerCallbacks {
  onSocket(socket: Duplex, remote: Endpoint): void;
  /** A datagram was lost, because its device is paused. */
  onOverflow(remote: Endpoint): void;
}
