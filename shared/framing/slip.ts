//  +----+---------+----+
//  | C0 | payload | C0 |    RFC 1055; in the payload, C0 is written DB DC and DB is written DB DD
//  +----+---------+----+
import { defineFraming, type ResolvedOptions } from './define.js';
import { badFrame, badPayload } from './framing-errors.js';
import { scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner } from './scanner.js';

const END = 0xc0;
const ESCAPE = 0xdb;
const ESCAPED_END = 0xdc;
const ESCAPED_ESCAPE = 0xdd;

class SlipScanner extends Scanner {
  override tail = 1;
  /** How far into the frame the search for its end has come; 0 before the frame is open. */
  private searched = 0;
  private escapes = 0;
  private loneEnd = false;

  override get holdsPadding(): boolean {
    return this.loneEnd;
  }

  measure(bytes: Uint8Array, start: number): number {
    if (this.searched === 0) {
      // The first END is optional, and any before it is padding.
      this.head = bytes[start] === END ? 1 : 0;
      this.loneEnd = this.head === 1 && start + 1 === bytes.length;
      if (this.loneEnd) return NEED_MORE;
      if (this.head && bytes[start + 1] === END) return -1;
      this.escapes = 0;
    }
    let at = start + (this.searched || this.head);
    for (; at < bytes.length && bytes[at] !== END; at++) {
      if (bytes[at] !== ESCAPE) continue;
      if (bytes[at + 1] !== ESCAPED_END && bytes[at + 1] !== ESCAPED_ESCAPE) break;
      this.escapes++;
      at++;
    }
    this.checkSize(bytes, start, at + 1 - start, this.head + this.escapes + this.tail);
    this.searched = bytes[at] === END ? 0 : at - start;
    if (bytes[at] === END) return at + 1 - start;
    if (at + 1 >= bytes.length) return NEED_MORE;
    throw badFrame('a SLIP escape (DB) is followed by neither DC nor DD: check the framing', bytes, start);
  }

  override rebuild(bytes: Uint8Array, start: number, end: number): Uint8Array | undefined {
    if (this.escapes === 0) return undefined;
    const payload = new Uint8Array(end - start - this.head - this.tail - this.escapes);
    for (let from = start + this.head, to = 0; to < payload.length; from++, to++) {
      const byte = bytes[from] ?? 0;
      payload[to] = byte === ESCAPE && bytes[++from] === ESCAPED_END ? END : byte;
    }
    return payload;
  }

  override mark(frame: Uint8Array, marks: Uint8Array): void {
    marks.set(frame.map((byte) => Number(byte === END || byte === ESCAPE)));
  }
}

function wrap({ allocate }: ResolvedOptions, payload: Uint8Array): Uint8Array {
  if (payload.length === 0) throw badPayload('the payload is empty, and SLIP has no empty frame');
  const frame = allocate(payload.reduce((size, byte) => size + (byte === END || byte === ESCAPE ? 2 : 1), 2));
  let at = 0;
  frame[at++] = END;
  for (const byte of payload) {
    if (byte === END || byte === ESCAPE) frame[at++] = ESCAPE;
    frame[at++] = byte === END ? ESCAPED_END : byte === ESCAPE ? ESCAPED_ESCAPE : byte;
  }
  frame[at] = END;
  return frame;
}

export const slip = defineFraming({
  about: 'SLIP (RFC 1055): frames between C0 bytes, with escapes',
  build: (settings) => ({
    ...scannedFraming(settings, {
      expects: 'a SLIP frame that ends with C0',
      overhead: settings.maxFrameSize + 3,
      scanner: () => new SlipScanner(settings),
      wrap: (payload) => wrap(settings, payload),
    }),
    traits: { binarySafe: !settings.verbatim, content: 'binary' },
  }),
});
