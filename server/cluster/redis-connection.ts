import type { Logger } from 'pino';
import { messageOf } from '../../shared/errors.js';
import { settlesWithin } from '../util/deadline.js';
import { LEASE } from './redis-scripts.js';

const REDIAL_DELAY = 250;
/** A connection that stays silent this long is replaced: after a failover, no reset may ever come. */
const ANSWER_WITHIN = 2000;

interface Client {
  readonly isReady: boolean;
  readonly isOpen: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

/** The connection to Redis. It redials for ever, and never queues a command for later. */
export class RedisConnection {
  readonly #url: string;
  readonly #logger: () => Logger;
  readonly #onReady: () => void;
  #client: Client | undefined;
  #connectedAt = Infinity;
  #redial: NodeJS.Timeout | undefined;
  /** What was last logged. A Redis that takes connections and refuses scripts is not working. */
  #working: boolean | undefined;
  #closed = false;

  constructor(url: string, logger: () => Logger, onReady: () => void) {
    this.#url = url;
    this.#logger = logger;
    this.#onReady = onReady;
  }

  /** Redis may have lost its data while this node was not connected, and an owner may not have noticed yet. */
  get settled(): boolean {
    return performance.now() - this.#connectedAt >= LEASE;
  }

  get connected(): boolean {
    return this.#client?.isReady ?? false;
  }

  async open(): Promise<void> {
    const { createClient } = await import('redis');
    if (this.#closed) return;
    const socket = { reconnectStrategy: false, connectTimeout: ANSWER_WITHIN } as const;
    const client = createClient({ url: this.#url, disableOfflineQueue: true, socket });
    this.#client = client;
    client.on('error', (error) => this.#drop(client, error));
    const connecting = client.connect();
    settlesWithin(2 * ANSWER_WITHIN, connecting).then(() => {
      if (!client.isReady || this.#client !== client) return this.#drop(client, new Error('no answer'));
      this.#connectedAt = performance.now();
      this.#onReady();
    });
  }

  /** Undefined if Redis did not answer. */
  async run(script: string, keys: readonly string[], values: readonly string[]): Promise<unknown> {
    const client = this.#client;
    if (!client?.isReady) return undefined;
    try {
      const answer = client.sendCommand(['EVAL', script, String(keys.length), ...keys, ...values]);
      if (!(await settlesWithin(ANSWER_WITHIN, answer))) throw new Error('no answer');
      const result = await answer;
      if (!this.#working) this.#logger().info('connected to Redis');
      this.#working = true;
      return result;
    } catch (error) {
      this.#drop(client, error);
      return undefined;
    }
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#redial);
    if (this.#client) this.#drop(this.#client, undefined);
  }

  #drop(client: Client, error: unknown): void {
    if (client.isOpen) client.destroy();
    if (this.#client !== client) return;
    this.#client = undefined;
    this.#connectedAt = Infinity;
    if (this.#closed) return;
    if (this.#working !== false)
      this.#logger().error(`cannot use the Redis at cluster.redis, so shared routes will stop: ${messageOf(error)}`);
    this.#working = false;
    this.#redial = setTimeout(() => this.open(), REDIAL_DELAY);
  }
}
