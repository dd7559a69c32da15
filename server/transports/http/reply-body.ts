import type { PayloadContent } from '../../../shared/framing/types.js';
import type { RouteConfig } from '../../model/route.js';
import { asBuffer } from '../../util/buffers.js';
import { JSON_TYPE } from './responses.js';

/** About what a frame costs besides its text. */
const FRAME_OVERHEAD = 32;
/** As JSON, a frame can take six times its size, and must still fit in a string. */
const MAX_ARRAY_BYTES = 64 * 1024 * 1024;

interface ReplyFormat {
  readonly type: string;
  toJson(frame: Buffer): string;
}

const FORMATS: Readonly<Record<PayloadContent, ReplyFormat>> = {
  json: { type: JSON_TYPE, toJson: (frame) => frame.toString() },
  text: { type: 'text/plain; charset=utf-8', toJson: (frame) => JSON.stringify(frame.toString()) },
  binary: { type: 'application/octet-stream', toJson: (frame) => `"${frame.toString('hex')}"` },
};

/** Only a stage guarantees that a reply is text or JSON. With none it is binary, whatever the backend usually sends. */
export function replyFormat({ stages }: RouteConfig): ReplyFormat {
  return FORMATS[stages[0]?.content ?? 'binary'];
}

/** The frames of one reply, as a JSON array. */
export class FrameArray {
  readonly limit: number;
  readonly #format: ReplyFormat;
  readonly #items: string[] = [];
  #cost = 0;

  constructor(format: ReplyFormat, limit: number) {
    this.#format = format;
    this.limit = Math.min(limit, MAX_ARRAY_BYTES);
  }

  get empty(): boolean {
    return !this.#items.length;
  }

  /** Returns false if there is no room for it. */
  add(frame: Uint8Array): boolean {
    if (this.#cost + frame.length > this.limit) return false;
    const item = this.#format.toJson(asBuffer(frame));
    this.#items.push(item);
    this.#cost += item.length + FRAME_OVERHEAD;
    return true;
  }

  /** Leaves it empty. */
  take(): string {
    return `[${this.#items.splice(0).join(',')}]`;
  }
}
