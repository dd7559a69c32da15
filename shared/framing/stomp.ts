//  +-------------+--------------------+-----+------+----+        +-----+
//  | COMMAND EOL | name:value EOL ... | EOL | body | 00 |   or   | EOL |    a heart-beat is a frame by itself
//  +-------------+--------------------+-----+------+----+        +-----+
import { fromLatin1, matchLength } from '../bytes.js';
import { CR, isLetter, LF, NUL, readDecimal } from './ascii.js';
import { defineFraming } from './define.js';
import { badFrame, checkPayload } from './framing-errors.js';
import { scannedFraming } from './from-scanner.js';
import { LineScanner } from './lines.js';
import { NEED_MORE } from './scanner.js';

const MAX_HEADER_BYTES = 65_536;
const CONTENT_LENGTH = fromLatin1('content-length:');
const NO_COMMAND = 'a STOMP frame does not begin with a command: check the framing';

class StompScanner extends LineScanner {
  private hasCommand = false;
  private bodySize: number | undefined;
  /** The earliest place for the closing NUL; 0 until the headers have ended. */
  private bodyEnd = 0;

  override measure(bytes: Uint8Array, start: number): number {
    if (this.bodyEnd === 0) {
      const headerSize = super.measure(bytes, start);
      if (headerSize === NEED_MORE || !this.hasCommand) return headerSize;
      this.bodyEnd = headerSize + (this.bodySize ?? 0);
      this.checkSize(bytes, start, this.bodyEnd + 1);
    }
    if (this.bodySize === undefined) {
      const found = bytes.indexOf(NUL, start + this.bodyEnd);
      this.bodyEnd = (found < 0 ? bytes.length : found) - start;
    }
    const size = this.bodyEnd + 1;
    if (start + size > bytes.length) return NEED_MORE;
    if (bytes[start + size - 1] !== NUL)
      throw badFrame('a STOMP frame has no NUL where content-length ends', bytes, start);
    this.hasCommand = false;
    this.bodySize = undefined;
    this.bodyEnd = 0;
    return size;
  }

  protected checkFirstByte(byte: number, bytes: Uint8Array, start: number): void {
    if (byte === NUL) throw badFrame('a STOMP frame ends before the blank line after its headers', bytes, start);
    if (!this.hasCommand && !isLetter(byte) && byte !== CR && byte !== LF) throw badFrame(NO_COMMAND, bytes, start);
  }

  protected override checkExtent(bytes: Uint8Array, start: number, extent: number): void {
    if (extent > MAX_HEADER_BYTES) throw badFrame(`STOMP headers run past ${MAX_HEADER_BYTES} bytes`, bytes, start);
  }

  protected readLine(bytes: Uint8Array, start: number, from: number, to: number): boolean {
    if (from === to) return true;
    if (!this.hasCommand) {
      if (!bytes.subarray(from, to).every(isLetter)) throw badFrame(NO_COMMAND, bytes, start);
      this.hasCommand = true;
    } else if (this.bodySize === undefined && matchLength(bytes, from, CONTENT_LENGTH) === CONTENT_LENGTH.length) {
      this.bodySize = readDecimal(bytes, from + CONTENT_LENGTH.length, to);
      if (Number.isNaN(this.bodySize)) throw badFrame('content-length is not a whole number', bytes, start);
    }
    return false;
  }
}

/** STOMP lets line ends follow a frame's NUL. They mean nothing there. */
function withoutTrailingLineEnds(payload: Uint8Array): Uint8Array {
  let end = payload.length;
  while (payload[end - 1] === LF) end -= payload[end - 2] === CR ? 2 : 1;
  return end < payload.length && payload[end - 1] === NUL ? payload.subarray(0, end) : payload;
}

export const stomp = defineFraming({
  about: 'a whole STOMP frame, or a heart-beat',
  // Clients such as stompjs cut a large frame into several WebSocket messages.
  traits: { streamSubprotocols: /^(v1\d\.)?stomp$/i },
  alwaysVerbatim: true,
  build(settings) {
    const framing = scannedFraming(settings, {
      expects: 'a whole STOMP frame, through its NUL',
      overhead: 0,
      scanner: () => new StompScanner(settings),
    });
    const encode = (payload: Uint8Array): Uint8Array => {
      checkPayload(payload, settings.maxFrameSize);
      return framing.encode(withoutTrailingLineEnds(payload));
    };
    return { ...framing, encode };
  },
});
