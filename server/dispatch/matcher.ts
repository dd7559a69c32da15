import type { LinkedList } from '../util/linked-list.js';
import type { Call, Caller } from './call.js';

/** Pairs the frames of one socket with the calls written to it. */
export interface Matcher<Client extends Caller> {
  /** The calls that hold a place, oldest first. */
  readonly inFlight: LinkedList<Call<Client>>;
  /** How many timed-out calls may still be answered. */
  readonly reserved: number;
  /** Whether the call can be written now, once another is answered, or only to another socket. */
  admits(call: Call<Client>): 'now' | 'later' | 'elsewhere';
  /** The bytes to write for a call that is admitted now. */
  outgoing(call: Call<Client>): Uint8Array;
  add(call: Call<Client>): void;
  find(frame: Uint8Array): Call<Client> | undefined;
  /** The frame as its caller is to see it. */
  incoming(call: Call<Client>, frame: Uint8Array): Uint8Array;
  /** Its reply is complete. */
  remove(call: Call<Client>): void;
  /** Gives up on a reply. Returns false if that reply, should it come, could be taken for another's. */
  expire(call: Call<Client>): boolean;
}
