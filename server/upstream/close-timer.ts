import type { Duplex } from 'node:stream';
import type { RouteConfig } from '../model/route.js';
import { DeadlineTimer, systemClock } from '../util/clock.js';

/** How long a backend gets to close its side in turn. */
const LINGER = 500;
/** The kernel may still hold what a slow device has not read, and a reset would discard it. */
const SLOW_DEVICE_BYTES_PER_MS = 16;
const MAX_LINGER_MS = 30_000;

/** Bounds the end of a socket that has been half-closed: first its flush, then the wait for the backend's own close. */
export class CloseTimer {
  readonly #socket: Duplex;
  readonly #cutOff: DeadlineTimer;
  #linger: number;

  /** After a clean end it waits for a slow backend, given the bytes `written` to it. After an error, hardly. */
  constructor(socket: Duplex, clean: boolean, written: number, { datagrams, timeouts }: RouteConfig) {
    const forSlowDevice = clean ? Math.min(written / SLOW_DEVICE_BYTES_PER_MS, MAX_LINGER_MS) : 0;
    this.#socket = socket;
    this.#linger = datagrams ? 0 : LINGER + forSlowDevice;
    this.#cutOff = new DeadlineTimer(systemClock, () => socket.destroy());
    this.#cutOff.set(systemClock.now() + (clean ? timeouts.stall : LINGER));
    socket.once('finish', () => this.#lingerOnceFlushed()).once('close', () => this.#cutOff.clear());
    this.#lingerOnceFlushed();
  }

  shortenLinger(): void {
    if (this.#linger <= LINGER) return;
    this.#linger = LINGER;
    this.#lingerOnceFlushed();
  }

  #lingerOnceFlushed(): void {
    if (!this.#socket.writableFinished || this.#socket.destroyed) return;
    this.#cutOff.clear();
    this.#cutOff.set(systemClock.now() + this.#linger);
  }
}
