import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { type FramegateError, messageOf } from '../../shared/errors.js';
import { redact } from '../../shared/sensitive.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { BridgeEvents } from './events.js';
import { createLogger } from './logger.js';
import { renderMetrics } from './metrics.js';
import { RouteStats } from './route-stats.js';

export type Listener<Name extends keyof BridgeEvents> = (event: BridgeEvents[Name]) => unknown;

/** One bridge's events, and the logs and metrics that they feed. */
export class Telemetry {
  logger: Logger;
  logPayloads = false;
  readonly #routeStats = new Map<string, RouteStats>();
  readonly #refusals = new Map<string, number>();
  readonly #events = new EventEmitter().setMaxListeners(0);
  /** Tells this bridge's connections from those of other bridges and earlier runs. */
  readonly #idPrefix = randomBytes(3).toString('hex');
  #lastId = 0;

  constructor(config: BridgeConfig) {
    this.logger = createLogger(config.log);
  }

  configure(config: BridgeConfig): void {
    this.logger = createLogger(config.log);
    this.logPayloads = config.logPayloads;
    for (const name of this.#routeStats.keys()) if (!config.routes.has(name)) this.#routeStats.delete(name);
  }

  /** A route's figures outlive a reload that changes it. */
  stats(route: string): RouteStats {
    const stats = this.#routeStats.get(route) ?? new RouteStats(route, this);
    this.#routeStats.set(route, stats);
    return stats;
  }

  /** Prometheus's text and its content type, without the routes that `isVisible` rules out. */
  metrics(isVisible: (route: string) => boolean): Promise<{ type: string; text: string }> {
    const routes = [...this.#routeStats.values()].filter(({ name }) => isVisible(name));
    return renderMetrics(routes, this.#refusals);
  }

  newId(kind: 'client' | 'socket'): string {
    return `${this.#idPrefix}-${kind[0]}${++this.#lastId}`;
  }

  on<Name extends keyof BridgeEvents>(name: Name, listener: Listener<Name>): void {
    if (!this.#events.listenerCount(name, listener)) this.#events.on(name, listener);
  }

  off<Name extends keyof BridgeEvents>(name: Name, listener: Listener<Name>): void {
    this.#events.off(name, listener);
  }

  emit<Name extends keyof BridgeEvents>(name: Name, event: BridgeEvents[Name]): void {
    if ('message' in event) this.logger.warn(event.message);
    else {
      const { cause, ...fields } = event as { cause?: FramegateError };
      this.logger[name === 'upstream:error' ? 'warn' : 'info']({ ...fields, ...this.describe(cause) }, name);
    }
    const complain = (error: unknown): void => this.logger.error(`a listener for ${name} threw: ${messageOf(error)}`);
    for (const listener of this.#events.listeners(name) as Listener<Name>[]) {
      // Deferred, so that a listener finds the bridge in a consistent state, and may call it.
      Promise.resolve(event).then(listener).catch(complain);
    }
  }

  /** Counts and logs a connection or request that was turned away. `reason` is the metric's label. */
  refusal(reason: string, fields: object, message: string, level: 'info' | 'warn' | 'error' = 'warn'): void {
    this.#refusals.set(reason, (this.#refusals.get(reason) ?? 0) + 1);
    this.logger[level](fields, message);
  }

  /** An error as log fields. */
  describe(error: FramegateError | undefined): { code?: string; cause?: string } {
    return error ? { code: error.code, cause: (this.logPayloads ? error : redact(error)).message } : {};
  }
}
