import type { Logger } from 'pino';
import { DeadlineTimer, systemClock } from '../util/clock.js';
import { RedisConnection } from './redis-connection.js';
import { CLAIM, EPOCH_KEY, LEASE_MS, LEAVE, NODES_KEY, PREFIX, RELEASE, RENEW } from './redis-scripts.js';

const RENEW_EVERY_MS = 500;
/** An owner stops this long before its lease ends, which leaves time for its sockets to close. */
const MARGIN_MS = 1500;

interface Lease {
  /** Counted from before Redis was asked, so it errs on the early side. */
  safeUntil: number;
  readonly onLost: () => void;
}

/** If `complete`, a node that is not listed is dead. Otherwise live nodes may be missing, as after Redis restarts. */
type OnNodes = (nodes: readonly string[], complete: boolean) => void;

function keyOf(name: string): string {
  return `${PREFIX}lease:${name}`;
}

/** This node's leases in Redis, and the list of live nodes that comes with renewing them. */
export class Leases {
  readonly #self: string;
  readonly #redis: RedisConnection;
  readonly #onNodes: OnNodes;
  readonly #held = new Map<string, Lease>();
  readonly #timer = new DeadlineTimer(systemClock, () => this.#dropOverdue());
  #renewTimer: NodeJS.Timeout | undefined;
  #renewing = false;
  #nodes: readonly string[] = [];

  constructor(url: string, self: string, logger: () => Logger, onNodes: OnNodes) {
    this.#self = self;
    this.#onNodes = onNodes;
    this.#redis = new RedisConnection(url, logger, () => this.#renew());
  }

  /** Why a lease that is free was not taken. */
  get blockedBy(): string {
    return this.#redis.connected ? 'the cluster is waiting for a lease to run out' : 'Redis is out of reach';
  }

  async start(): Promise<void> {
    this.#renewTimer = setInterval(() => this.#renew(), RENEW_EVERY_MS);
    await this.#redis.open();
  }

  /** Returns the owner, if there is one. If that is this node, `onLost` is called before another can own the lease. */
  async claim(name: string, onLost: () => void): Promise<string | undefined> {
    const key = keyOf(name);
    const safeUntil = systemClock.now() + LEASE_MS - MARGIN_MS;
    const intent = this.#redis.settled ? 'take' : 'look';
    const owner = await this.#redis.run(CLAIM, [EPOCH_KEY, key], [this.#self, intent]);
    if (owner !== this.#self) return typeof owner === 'string' ? owner : undefined;
    if (safeUntil <= systemClock.now()) return undefined;
    this.#held.set(key, { safeUntil, onLost });
    this.#timer.set(safeUntil);
    return this.#self;
  }

  /** Call this only once the sockets that the lease covers are closed. */
  async release(name: string): Promise<void> {
    const key = keyOf(name);
    if (this.#held.delete(key)) await this.#redis.run(RELEASE, [key], [this.#self]);
  }

  async close(): Promise<void> {
    clearInterval(this.#renewTimer);
    await this.#redis.run(LEAVE, [NODES_KEY], [this.#self]);
    this.#redis.close();
    this.#timer.clear();
  }

  async #renew(): Promise<void> {
    if (this.#renewing) return;
    this.#renewing = true;
    const held = [...this.#held];
    const safeUntil = systemClock.now() + LEASE_MS - MARGIN_MS;
    const answer = await this.#redis.run(RENEW, [EPOCH_KEY, NODES_KEY, ...held.map(([key]) => key)], [this.#self]);
    this.#renewing = false;
    // Bridges that know one another go on sharing their devices without Redis.
    if (!Array.isArray(answer)) return this.#onNodes(this.#nodes, false);
    const [settled, nodes, kept] = answer as [number, string[], number[]];
    for (const [index, [, lease]] of held.entries()) lease.safeUntil = kept[index] ? safeUntil : 0;
    this.#dropOverdue();
    this.#nodes = nodes;
    this.#onNodes(nodes, settled === 1 && this.#redis.settled);
  }

  #dropOverdue(): void {
    for (const [key, { safeUntil, onLost }] of this.#held) {
      if (safeUntil > systemClock.now()) this.#timer.set(safeUntil);
      else {
        this.#held.delete(key);
        onLost();
      }
    }
  }
}
