import { LinkedList, type ListNode } from '../util/linked-list.js';
import type { Call, Caller } from './call.js';

interface CallerQueue extends ListNode<CallerQueue> {
  readonly calls: LinkedList<Call>;
  /** Lower goes first. */
  turn: number;
}

/**
 * Waiting calls: one queue for each caller, in order within a queue, and in turn across queues.
 * Queues are listed by whether their first call awaits a reply, so taking a call never scans the callers.
 */
export class FairQueue<Item extends Call = Call> {
  size = 0;
  readonly #queues = new Map<Caller, CallerQueue>();
  readonly #needingPlace = new LinkedList<CallerQueue>();
  readonly #oneWay = new LinkedList<CallerQueue>();
  readonly #parked = new LinkedList<CallerQueue>();
  #turns = 0;

  add(call: Item): void {
    let queue = this.#queues.get(call.caller);
    if (!queue) {
      queue = { calls: new LinkedList(), turn: 0, list: undefined, previous: undefined, next: undefined };
      this.#queues.set(call.caller, queue);
    }
    queue.calls.push(call);
    this.size++;
    if (!queue.list) this.#file(queue);
  }

  /** Returns false if the call is not waiting here. */
  remove(call: Call): boolean {
    const queue = this.#queues.get(call.caller);
    if (!queue || call.list !== queue.calls) return false;
    const wasFirst = queue.calls.first === call;
    queue.calls.remove(call);
    this.size--;
    if (!wasFirst) return true;
    queue.list?.remove(queue);
    if (queue.calls.size) this.#file(queue);
    else this.#queues.delete(call.caller);
    return true;
  }

  /** The next call whose turn it is. A queue whose first call is not ready is set aside until `unpark`. */
  take(hasPlace: boolean, isReady: (call: Call) => boolean, takesOneWay = true): Item | undefined {
    for (;;) {
      const request = hasPlace ? this.#needingPlace.first : undefined;
      const oneWay = takesOneWay ? this.#oneWay.first : undefined;
      const queue = request && (!oneWay || request.turn < oneWay.turn) ? request : oneWay;
      const call = queue?.calls.first;
      if (!queue || !call) return undefined;
      if (isReady(call)) {
        this.remove(call);
        return call as Item;
      }
      queue.list?.remove(queue);
      this.#parked.unshift(queue);
    }
  }

  /** Queues that were set aside get back their places at the front. */
  unpark(): void {
    for (let queue = this.#parked.first; queue; queue = this.#parked.first) {
      this.#parked.remove(queue);
      this.#listFor(queue).unshift(queue);
    }
  }

  /** Removes and returns the calls of one caller, or of all. */
  clear(caller?: Caller): Call[] {
    const queues = caller ? [this.#queues.get(caller)] : [...this.#queues.values()];
    const calls = queues.flatMap((queue) => queue?.calls.toArray() ?? []);
    for (const call of calls) this.remove(call);
    return calls;
  }

  #file(queue: CallerQueue): void {
    queue.turn = this.#turns++;
    this.#listFor(queue).push(queue);
  }

  #listFor(queue: CallerQueue): LinkedList<CallerQueue> {
    return queue.calls.first?.awaitsReply ? this.#needingPlace : this.#oneWay;
  }
}
