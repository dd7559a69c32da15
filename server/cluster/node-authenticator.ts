import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { deleteExpired } from '../util/expiry.js';

export const PROOF_HEADER = 'x-framegate-node';

const MAX_CLOCK_SKEW_MS = 60_000;

export interface Challenge {
  readonly claim: string;
  isAnswer(answer: unknown): boolean;
}

function same(expected: string, given: unknown): boolean {
  const [a, b] = [Buffer.from(expected), Buffer.from(String(given))];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Two bridges show each other that they know the secret, without sending it. A claim works once, on one bridge. */
export class NodeAuthenticator {
  readonly #secret: string;
  readonly #self: string;
  /** The nonces that were accepted, oldest first, each with the time after which it would be refused as too old. */
  readonly #used = new Map<string, number>();

  constructor(secret: string, self: string) {
    this.#secret = secret;
    this.#self = self;
  }

  challenge(node: string): Challenge {
    const nonce = `${Date.now()}-${randomBytes(16).toString('hex')}`;
    return {
      claim: `${nonce}.${this.#sign('claim', node, nonce)}`,
      isAnswer: (answer) => same(this.#sign('answer', node, nonce), answer),
    };
  }

  /** Undefined unless the claim is valid. */
  answer(claim: string): string | undefined {
    const now = Date.now();
    deleteExpired(this.#used, now);
    const [nonce = '', signature] = claim.split('.');
    const fresh = Math.abs(now - Number.parseInt(nonce, 10)) < MAX_CLOCK_SKEW_MS && !this.#used.has(nonce);
    if (!same(this.#sign('claim', this.#self, nonce), signature) || !fresh) return undefined;
    this.#used.set(nonce, now + 2 * MAX_CLOCK_SKEW_MS);
    return this.#sign('answer', this.#self, nonce);
  }

  #sign(purpose: string, node: string, nonce: string): string {
    return createHmac('sha256', this.#secret).update(`${purpose}\n${node}\n${nonce}`).digest('hex');
  }
}
