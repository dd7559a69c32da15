import type { LinkedList, ListNode } from '../util/linked-list.js';

export type CallKind = 'request' | 'stream' | 'send' | 'end';

export interface Caller {
  /** It is not reading, so more replies would only pile up. */
  readonly congested: boolean;
  /** It cannot be told which message failed, so nothing after a failed one may be written. */
  readonly plain: boolean;
}

/** One payload on its way to a backend, and then the wait for its reply. */
export class Call<Client extends Caller = Caller> implements ListNode<Call<Client>> {
  readonly caller: Client;
  /** The client's own number for it; 0 for a plain client's message. */
  readonly id: number;
  readonly kind: CallKind;
  /** What it counts for in the client's limits. */
  readonly size: number;
  payload: Uint8Array;
  /** It is never written after this time. */
  deadline = Infinity;
  /** How many frames its reply has; 0 leaves that to the route. */
  count = 0;
  awaitsReply = false;
  /** The id in the payload, as the client wrote it. */
  rawId = '';
  /** The id that the backend will answer with. */
  key = '';

  /** It may have reached the backend. */
  written = false;
  /** The route has had its last word. A written call may still hold its place, to swallow its reply. */
  finished = false;
  /** The client has had its answer, which for a send comes before any reply. */
  settled = false;

  writtenAt = 0;
  replyBy = Infinity;
  streamBy = Infinity;
  framesSeen = 0;
  /** Frames with a lower serial number began before it was written. */
  firstFrame = 0;

  list: LinkedList<Call<Client>> | undefined;
  previous: Call<Client> | undefined;
  next: Call<Client> | undefined;

  constructor(caller: Client, id: number, kind: CallKind, payload: Uint8Array) {
    this.caller = caller;
    this.id = id;
    this.kind = kind;
    this.payload = payload;
    this.size = payload.length;
  }
}
