import { fromHex, latin1, parseBytes } from '../../../shared/bytes.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import { describeEvent, type TapEvent, type TapFailure, type TapFrame, tapUrl } from '../../../shared/tap.js';
import type { State } from '../../types.js';
import { listenTo, type PageContext } from './page-context.js';
import { usualFormat } from './route-summary.js';
import { type Entry, type Failure, failureOf, type TapDetails, type TappedFrame, Traffic } from './traffic.js';

/** Calls that may yet get a frame. The oldest are forgotten, and a frame for one then has a row of its own. */
const MAX_OPEN_CALLS = 256;
const MAX_KEPT_PAYLOAD = 64 * 1024;
/** Frames that are dropped for these reasons do not count as errors. */
const HARMLESS_DROPS: readonly TapFrame['reason'][] = ['ignored', 'unheard', 'echo', 'padding'];

/** Marks the bytes around the payload as framing, unless the payload is found at no place or at several. */
function marksOf(wire: Uint8Array, payload: Uint8Array): Uint8Array | undefined {
  const [wireText, payloadText] = [latin1(wire), latin1(payload)];
  const at = wireText.indexOf(payloadText);
  if (at < 0 || (payload.length > 0 && wireText.includes(payloadText, at + 1))) return undefined;
  return new Uint8Array(wire.length).fill(1).fill(0, at, at + payload.length);
}

function readFrame({ bytes: hex, payload: spelled, ...event }: TapFrame): [Uint8Array, TappedFrame] {
  const payload = spelled === undefined ? undefined : parseBytes(spelled).slice(0, MAX_KEPT_PAYLOAD);
  const wire = hex === undefined ? undefined : fromHex(hex);
  const bytes = wire ?? payload ?? new Uint8Array(0);
  return [
    bytes,
    { event, payload: payload ?? bytes, isWire: !!wire, marks: wire && payload && marksOf(wire, payload) },
  ];
}

/** This page's tap on one route: the traffic of all its clients, as the backend's own bytes. */
export class TapConnection {
  readonly url: string;
  traffic = new Traffic();
  state: State | 'connecting' = 'connecting';
  failure: Failure | undefined;
  readonly #route: RouteStatus;
  readonly #page: PageContext;
  readonly #closed = new AbortController();
  readonly #calls = new Map<string, Entry>();

  constructor(url: string, route: RouteStatus, page: PageContext) {
    this.url = url;
    // These frames are not the JSON of its `api`.
    this.#route = { ...route, api: undefined };
    this.#page = page;
    this.#open().catch((thrown) => this.#onState('closed', failureOf(thrown)));
  }

  close(): void {
    this.#closed.abort();
  }

  clear(): void {
    this.traffic = new Traffic();
    this.#calls.clear();
    this.#page.onChange();
  }

  async #open(): Promise<void> {
    const connection = await listenTo<TapEvent>(tapUrl(this.url), this.#page, this.#closed.signal);
    connection.on('message', (event) => this.#onEvent(event));
    connection.on('state', (state, error) => this.#onState(state, error));
    this.#onState(connection.state);
  }

  #onState(state: State, failure?: Failure): void {
    this.state = state;
    this.failure = state === 'open' ? undefined : failure;
    this.#calls.clear();
    if (failure && this.traffic.entries.size) {
      const note = 'The tap was cut off, and frames from here on may be missing';
      this.#addEvent({ note, failure }, { isProblem: true });
    }
    this.#page.onChange();
  }

  #onEvent(event: TapEvent): void {
    if (event.type === 'frame') this.#onFrame(event);
    else if (event.type === 'error') this.#onError(event);
    else if (event.type !== 'start') {
      const isProblem = event.type === 'missed' || event.type === 'notice';
      const source = 'socket' in event ? event : undefined;
      this.#addEvent({ note: describeEvent(event) }, { source, isProblem }, event);
    }
    this.#page.onChange();
  }

  #onFrame(frame: TapFrame): void {
    const [bytes, tapped] = readFrame(frame);
    const key = `${frame.socket} ${frame.call}`;
    const isProblem = frame.kind === 'dropped' && !HARMLESS_DROPS.includes(frame.reason);
    const tap = { source: tapped.event, frames: new WeakMap([[bytes, tapped]]), isProblem };
    const call = this.#calls.get(key);
    if (frame.direction === 'to-backend') {
      const kind = frame.kind === 'request' || frame.kind === 'poll' ? 'request' : 'send';
      const entry = this.#add({ kind, sent: { payload: bytes, format: usualFormat(this.#route) }, tap }, frame);
      if (frame.call !== undefined) this.#calls.set(key, entry);
      const [oldest = key] = this.#calls.keys();
      if (this.#calls.size > MAX_OPEN_CALLS) this.#calls.delete(oldest);
    } else if (call?.tap && frame.kind === 'reply') {
      call.tap.frames.set(bytes, tapped);
      this.traffic.addFrame(call, bytes);
      if (frame.last) this.traffic.settle(call, frame.latency ?? 0);
    } else this.#add({ kind: 'message', frames: [bytes], frameCount: 1, tap }, frame);
  }

  #onError(event: TapFailure): void {
    const call = this.#calls.get(`${event.socket} ${event.call}`);
    const failure = { code: event.code, message: event.message };
    if (call) this.traffic.settle(call, call.latency ?? Date.parse(event.time) - call.time, failure);
    else this.#addEvent({ failure }, { source: event, isProblem: true }, event);
  }

  #addEvent(fields: Pick<Entry, 'note' | 'failure'>, tap: Omit<TapDetails, 'frames'>, event?: TapEvent): void {
    this.#add({ kind: 'event', ...fields, tap: { ...tap, frames: new WeakMap() } }, event);
  }

  #add(fields: Pick<Entry, 'kind' | 'tap'> & Partial<Entry>, event?: TapEvent): Entry {
    const time = event ? Date.parse(event.time) : Date.now();
    const entry = { time, route: this.#route, frames: [], frameCount: 0, ...fields };
    this.traffic.add(entry);
    return entry;
  }
}
