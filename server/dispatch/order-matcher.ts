import { LinkedList } from '../util/linked-list.js';
import type { Call } from './call.js';
import type { Matcher } from './matcher.js';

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
}
