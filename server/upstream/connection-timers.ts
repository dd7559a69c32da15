import { FramegateError } from '../../shared/errors.js';
import type { RouteConfig } from '../model/route.js';
import { type Clock, DeadlineTimer, showDuration } from '../util/clock.js';

export interface TimeoutCallbacks {
  /** Writes are waiting for the backend to read. */
  readonly congested: boolean;
  /** Bytes have arrived that are not decoded yet, so the backend is not silent. */
  readonly hasUndecoded: boolean;
  /** A `gap` framing's silence has passed. */
  onGap(): void;
  onTimeout(error: FramegateError, timeout: 'byte' | 'stall' | 'idle'): void;
}

interface WriteStats {
  readonly unwritten: number;
  readonly flushed: number;
}

/** A connection's own deadlines: a silence inside a frame, a silence altogether, and a backend that does not read. */
export class ConnectionTimers {
  readonly #config: RouteConfig;
  readonly #connection: TimeoutCallbacks;
  readonly #writer: WriteStats;
  readonly #clock: Clock;
  readonly #timer: DeadlineTimer;
  #frameQuietSince = Infinity;
  #quietSince = Infinity;
  #blockedSince = Infinity;
  #flushed = 0;
  #paused = false;
  #stopped = false;

  constructor(config: RouteConfig, clock: Clock, connection: TimeoutCallbacks, writer: WriteStats) {
    this.#config = config;
    this.#clock = clock;
    this.#timer = new DeadlineTimer(clock, (polledAt) => this.#check(polledAt));
    this.#connection = connection;
    this.#writer = writer;
    this.#active();
  }

  onRead(inFrame: boolean): void {
    this.#frameQuietSince = inFrame ? this.#clock.now() : Infinity;
    if (inFrame) this.#timer.set(this.#frameDeadline());
    this.#active();
  }

  #active(): void {
    const { idle } = this.#config.timeouts;
    if (idle === Infinity) return;
    this.#quietSince = this.#clock.now();
    this.#timer.set(this.#quietSince + idle);
  }

  /** The writer may have made progress, or have begun to wait. */
  onWrite(): void {
    const { unwritten, flushed } = this.#writer;
    const progressed = flushed !== this.#flushed;
    this.#flushed = flushed;
    if (progressed) this.#active();
    if (!unwritten && !this.#connection.congested) this.#blockedSince = Infinity;
    else if (progressed || this.#blockedSince === Infinity) {
      this.#blockedSince = this.#clock.now();
      this.#timer.set(this.#blockedSince + this.#config.timeouts.stall);
    }
  }

  onBackendReading(): void {
    this.#active();
    if (this.#blockedSince !== Infinity) this.#blockedSince = this.#clock.now();
  }

  /** Stops `timeouts.byte` and `timeouts.idle`, since bytes may be arriving while the socket is not read. */
  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    this.onRead(this.#frameQuietSince !== Infinity);
  }

  stop(): void {
    this.#stopped = true;
    this.#timer.clear();
  }

  #frameDeadline(): number {
    return this.#paused ? Infinity : this.#frameQuietSince + (this.#config.framing.gapMs ?? this.#config.timeouts.byte);
  }

  #check(now: number): void {
    if (this.#stopped) return;
    if (this.#connection.hasUndecoded) this.onRead(this.#frameQuietSince !== Infinity);
    // Node emits no `drain` after a small write that had to wait, so look for progress here.
    this.onWrite();
    const { idle, stall } = this.#config.timeouts;
    const idleAt = (this.#paused || this.#blockedSince !== Infinity ? now : this.#quietSince) + idle;
    const fail = (what: string, timeout: 'byte' | 'stall' | 'idle'): void => {
      const limit = showDuration(this.#config.timeouts[timeout]);
      this.#connection.onTimeout(new FramegateError('TIMEOUT', `${what} for timeouts.${timeout} (${limit})`), timeout);
    };
    if (this.#frameDeadline() <= now) {
      this.#frameQuietSince = Infinity;
      if (this.#config.framing.gapMs) this.#connection.onGap();
      else fail('a frame stopped midway', 'byte');
    } else if (this.#blockedSince + stall <= now) fail('the backend read nothing', 'stall');
    else if (idleAt <= now) fail('the socket was silent', 'idle');
    if (!this.#stopped) this.#timer.set(Math.min(this.#frameDeadline(), this.#blockedSince + stall, idleAt));
  }
}
