import type { FramingSpec } from '../../shared/framing/spec.js';
import type { Framing, PayloadContent } from '../../shared/framing/types.js';
import type { ApiDescription } from '../../shared/http/api-description.js';
import type { RouteStatus } from '../../shared/http/route-status.js';
import type { AddressTest, Endpoint } from '../net/addresses.js';
import type { ClientInfo, ConnectionInfo } from './connections.js';
import type { Address, DeviceListener, RouteTls } from './connector.js';
import type { FramePredicate, Operation, ReplyPolicy } from './replies.js';

export type ConnectionMode = 'dedicated' | 'shared' | 'per-request';

/** In milliseconds. `Infinity` is off. */
export type Timeouts = Readonly<Record<'connect' | 'reply' | 'stream' | 'byte' | 'stall' | 'idle', number>>;

/** One entry of `targets`: a range of addresses, or else a host name, on one port. */
export interface TargetRule extends Address {
  readonly range: AddressTest | undefined;
}

export interface AcceptConfig {
  readonly address: Address;
  readonly listen: (endpoint: Endpoint) => Promise<DeviceListener>;
  readonly from: AddressTest | undefined;
  /** Finds the id in a device's first frame, or else the id is its IP address. */
  readonly identify: ((frame: Uint8Array) => unknown) | 'address' | undefined;
  readonly replaceAny: boolean;
}

/** What a handshake written as a function can do with the new socket. It fails the dial by throwing. */
export interface HandshakeSocket {
  /** Writes one frame. A string is BYTES. */
  send(payload: string | Uint8Array): void;
  /** The next frame. */
  receive(): Promise<Buffer>;
  /** Input is discarded meanwhile. */
  wait(milliseconds: number): Promise<void>;
  /** From here on the socket is TLS, under the route's `tls`. If that fails, so does the dial, even if it is caught. */
  starttls(): Promise<void>;
}

export type HandshakeFunction = (socket: HandshakeSocket) => unknown;

export interface Handshake {
  /** Milliseconds that it spends in `wait` steps, which `timeouts.connect` does not count. */
  readonly waits: number;
  /** It fails unless it leaves the socket secured. */
  readonly startsTls: boolean;
  /** `passOver` deals with a frame that no step expects, and returns false if the route has no use for it either. */
  run(socket: HandshakeSocket, passOver: (frame: Uint8Array) => boolean): unknown;
}

/** One conversion between what clients exchange and the backend's bytes. Both directions throw `FramegateError`. */
export interface PayloadStage {
  /** What it takes from clients and gives to them. */
  readonly content: PayloadContent;
  /** A client's payload may be this many times the size of the backend's. */
  readonly growth: number;
  /** It may give the call an `operation`, which then comes back with each frame of the reply. */
  toBackend(
    payload: Uint8Array,
    client: ClientInfo,
    call: { readonly kind: string; operation?: Operation },
  ): Uint8Array;
  /** `serial` is the frame's place on its socket, from 1. */
  toClient(payload: Uint8Array, connection: ConnectionInfo, serial: number, operation?: Operation): Uint8Array;
}

/** A protocol's usual reasons for a missing reply, as parts of an error message. */
export interface SilenceAdvice {
  readonly request: string;
  /** Given only until a frame has come on the route. */
  readonly framing: string;
}

/** A route's options as they were written, with the preset expanded. */
export interface WrittenRoute extends Pick<RouteStatus, 'description' | 'samples' | 'preset' | 'charset'> {
  readonly [option: string]: unknown;
}

/** A route with every option resolved, so that one that is off costs nothing for each frame. */
export interface RouteConfig {
  readonly name: string;
  /** Together with `fileDigests`, it tells whether a reload changed the route. */
  readonly options: WrittenRoute;
  /** A hash of each file that its options name. */
  readonly fileDigests?: readonly string[];
  /** Set where a recording stands in for the backend. */
  readonly recording?: { readonly file: string; readonly warnings: readonly string[] };
  readonly tls: RouteTls | undefined;
  readonly localAddress: string | undefined;
  readonly upstreams: readonly Address[];
  readonly targets: readonly TargetRule[] | undefined;
  readonly accept: AcceptConfig | undefined;
  readonly datagrams: boolean;
  readonly connection: ConnectionMode;
  readonly pool: number;
  /** Undefined where a datagram is the payload. */
  readonly framingSpec: FramingSpec | undefined;
  readonly framing: Framing;
  readonly maxFrameSize: number;
  /** The largest payload from a client that could still convert to one of `maxFrameSize`. */
  readonly maxPayload: number;
  /** In the order in which a client's payload passes them. */
  readonly stages: readonly PayloadStage[];
  readonly api: ApiDescription | undefined;
  /** What each operation that has an address reads or writes, in words. */
  readonly operationRanges: ReadonlyMap<string, string | undefined>;
  readonly silenceAdvice: SilenceAdvice | undefined;
  /** Clients exchange UTF-8 text. */
  readonly text: boolean;
  /** What clients' payloads usually hold. */
  readonly content: PayloadContent;
  readonly replies: ReplyPolicy;
  /** For a plain client with a socket of its own. */
  readonly relay: ReplyPolicy;
  readonly timeouts: Timeouts;
  readonly nak: Uint8Array | undefined;
  readonly closeOn: FramePredicate | undefined;
  readonly handshake: Handshake | undefined;
  readonly allowRequests: FramePredicate | undefined;
  readonly proxyProtocol: 'v1' | 'v2' | undefined;
}
