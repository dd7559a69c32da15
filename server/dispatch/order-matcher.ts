import { LinkedList } from '../util/linked-list.js';
import type { Call, Caller } from './call.js';
import type { Matcher } from './matcher.js';

/** The next frame answers the oldest call. */
export class OrderMatcher<Client extends Caller> implements Matcher<Client> {
  readonly inFlight = new LinkedList<Call<Client>>();
  readonly reserved = 0;

  admits(): 'now' {
    return 'now';
  }

  outgoing(call: Call<Client>): Uint8Array {
    return call.payload;
  }

  add(call: Call<Client>): void {
    this.inFlight.push(call);
  }

  find(): Call<Client> | undefined {
    return this.inFlight.first;
  }

  incoming(_call: Call<Client>, frame: Uint8Array): Uint8Array {
    return frame;
  }

  remove(call: Call<Client>): void {
    this.inFlight.remove(call);
  }

  expire(): boolean {
    return false;
  }
}
