/** The `client` asks, and the `backend` is what the route is for, whichever of them dialled. */
export type Side = 'client' | 'backend';

/** Bytes as one read, packet or log line had them. */
export interface Chunk {
  readonly from: Side;
  readonly bytes: Uint8Array;
  /** Milliseconds since the conversation began. Some captures have no times. */
  readonly time?: number;
}

/** Both directions of one connection, each byte once and in order. */
export interface Conversation {
  readonly chunks: readonly Chunk[];
  /** As `host:port`, where the capture names them. A packet capture takes the side that was dialled for the backend. */
  readonly addresses?: Readonly<Record<Side, string>>;
  /** Whether the first chunk is the connection's first. Undefined if the capture does not show it. */
  readonly fromStart?: boolean;
  /** The side that ended it first, if one did. */
  readonly closedBy?: Side;
  /** The capture does not show which side is the backend, so they may be the wrong way round. A note says so. */
  readonly sidesGuessed?: boolean;
  /** It is UDP: each chunk is a datagram, and so a frame. */
  readonly datagrams?: boolean;
  /** What the user must be told about the reading, such as bytes that the capture lacks. */
  readonly notes: readonly string[];
}

/** The conversations of one file, in the order in which they began. There is at least one, and none is empty. */
export interface Reading {
  readonly conversations: Conversation[];
  /** About the file as a whole. */
  readonly notes: string[];
}
