import type { Duplex } from 'node:stream';
import type { RouteConfig } from '../model/route.js';
import type { RouteStats } from '../telemetry/route-stats.js';
import { DeadlineTimer, systemClock } from '../util/clock.js';
import { type ReadProgress, SLOW_DEVICE_BYTES_PER_MS } from './read-progress.js';

/** How long a backend gets to close its side in turn. */
const LINGER_MS = 500;
/** What a slow device may hold unread in its own buffer, which a reset would discard. */
const DEVICE_BUFFER_BYTES = 64 * 1024;
const MAX_LINGER_MS = 30_000;
/** How long a backend may go without reading while the bridge is stopping. */
const SHUTDOWN_STALL_MS = 2000;

/**
 * Bounds the end of a socket that has been half-closed: first its flush, then the wait for the backend's own close.
 * It never cuts off a backend that is still reading.
 */
export class CloseTimer {
  readonly #socket: Duplex;
  readonly #progress: ReadProgress;
  readonly #stats: RouteStats;
  readonly #cutOff = new DeadlineTimer(systemClock, (now) => this.#onDeadline(now));
  #linger: number;
  /** How long the backend may go without reading, while written bytes are still unread. */
  #stallTimeout: number;
  #isShort = false;

  /**
   * After a `clean` end, a slow backend gets time in proportion to the bytes `written`. After an error the wait is
   * short.
   */
  constructor(
    socket: Duplex,
    clean: boolean,
    written: number,
    progress: ReadProgress,
    { datagrams, timeouts }: RouteConfig,
    stats: RouteStats,
  ) {
    const forSlowDevice = clean ? Math.min(written / SLOW_DEVICE_BYTES_PER_MS, MAX_LINGER_MS) : 0;
    this.#socket = socket;
    this.#progress = progress;
    this.#stats = stats;
    this.#linger = datagrams ? 0 : LINGER_MS + forSlowDevice;
    this.#stallTimeout = Math.min(clean ? Infinity : timeouts.reply, timeouts.stall, MAX_LINGER_MS);
    this.#cutOff.set(systemClock.now() + (clean ? timeouts.stall : LINGER_MS));
    progress.watch();
    socket.once('finish', () => this.#lingerOnceFlushed()).once('close', () => this.#cutOff.clear());
    this.#lingerOnceFlushed();
  }

  shortenLinger(): void {
    if (this.#isShort) return;
    this.#isShort = true;
    this.#linger = Math.min(this.#linger, LINGER_MS);
    this.#stallTimeout = Math.min(this.#stallTimeout, SHUTDOWN_STALL_MS);
    this.#lingerOnceFlushed();
  }

  #lingerOnceFlushed(): void {
    if (!this.#socket.writableFinished || this.#socket.destroyed) return;
    this.#cutOff.clear();
    this.#cutOff.set(systemClock.now() + this.#linger);
  }

  #onDeadline(now: number): void {
    const { readingAt, behind, wasBehind, seenUnread } = this.#progress;
    const forOwnBuffer = wasBehind && !this.#isShort ? DEVICE_BUFFER_BYTES / SLOW_DEVICE_BYTES_PER_MS : 0;
    const until = readingAt + (behind ? this.#stallTimeout : Math.min(forOwnBuffer, this.#stallTimeout));
    if (until > now) this.#cutOff.set(Math.min(until, now + LINGER_MS));
    else {
      if (seenUnread) this.#stats.countDrop('unread', seenUnread);
      this.#socket.destroy();
    }
  }
}
