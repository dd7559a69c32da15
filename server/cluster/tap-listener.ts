import type { FramegateError } from '../../shared/errors.js';
import type { TapEvent } from '../../shared/tap.js';
import { settlesWithin } from '../util/deadline.js';
import { readJson, urlOfNode } from './cluster-connection.js';
import type { SubscriberCallbacks } from './node-subscriber.js';

/** How long a tap waits for the other bridges before it begins without them. */
const START_WITHIN_MS = 3000;

/** Passes on the events of the other bridges' taps, and adds a notice when one of those bridges is lost or is back. */
export class TapListener implements SubscriberCallbacks {
  readonly started: Promise<unknown>;
  readonly #onEvent: (event: TapEvent) => void;
  /** The bridges that were known at the start, and have not answered yet. */
  readonly #awaited: Set<string>;
  /** By URL, so that a bridge which restarts again and again is one entry. */
  readonly #reportedLost = new Set<string>();
  #onAllAnswered: () => void = () => {};

  constructor(nodes: readonly string[], onEvent: (event: TapEvent) => void) {
    this.#onEvent = onEvent;
    this.#awaited = new Set(nodes);
    const answered = new Promise<void>((resolve) => {
      this.#onAllAnswered = resolve;
      if (!nodes.length) resolve();
    });
    this.started = settlesWithin(START_WITHIN_MS, answered).then(() => {
      for (const node of this.#awaited) this.onLost(node, { message: 'it does not answer' });
    });
  }

  onReady(node: string): void {
    const url = urlOfNode(node);
    this.#reportedLost.delete(url);
    if (!this.#stopAwaiting(node)) this.#notify(`the frames of the bridge at ${url} are shown from now on`);
  }

  onMessage(_node: string, body: Uint8Array): void {
    const event = readJson<TapEvent>(body);
    if (event.type !== 'start') this.#onEvent(event);
  }

  onLost(node: string, { message }: Pick<FramegateError, 'message'>): void {
    const url = urlOfNode(node);
    if (!this.#reportedLost.has(url)) this.#notify(`the frames of the bridge at ${url} are not shown: ${message}`);
    this.#reportedLost.add(url);
    this.#stopAwaiting(node);
  }

  /** Returns whether the node was awaited. */
  #stopAwaiting(node: string): boolean {
    const wasAwaited = this.#awaited.delete(node);
    if (!this.#awaited.size) this.#onAllAnswered();
    return wasAwaited;
  }

  #notify(message: string): void {
    this.#onEvent({ type: 'notice', time: new Date().toISOString(), message });
  }
}
