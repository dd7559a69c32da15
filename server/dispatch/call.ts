// A call is one payload on its way to a backend, and then the wait for its reply. It ends once, by `reply`, `confirm`
// or `fail`, which tell the caller, or as `returned`, which the client learns from the close. Its state alone says
// whether the backend may have seen it, and no step leads from `written` back to `queued`, so nothing is written twice.

import type { FramegateError } from '../../shared/errors.js';
import type { ClientInfo } from '../model/connections.js';
import type { FramePredicate, Operation } from '../model/replies.js';
import type { LinkedList, ListNode } from '../util/linked-list.js';
import { type Transitions, transition } from '../util/states.js';

export type CallKind = 'request' | 'stream' | 'send' | 'end';

type CallState =
  'queued' | 'written' | 'confirmed' | 'forwarded' | 'done' | 'failed' | 'unanswered' | 'unsent' | 'returned';

const TRANSITIONS: Transitions<CallState> = {
  queued: ['written', 'forwarded', 'unsent', 'returned'],
  written: ['confirmed', 'done', 'failed'],
  // A send whose caller knows that it is written, and whose reply is still to come.
  confirmed: ['done', 'unanswered'],
  // Another bridge has it, and only that bridge can say that it was not written after all.
  forwarded: ['done', 'failed', 'queued'],
  done: [],
  // It may have reached the backend, and may stay in flight so that its late reply is dropped.
  failed: [],
  unanswered: [],
  unsent: [],
  // It came during a drain and is left unanswered, so the close hands it back for the client's next connection.
  returned: [],
};

/** Who makes calls: a client's session, or a socket's poller. */
export interface Caller {
  readonly client?: ClientInfo;
  /** A reply that it is given now would reach a client. */
  readonly listening: boolean;
  /** It is not reading, so more replies would only pile up. */
  readonly congested: boolean;
  /** It cannot be told which message failed, so nothing after a failed one may be written. */
  readonly plain: boolean;
  onReply(call: Call, payload: Uint8Array, last: boolean): void;
  /** A send or a half-close has left the process. A send may yet have a reply. */
  onWritten(call: Call): void;
  onFailed(call: Call, error: FramegateError): void;
}

export class Call<Owner extends Caller = Caller> implements ListNode<Call> {
  readonly caller: Owner;
  /** The caller's own number for it. */
  readonly id: number;
  readonly kind: CallKind;
  /** What it counts for in the client's limits. */
  readonly size: number;
  payload: Uint8Array;
  /** It is never written after this time. */
  deadline = Infinity;
  /** How many frames its reply has; 0 leaves that to the route. */
  count = 0;
  /** Set on an `api` route. */
  operation: Operation | undefined;
  awaitsReply = false;
  /** Matches its reply's final frame. Unset where the reply is one frame. */
  last: FramePredicate | undefined;
  /** The id in the payload, as the client wrote it. */
  rawId = '';
  /** The id that the backend will answer with. */
  key = '';

  writtenAt = 0;
  replyBy = Infinity;
  streamBy = Infinity;
  framesSeen = 0;
  /** Frames with a lower serial number began before it was written. */
  firstFrame = 0;
  /** A frame that had begun before it was written has ended since, and may have held its reply. */
  overlapped = false;
  /** Its reply did not fit its operation, so it stays in flight a little longer in case the true reply follows. */
  doubted = false;
  /** How many of the socket's frames had matched no id when it was written. */
  unmatchedBefore = 0;
  /** How many bytes had been written to the socket, up to and including its frame. */
  end = 0;

  list: LinkedList<Call> | undefined;
  previous: Call | undefined;
  next: Call | undefined;
  #state: CallState = 'queued';

  constructor(caller: Owner, id: number, kind: CallKind, payload: Uint8Array) {
    this.caller = caller;
    this.id = id;
    this.kind = kind;
    this.payload = payload;
    this.size = payload.length;
  }

  get state(): CallState {
    return this.#state;
  }

  /** It may have reached the backend. */
  get written(): boolean {
    const state = this.#state;
    return state !== 'queued' && state !== 'unsent' && state !== 'returned';
  }

  get ended(): boolean {
    const state = this.#state;
    return state !== 'queued' && state !== 'written' && state !== 'confirmed' && state !== 'forwarded';
  }

  /** Its caller waits for a reply, and not just for the write. */
  get isRequest(): boolean {
    return this.kind === 'request' || this.kind === 'stream';
  }

  moveTo(state: CallState): void {
    this.#state = transition(TRANSITIONS, this.#state, state);
  }

  reply(payload: Uint8Array, last: boolean): void {
    if (last) this.moveTo('done');
    this.caller.onReply(this, payload, last);
  }

  confirm(): void {
    this.moveTo(this.awaitsReply ? 'confirmed' : 'done');
    this.caller.onWritten(this);
  }

  fail(error: FramegateError): void {
    if (this.#state === 'confirmed') this.moveTo('unanswered');
    else this.moveTo(this.written ? 'failed' : 'unsent');
    this.caller.onFailed(this, error);
  }
}
