import type { Logger } from 'pino';
import { messageOf } from '../../shared/errors.js';
import { checkServerIdentity } from '../net/server-identity.js';
import { settlesWithin } from '../util/deadline.js';
import { LEASE_MS } from './redis-scripts.js';

const REDIAL_DELAY_MS = 250;
/** A connection that stays silent this long is replaced: after a failover, no reset may ever come. */
const ANSWER_WITHIN_MS = 2000;

interface Client {
  readonly isOpen: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

/** As redis-cli reads a URL: a name with no password is the password. Redis 5 knows no users. */
function credentialsOf(url: URL): string[] {
  const [user, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
  return (user === 'default' ? [password] : [user, password]).filter(Boolean);
}

/** The `redis` package's own login either needs `HELLO`, or fails where Redis asks for no password. */
async function logIn(client: Client, url: URL): Promise<void> {
  const credentials = credentialsOf(url);
  try {
    if (credentials.length) await client.sendCommand(['AUTH', ...credentials]);
  } catch (error) {
    // Redis has no error code for a password that it does not need.
    if (!/without any password|no password is set/.test(messageOf(error))) throw error;
  }
  const database = Number(url.pathname.slice(1));
  if (database) await client.sendCommand(['SELECT', String(database)]);
}

/** Redis quotes the arguments of a command that it does not know, and one may be the password. */
function describe(error: unknown): string {
  return messageOf(error).replace(/, with args beginning with.*/s, '');
}

/** The connection to Redis. It redials for ever, and never queues a command for later. */
export class RedisConnection {
  readonly #url: URL;
  readonly #logger: () => Logger;
  readonly #onReady: () => void;
  #client: Client | undefined;
  #connectedAt = Infinity;
  #redial: NodeJS.Timeout | undefined;
  /** What was last logged. A Redis that takes connections and refuses scripts is not working. */
  #working: boolean | undefined;
  #closed = false;

  constructor(url: string, logger: () => Logger, onReady: () => void) {
    this.#url = new URL(url);
    this.#logger = logger;
    this.#onReady = onReady;
  }

  /** Connected for `LEASE_MS`. Until then, an owner may still rely on a lease that Redis lost in an outage. */
  get settled(): boolean {
    return performance.now() - this.#connectedAt >= LEASE_MS;
  }

  get connected(): boolean {
    return this.#connectedAt !== Infinity;
  }

  async open(): Promise<void> {
    const { createClient } = await import('redis');
    if (this.#closed) return;
    const socket = { reconnectStrategy: false, connectTimeout: ANSWER_WITHIN_MS, checkServerIdentity } as const;
    const url = `${this.#url.protocol}//${this.#url.host}`;
    // RESP3 begins with HELLO, which Redis 5, some proxies and some hosted services lack.
    const client = createClient({ url, RESP: 2, disableClientInfo: true, disableOfflineQueue: true, socket });
    this.#client = client;
    client.on('error', (error) => this.#drop(client, error));
    const connecting = client.connect().then(() => logIn(client, this.#url));
    connecting.catch((error) => this.#drop(client, error));
    settlesWithin(2 * ANSWER_WITHIN_MS, connecting).then((inTime) => {
      if (!inTime || this.#client !== client) return this.#drop(client, new Error('no answer'));
      this.#connectedAt = performance.now();
      this.#onReady();
    });
  }

  /** Undefined if Redis did not answer. */
  async run(script: string, keys: readonly string[], values: readonly string[]): Promise<unknown> {
    const client = this.#client;
    if (!client || !this.connected) return undefined;
    try {
      const answer = client.sendCommand(['EVAL', script, String(keys.length), ...keys, ...values]);
      if (!(await settlesWithin(ANSWER_WITHIN_MS, answer))) throw new Error('no answer');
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
      this.#logger().error(`cannot use the Redis at cluster.redis, so shared routes will stop: ${describe(error)}`);
    this.#working = false;
    this.#redial = setTimeout(() => this.open(), REDIAL_DELAY_MS);
  }
}
