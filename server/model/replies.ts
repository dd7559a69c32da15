export type FramePredicate = (payload: Uint8Array) => boolean;
export type Direction = 'request' | 'reply';

/** What a call on an `api` route asked for. */
export interface Operation {
  readonly name: string;
  /** The value of the field that `replies.id` names. */
  readonly id: string | undefined;
  /** Unset where it is one-way. Throws `BAD_FRAME`. */
  readonly replyToJson: ((frame: Uint8Array) => Uint8Array) | undefined;
}

/** Where a payload keeps its id. A raw id is spelled as in the payload. Ids that mean the same have the same key. */
export interface IdScheme {
  /** For errors: `the JSON member "id"`. */
  readonly place: string;
  read(payload: Uint8Array, direction: Direction): string | undefined;
  key(rawId: string): string;
  readonly replacer?: IdReplacer;
  /** In place of `read`, where a reply's id depends on what was asked. `calls` are by key. */
  find?<Call extends { readonly operation?: Operation }>(
    frame: Uint8Array,
    calls: ReadonlyMap<string, Call>,
  ): Call | undefined;
  /** Why a frame's id could not be read, for a timeout's message. It quotes none of the frame. */
  whyUnmatched?(frame: Uint8Array): string | undefined;
  /** Whether a frame refuses a payload whose id the backend could not read. */
  isRejection?(frame: Uint8Array): boolean;
}

export interface IdReplacer {
  /** An id of the same form as `template`. It wraps around when `serial` is too large for that form. */
  generate(serial: number, template: string): string;
  /** False for an id that may mean something of its own to the backend or the route. */
  isUsable(rawId: string, payload: Uint8Array): boolean;
  /** A copy of `payload` that differs in its id alone. */
  write(payload: Uint8Array, rawId: string): Uint8Array;
}

/** Why a frame that was read went to no client. */
export type DropReason = 'late' | 'stray' | 'ignored';

/** What an interceptor has taken a frame for. */
export type FrameUse = 'heartbeat' | 'answered' | 'doubt';

/** Knowledge of a protocol that a pattern cannot hold. Each socket gets its own, so it may keep state. */
export interface SocketRules {
  /**
   * Asked just before a write. A reason refuses the payload with `BAD_PAYLOAD`. `multiFrame`: `replies.last` applies to
   * it.
   */
  refuse?(payload: Buffer, awaitsReply: boolean, multiFrame?: boolean): string | undefined;
  written?(payload: Buffer, awaitsReply: boolean): void;
  /** `message` is unsolicited. A doubt closes the socket, since its replies can no longer be trusted. */
  received?(frame: Buffer): 'reply' | 'message' | { doubt: string };
  /** Asked of a frame that matches no id: whether it refuses a payload whose id the backend could not read. */
  isRejection?(frame: Buffer): boolean;
}

/** What `replies.rules` is told of each new socket. */
export interface RulesContext {
  shared: boolean;
  /** The route has one `replies.last` for all requests, so any reply may have several frames. */
  multiFrame?: boolean;
  /** Writes a one-way payload to this socket, as soon as that is safe. A string is BYTES. */
  send(payload: string | Uint8Array): void;
}

/** Rules that can do without `send`. */
export type SocketRulesFactory = (socket: Omit<RulesContext, 'send'> & Partial<RulesContext>) => SocketRules;

export interface Heartbeat {
  readonly every: number;
  /** Called for each probe. */
  send(): Uint8Array;
  readonly expect: FramePredicate;
}

/** One entry of `answers`. */
export interface Answer {
  readonly when: FramePredicate;
  /** Undefined if that frame is to have no answer after all. */
  payloadFor(frame: Uint8Array): Uint8Array | undefined;
  readonly deliver: boolean;
}

/** An answer that waits until a client has been handed its frame. */
export interface HeldAnswer {
  readonly size: number;
  /** Does nothing if the frame's socket has ended. */
  release(): void;
}

export interface Poll {
  /** For the log: its operation, or its place in `polling`. */
  readonly name: string;
  readonly every: number;
  readonly send: Uint8Array;
  readonly operation?: Operation;
}

/**
 * The replies that had not come when a socket ended. A device on a serial line may still send them, to the next socket.
 */
export interface OwedReplies {
  /** The time until which they may still come. */
  until: number;
  /** By order: how many requests and probes are unanswered. */
  count: number;
  /** A probe has been answered since they were written, so any reply that is still missing should come very soon. */
  probed?: boolean;
  /** The socket ended inside a frame, so the next may begin with the rest of it. */
  cutFrame: boolean;
  /** By id: until when each id is expected. */
  ids?: Map<string, number>;
  /** By id: the serial number from which the next socket goes on generating replacement ids. */
  serial?: number;
}

/** A route's rules for replies, resolved once. Times are milliseconds, and `Infinity` is off. */
export interface ReplyPolicy {
  /** The backend answers nothing. */
  readonly none: boolean;
  /** Unset by order. */
  readonly ids?: IdScheme;
  readonly inFlight: number;
  /** Matches a reply's final frame, whatever its request. */
  readonly last?: FramePredicate;
  /** In place of `last`. It gives nothing for a request whose reply is one frame. */
  readonly lastByRequest?: (request: Uint8Array) => FramePredicate | undefined;
  /** By id, on a shared socket: a frame with no call is a message. */
  readonly broadcastsUnmatched?: boolean;
  readonly unsolicited?: FramePredicate;
  /** Whether a frame fits one of `api.events`. Set on every `api` route, whose `unsolicited` includes it. */
  readonly isEvent?: FramePredicate;
  /**
   * How long a call keeps its place after a reply that does not fit its operation. The true one may be still to come.
   */
  readonly misfitPause?: number;
  readonly oneWay?: FramePredicate;
  readonly ignore?: FramePredicate;
  readonly rules?: (socket: RulesContext) => SocketRules;
  readonly answers?: readonly Answer[];
  readonly polls?: readonly Poll[];
  /** The backend repeats what is written to it. */
  readonly echo?: boolean;
  readonly heartbeat?: Heartbeat;
  readonly pause: number;
  /** The silence that must follow a payload that matches `oneWay`. */
  readonly oneWayPause?: number;
  /** How long a reply that was owed when a socket ended may still reach the next one. 0 is off. */
  readonly settle: number;
  /** The silence that must follow each write. */
  readonly writeGap: number;
  /** Not even a one-way payload is written while a reply is awaited. */
  readonly exclusive: boolean;
  readonly replyTimeout: number;
  readonly streamTimeout: number;
  /** Several clients use one socket. */
  readonly shared: boolean;
  /** The socket lives as long as its one client, whose sends are trusted to get no reply. */
  readonly dedicated: boolean;
}
