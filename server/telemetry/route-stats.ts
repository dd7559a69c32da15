import type { Logger } from 'pino';
import { spellReadably } from '../../shared/bytes.js';
import type { ErrorCode, FramegateError } from '../../shared/errors.js';
import { redact } from '../../shared/sensitive.js';
import type { DropReason } from '../model/replies.js';
import type { BridgeEvents } from './events.js';
import { Histogram } from './histogram.js';
import type { RouteTap } from './route-tap.js';

/**
 * `junk` and `unread` count bytes. `unheard` frames had no client to go to, `overflow` ones did not fit in a device's
 * buffer, and `expired` ones were buffered for too long. `unwritten` payloads could not be written after their client
 * had left.
 */
export type Drop = DropReason | 'junk' | 'unheard' | 'overflow' | 'expired' | 'unwritten' | 'unread';

const LOSSES: Partial<Record<Drop, string>> = {
  stray: 'frames that answered no request were dropped; see replies.unsolicited',
  overflow: 'frames from a device were lost, because no client read them in time',
  expired: 'frames from a device that has left were lost, because no client came for them',
  unwritten: 'payloads from a client that has left could not be written',
  unread: 'a socket was closed with bytes that its backend had stopped reading, and they may be lost',
};
const LOSS_LOG_INTERVAL_MS = 1000;
const LATENCY_BOUNDS_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const MAX_LOGGED_BYTES = 1024;

/** What a route needs of the bridge's telemetry. */
export interface Reporter {
  readonly logger: Logger;
  readonly logPayloads: boolean;
  newId(kind: 'client' | 'socket'): string;
  emit<Name extends keyof BridgeEvents>(name: Name, event: BridgeEvents[Name]): void;
}

/** One route's figures. They are plain fields, so that counting a frame is one addition. */
export class RouteStats {
  readonly name: string;
  readonly telemetry: Reporter;
  clients = 0;
  sockets = 0;
  framesToBackend = 0;
  framesFromBackend = 0;
  bytesToBackend = 0;
  bytesFromBackend = 0;
  /** Whether the last dial succeeded; undefined before the first. */
  reachable: boolean | undefined;
  /** Set while the route is watched. */
  tap: RouteTap | undefined;
  readonly queues = new Set<{ readonly waiting: number }>();
  readonly errors = new Map<ErrorCode, number>();
  readonly drops = new Map<Drop, number>();
  readonly latency = new Histogram(LATENCY_BOUNDS_SECONDS);
  readonly #loggedAt = new Map<string, number>();

  constructor(name: string, telemetry: Reporter) {
    this.name = name;
    this.telemetry = telemetry;
  }

  get waiting(): number {
    let waiting = 0;
    for (const queue of this.queues) waiting += queue.waiting;
    return waiting;
  }

  countError(code: ErrorCode, count = 1): void {
    this.errors.set(code, (this.errors.get(code) ?? 0) + count);
  }

  countDrop(reason: Drop, count = 1, device?: string, frame?: Uint8Array): void {
    const total = (this.drops.get(reason) ?? 0) + count;
    this.drops.set(reason, total);
    const loss = LOSSES[reason];
    if (loss && this.#mayLog(reason)) this.#warn(loss, { device, count, total }, frame);
  }

  /** The frame that is being dealt with goes to no client. */
  dropFrame(reason: DropReason | 'unheard' | 'overflow', frame?: Uint8Array, device?: string): void {
    this.tap?.mark('dropped', reason);
    this.countDrop(reason, 1, device, frame);
  }

  /** Something that the bridge does by itself has failed, so there is no caller to tell. */
  countFailure(what: 'an answer' | 'a poll', error: FramegateError, which?: { poll?: string; device?: string }): void {
    this.countError(error.code);
    if (this.#mayLog(what)) this.#warn(`${what} failed: ${this.#shown(error)}`, { code: error.code, ...which });
  }

  /** Logs a frame that could not be converted. On a shared socket, the client's error leaves these bytes out. */
  logUnreadable(error: FramegateError, frame: Uint8Array): void {
    if (!this.telemetry.logPayloads || !this.#mayLog('unreadable')) return;
    this.#warn(`a frame could not be passed on: ${error.message}`, { code: error.code }, frame);
  }

  #shown(error: FramegateError): string {
    return (this.telemetry.logPayloads ? error : redact(error)).message;
  }

  #warn(message: string, fields: object, frame?: Uint8Array): void {
    const { logger, logPayloads } = this.telemetry;
    const shown = logPayloads &&
      frame && { frame: spellReadably(frame.subarray(0, MAX_LOGGED_BYTES)), size: frame.length };
    logger.warn({ route: this.name, ...fields, ...shown }, message);
  }

  #mayLog(kind: string): boolean {
    if (performance.now() < (this.#loggedAt.get(kind) ?? -Infinity) + LOSS_LOG_INTERVAL_MS) return false;
    this.#loggedAt.set(kind, performance.now());
    return true;
  }
}
