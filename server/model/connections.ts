import type { Endpoint } from '../net/addresses.js';

/** Who a client is. It travels with the client to another bridge of the cluster. */
export interface ClientInfo {
  readonly id: string;
  readonly remote: Endpoint;
  readonly local: Endpoint;
  readonly subject?: string;
  /** It speaks plain WebSocket, where only a close can report an error. */
  readonly plain: boolean;
  /** It makes one call and leaves, as over HTTP. It takes no messages, so no route counts it as a listener. */
  readonly oneCall?: boolean;
  /** Chosen by the SDK, and the same each time that one of its connections dials again. */
  readonly instance?: string;
}

/** A call, as a tap sees it. */
export interface TappedCall {
  /** A poll has no client. */
  readonly caller: { readonly client?: ClientInfo };
  readonly awaitsReply: boolean;
  readonly writtenAt: number;
}

/** Why a frame is written. A plain client's `send` needs no call. */
export type WriteOrigin = TappedCall | 'send' | 'heartbeat' | 'answer' | 'nak';

/** One socket to a backend. */
export interface ConnectionInfo {
  readonly id: string;
  readonly host: string;
  /** The IP address that `host` led to. */
  readonly address: string;
  readonly port: number;
  /** The address as messages and events give it. */
  readonly shown: string;
  /** The client whose own socket this is. */
  readonly client?: ClientInfo;
  /** The fingerprint of the certificate that a device showed. */
  readonly certificate?: string;
}
