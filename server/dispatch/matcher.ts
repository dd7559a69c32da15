import type { OwedReplies } from '../model/replies.js';
import { LinkedList } from '../util/linked-list.js';
import type { Call } from './call.js';

/** Pairs the frames of one socket with the calls written to it. */
export interface Matcher {
  /** The calls that hold a place, oldest first. */
  readonly inFlight: LinkedList<Call>;
  /** How many timed-out calls may still be answered. */
  readonly reserved: number;
  /** Whether the call can be written now, once another is answered, or only to another socket. */
  canWrite(call: Call): 'ready' | 'blocked' | 'needs-new-socket';
  /** The bytes to write for the call that `canWrite` has just found ready. */
  outgoing(call: Call): Uint8Array;
  add(call: Call): void;
  find(frame: Uint8Array): Call | undefined;
  /** The frame as its caller is to see it. */
  incoming(call: Call, frame: Uint8Array): Uint8Array;
  /** Its reply is complete. */
  remove(call: Call): void;
  /** Gives up on a reply. Returns false if that reply, should it come, could be taken for another's. */
  expire(call: Call): boolean;
  /** The socket has ended: adds what the backend may still send. `probes` are unanswered frames of the bridge's own. */
  noteOwed(owed: OwedReplies, probes: number, now: number, settle: number): void;
}

/** The next frame answers the oldest call. */
export class OrderMatcher implements Matcher {
  readonly inFlight = new LinkedList<Call>();
  readonly reserved = 0;

  canWrite(): 'ready' {
    return 'ready';
  }

  outgoing(call: Call): Uint8Array {
    return call.payload;
  }

  add(call: Call): void {
    this.inFlight.push(call);
  }

  find(): Call | undefined {
    return this.inFlight.first;
  }

  incoming(_call: Call, frame: Uint8Array): Uint8Array {
    return frame;
  }

  remove(call: Call): void {
    this.inFlight.remove(call);
  }

  expire(): boolean {
    return false;
  }

  noteOwed(owed: OwedReplies, probes: number, now: number, settle: number): void {
    const count = this.inFlight.size + probes;
    if (!count) return;
    owed.count += count;
    owed.probed = false;
    owed.until = now + settle;
  }
}
