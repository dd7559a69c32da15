import type { FramegateError } from '../../shared/errors.js';

interface ConnectionEvent {
  readonly route: string;
  /** The same in every event and log line about one connection. */
  readonly id: string;
}

export interface ClientEvent extends ConnectionEvent {
  readonly address: string;
  readonly subject?: string;
  readonly transport: 'plain' | 'framegate.v1' | 'socket.io' | 'http';
}

export interface UpstreamEvent extends ConnectionEvent {
  readonly address: string;
  /** The id of the client whose own socket this is. */
  readonly client?: string;
  /** The id of a device that dialled in. */
  readonly device?: string;
}

export interface WithCause {
  readonly cause: FramegateError;
}

export interface BridgeEvents {
  'client:open': ClientEvent;
  'client:close': ClientEvent & WithCause;
  'upstream:open': UpstreamEvent;
  'upstream:close': UpstreamEvent & WithCause;
  /** A failed dial, or the error that is about to close a socket. */
  'upstream:error': UpstreamEvent & WithCause;
  warning: { readonly message: string };
}
