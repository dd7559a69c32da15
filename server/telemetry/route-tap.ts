// The tap of one route, which exists only while somebody watches. A frame's event is made when the frame is read, and
// whatever deals with the frame then marks it. The route never waits: what a watcher cannot take is only counted.

import type { FramegateError } from '../../shared/errors.js';
import type { ReadKind, SocketEvent, TapClient, TapDropReason, TapFrame } from '../../shared/tap.js';
import type { ClientInfo, TappedCall } from '../model/connections.js';
import type { Clock } from '../util/clock.js';
import { jsonBytes } from '../util/json.js';

/** Even for a watcher that keeps up, events may take only a small share of the bridge's time. */
const BYTES_PER_SECOND = 4 * 1024 * 1024;
const BURST_BYTES = 8 * 1024 * 1024;
/** What an event costs besides its frame. It makes the limit about 7,000 small frames a second. */
const EVENT_COST = 512;

export interface Watcher {
  /** Set if it watches that device alone. */
  readonly device: string | undefined;
  readonly congested: boolean;
  send(json: Uint8Array): void;
  miss(isFrame: boolean): void;
}

/** An event that was not made. */
interface Missed {
  readonly type: 'missed';
  readonly device: string | undefined;
  readonly isFrame: boolean;
}

function follows(watcher: Watcher, device: string | undefined): boolean {
  return watcher.device === undefined || watcher.device === device;
}

export function tapClient(client: ClientInfo | undefined): TapClient {
  return { client: client?.id, address: client?.remote.host, subject: client?.subject };
}

export class RouteTap {
  readonly watchers = new Set<Watcher>();
  /** The event of the frame that is being dealt with, unless nobody will see it. */
  current: TapFrame | undefined;
  readonly #clock: Clock;
  readonly #numbers = new WeakMap<TappedCall, number>();
  #lastNumber = 0;
  #allowance = BURST_BYTES;
  #allowanceAt: number;
  #isSpent = false;
  /** Events that are held back during `holding`, because an earlier frame's event may still change. */
  #held: (SocketEvent | Missed)[] | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#allowanceAt = clock.now();
  }

  /** Whether any watcher could be given an event now. */
  isHeard(device: string | undefined): boolean {
    return this.#takers(device) > 0;
  }

  /** Whether an event is worth making. If not, it is counted as missed. */
  admits(device: string | undefined, frameSize?: number): boolean {
    const takers = this.#takers(device);
    if (takers) this.charge(takers * (EVENT_COST + (frameSize ?? 0)));
    else this.#pass({ type: 'missed', device, isFrame: frameSize !== undefined });
    return takers > 0;
  }

  charge(cost: number): void {
    this.#allowance -= Math.min(cost, BURST_BYTES);
  }

  /** For an event that has been admitted. It may be changed until the outermost `holding` returns. */
  publish(event: SocketEvent): void {
    this.#pass(event);
  }

  /** The latest event, if it can still be changed. */
  get lastHeld(): SocketEvent | undefined {
    const last = this.#held?.at(-1);
    return last?.type === 'missed' ? undefined : last;
  }

  holding<Result>(work: () => Result): Result {
    if (this.#held) return work();
    const held: (SocketEvent | Missed)[] = [];
    this.#held = held;
    try {
      return work();
    } finally {
      this.#held = undefined;
      for (const event of held) this.#pass(event);
    }
  }

  /** Numbers a written frame. */
  number(call: TappedCall | undefined): number {
    this.#lastNumber++;
    if (call) this.#numbers.set(call, this.#lastNumber);
    return this.#lastNumber;
  }

  numberOf(call: TappedCall | undefined): number | undefined {
    return call && this.#numbers.get(call);
  }

  /** To a microsecond. */
  latencySince(writtenAt: number): number {
    return Math.round((this.#clock.now() - writtenAt) * 1000) / 1000;
  }

  markReply(call: TappedCall, last: boolean): void {
    if (!this.current) return;
    const reply = { kind: 'reply', call: this.numberOf(call), latency: this.latencySince(call.writtenAt), last };
    Object.assign(this.current, reply, tapClient(call.caller.client));
  }

  mark(kind: ReadKind, reason?: TapDropReason): void {
    if (this.current) Object.assign(this.current, { kind, reason });
  }

  /** A dial has failed, or a device that dialled in was refused. `error` must not quote a handshake. */
  reportFailedSocket(socket: string, client: ClientInfo | undefined, { code, message }: FramegateError): void {
    if (!this.admits(undefined)) return;
    this.publish({ type: 'error', time: new Date().toISOString(), socket, ...tapClient(client), code, message });
  }

  #pass(event: SocketEvent | Missed): void {
    if (this.#held) {
      this.#held.push(event);
      return;
    }
    let json: Uint8Array | undefined;
    for (const watcher of this.watchers) {
      if (!follows(watcher, event.device)) continue;
      if (event.type === 'missed') watcher.miss(event.isFrame);
      else if (watcher.congested) watcher.miss(event.type === 'frame');
      else {
        json ??= jsonBytes(event);
        watcher.send(json);
      }
    }
  }

  #takers(device: string | undefined): number {
    let takers = 0;
    for (const watcher of this.watchers) if (follows(watcher, device) && !watcher.congested) takers++;
    return takers && this.#hasAllowance() ? takers : 0;
  }

  /** Once the allowance is spent, a tenth of a second's worth must build up, so that watchers see consecutive frames. */
  #hasAllowance(): boolean {
    const now = this.#clock.now();
    this.#allowance = Math.min(BURST_BYTES, this.#allowance + ((now - this.#allowanceAt) * BYTES_PER_SECOND) / 1000);
    this.#allowanceAt = now;
    this.#isSpent = this.#allowance <= (this.#isSpent ? BYTES_PER_SECOND / 10 : 0);
    return !this.#isSpent;
  }
}
