//  +------------------------+----------------------+------+---------+
//  | Content-Length: 2 CRLF | [other headers CRLF] | CRLF | 2 bytes |
//  +------------------------+----------------------+------+---------+
import { fromLatin1, latin1 } from '../bytes.js';
import { CR, isLetter, LF } from './ascii.js';
import { defineFraming } from './define.js';
import { badFrame } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import { LineScanner } from './lines.js';
import { NEED_MORE } from './scanner.js';

const MAX_HEADER_BYTES = 8192;
const NOT_A_HEADER = 'a line before the payload is not a "Name: value" header: check the framing';

class ContentLengthScanner extends LineScanner {
  private bodySize: number | undefined;

  override measure(bytes: Uint8Array, start: number): number {
    this.head = super.measure(bytes, start);
    if (this.head === NEED_MORE) return NEED_MORE;
    if (this.bodySize === undefined) throw badFrame('the headers have no Content-Length', bytes, start);
    const size = this.head + this.bodySize;
    this.bodySize = undefined;
    this.checkSize(bytes, start, size, this.head);
    return size;
  }

  protected checkFirstByte(byte: number, bytes: Uint8Array, start: number): void {
    if (!isLetter(byte) && byte !== CR && byte !== LF) throw badFrame(NOT_A_HEADER, bytes, start);
  }

  protected override checkExtent(bytes: Uint8Array, start: number, extent: number): void {
    if (extent > MAX_HEADER_BYTES) throw badFrame(`the headers run past ${MAX_HEADER_BYTES} bytes`, bytes, start);
  }

  protected readLine(bytes: Uint8Array, start: number, from: number, to: number): boolean {
    if (from === to) return true;
    const [, name, value = ''] = /^([\w-]+):(.*)$/s.exec(latin1(bytes.subarray(from, to))) ?? [];
    if (name === undefined) throw badFrame(NOT_A_HEADER, bytes, start);
    if (name.toLowerCase() !== 'content-length') return false;
    if (!/^[ \t]*\d+[ \t]*$/.test(value)) throw badFrame('Content-Length is not a whole number', bytes, start);
    this.bodySize ??= Number(value);
    if (this.bodySize !== Number(value)) throw badFrame('two Content-Length headers disagree', bytes, start);
    return false;
  }
}

export const contentLength = defineFraming({
  about: 'headers with a Content-Length, a blank line, then that many bytes (LSP)',
  traits: { binarySafe: true },
  build: (settings) =>
    scannedFraming(settings, {
      expects: 'a Content-Length header, a blank line and that many bytes',
      overhead: MAX_HEADER_BYTES + 1,
      scanner: () => new ContentLengthScanner(settings),
      wrap: (payload) => enclose(settings, fromLatin1(`Content-Length: ${payload.length}\r\n\r\n`), payload),
    }),
});
