import type { FramegateError } from '../../shared/errors.js';
import { redact, spacedHex } from '../../shared/sensitive.js';
import { asBuffer } from '../util/buffers.js';

const MAX_PAYLOADS = 16;
const MAX_KEPT_BYTES = 256;
/** Finding this many of a payload's first bytes counts as finding the payload, since an echo may be cut short. */
const START_BYTES = 5;
/** A shorter payload is a key press, and would be found everywhere. */
const MIN_PAYLOAD_BYTES = 3;

/** What one socket's handshake has written. It may hold a password, and a backend may repeat it. */
export class HandshakeSecrets {
  readonly #payloads: Buffer[] = [];

  add(payload: Uint8Array): void {
    if (payload.length < MIN_PAYLOAD_BYTES || this.#payloads.length === MAX_PAYLOADS) return;
    this.#payloads.push(asBuffer(new Uint8Array(payload.subarray(0, MAX_KEPT_BYTES))));
  }

  isIn(bytes: Uint8Array, extent: 'start' | 'whole'): boolean {
    const end = extent === 'start' ? START_BYTES : undefined;
    return this.#payloads.some((payload) => asBuffer(bytes).includes(payload.subarray(0, end)));
  }

  /** The error, without the bytes that it quotes if they repeat the handshake. */
  conceal(error: FramegateError): FramegateError {
    const isQuoted = (payload: Buffer): boolean => error.message.includes(spacedHex(payload.subarray(0, START_BYTES)));
    return this.#payloads.some(isQuoted) ? redact(error) : error;
  }
}
