import type { RouteStatus } from '../../../shared/http/route-status.js';
import { connect, FramegateError } from '../../index.js';
import type { Connection, State } from '../../types.js';
import type { PageContext } from './page-context.js';
import type { PayloadFormat } from './payload.js';
import { type CallKind, type Entry, type Failure, failureOf, Traffic } from './traffic.js';

/** A hidden tab never paints. */
const MAX_PAINT_MS = 100;

/** A call waits until its row is drawn. Drawing is slower than a nearby backend, and would count as latency. */
function painted(): Promise<void> {
  return new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve));
    setTimeout(resolve, MAX_PAINT_MS);
  });
}

/** This page's connection to one route, device or target, and the record of what it carried. */
export class RouteConnection {
  readonly url: string;
  route: RouteStatus;
  traffic = new Traffic();
  state: State | 'connecting' = 'closed';
  /** Why it is not open. */
  failure: Failure | undefined;
  readonly #page: PageContext;
  #dialled: { readonly opened: Promise<Connection>; readonly dial: AbortController } | undefined;

  constructor(url: string, route: RouteStatus, page: PageContext) {
    this.url = url;
    this.route = route;
    this.#page = page;
  }

  open(): void {
    this.#connection().catch((thrown) => {
      if (thrown instanceof FramegateError) this.#add({ kind: 'event', note: 'Could not connect', failure: thrown });
    });
  }

  close(): void {
    const dialled = this.#dialled;
    if (!dialled) return;
    this.#moveTo('closed');
    this.#add({ kind: 'event', note: 'Disconnected' });
    dialled.dial.abort(new Error('the console disconnected'));
    // A failed dial is reported by `open`, or by the call that began it.
    dialled.opened.then((connection) => connection.close()).catch(() => {});
  }

  clear(): void {
    this.traffic = new Traffic();
    this.#page.onChange();
  }

  /** Connects first if need be. The entry fills in as the call goes on. */
  call(kind: CallKind, payload: Uint8Array, format: PayloadFormat): Entry {
    const waiting = new AbortController();
    const cancel = (): void => waiting.abort(new Error('the console stopped waiting'));
    const entry = this.#add({ kind, sent: { payload, format }, cancel });
    this.#runCall(entry, payload, waiting.signal);
    return entry;
  }

  async #runCall(call: Entry, payload: Uint8Array, signal: AbortSignal): Promise<void> {
    const { traffic } = this;
    let began = performance.now();
    let failure: Failure | undefined;
    try {
      const connection = await this.#connection();
      await painted();
      began = performance.now();
      if (call.kind === 'send') await connection.send(payload, { signal });
      else if (!call.route.streams) traffic.addFrame(call, await connection.request(payload, { signal }));
      else {
        for await (const frame of connection.stream(payload, { signal })) {
          traffic.addFrame(call, frame);
          this.#page.onChange();
        }
      }
    } catch (thrown) {
      failure = failureOf(thrown);
    }
    traffic.settle(call, performance.now() - began, failure);
    this.#page.onChange();
  }

  #connection(): Promise<Connection> {
    if (!this.#dialled) {
      const dial = new AbortController();
      this.#dialled = { dial, opened: this.#dial(dial.signal) };
      this.#moveTo('connecting');
    }
    return this.#dialled.opened;
  }

  async #dial(signal: AbortSignal): Promise<Connection> {
    const report = (state: State, error?: Failure): void => {
      if (signal.aborted) return;
      this.#moveTo(state, state === 'open' ? undefined : error);
      const note = { open: 'Connected', reconnecting: 'Reconnecting', closed: 'Closed' }[state];
      this.#add({ kind: 'event', note: state === 'open' && error ? 'Missed a frame' : note, failure: error });
    };
    try {
      const connection = await connect(this.url, { token: this.#page.token, signal });
      connection.on('message', (frame) => this.#add({ kind: 'message', frames: [frame], frameCount: 1 }));
      connection.on('state', report);
      report(connection.state);
      return connection;
    } catch (thrown) {
      if (!signal.aborted) this.#moveTo('closed', failureOf(thrown));
      throw thrown;
    }
  }

  #moveTo(state: RouteConnection['state'], failure?: Failure): void {
    if (state === 'closed') this.#dialled = undefined;
    this.state = state;
    this.failure = failure;
    this.#page.onChange();
  }

  #add(fields: Pick<Entry, 'kind'> & Partial<Entry>): Entry {
    const entry = { time: Date.now(), route: this.route, frames: [], frameCount: 0, ...fields };
    this.traffic.add(entry);
    this.#page.onChange();
    return entry;
  }
}
