import { CR, LF } from './ascii.js';
import { badFrame } from './framing-errors.js';
import { NEED_MORE, Scanner } from './scanner.js';

/** For frames made of lines, any of which may announce a counted block that ends with CRLF. */
export abstract class LineScanner extends Scanner {
  /** Where the next line begins, from the start of the frame. */
  protected lineStart = 0;
  private searched = 0;
  private awaitsBlock = false;
  private isLastLine = false;

  /** Throws if no line can begin with `byte`, so that a wrong framing fails without waiting for an LF. */
  protected abstract checkFirstByte(byte: number, bytes: Uint8Array, start: number): void;

  /** Takes the line `bytes[from..to)`, without its CRLF or LF, and says whether it is the frame's last. */
  protected abstract readLine(bytes: Uint8Array, start: number, from: number, to: number): boolean;

  /** Told how far the lines reach, before the latest is read. */
  protected checkExtent(_bytes: Uint8Array, _start: number, _extent: number): void {}

  measure(bytes: Uint8Array, start: number): number {
    for (;;) {
      const from = start + this.lineStart;
      if (from > bytes.length) return NEED_MORE;
      if (this.awaitsBlock && (bytes[from - 2] !== CR || bytes[from - 1] !== LF)) {
        throw badFrame('a counted block has no CRLF where its length ends', bytes, start);
      }
      this.awaitsBlock = false;
      if (this.isLastLine) return this.finishLines();
      if (from === bytes.length) return NEED_MORE;
      if (this.searched === this.lineStart) this.checkFirstByte(bytes[from] ?? 0, bytes, start);

      const lineFeed = bytes.indexOf(LF, start + this.searched);
      this.searched = (lineFeed < 0 ? bytes.length : lineFeed + 1) - start;
      this.checkExtent(bytes, start, this.searched);
      if (lineFeed < 0) return NEED_MORE;
      this.lineStart = this.searched;
      const to = lineFeed > from && bytes[lineFeed - 1] === CR ? lineFeed - 1 : lineFeed;
      this.isLastLine = this.readLine(bytes, start, from, to);
    }
  }

  /** For `readLine`: a block of `size` bytes follows the line. */
  protected expectBlock(bytes: Uint8Array, start: number, size: number): void {
    if (Number.isNaN(size)) throw badFrame('the length of a block is not a whole number', bytes, start);
    this.lineStart += size + 2;
    this.searched = this.lineStart;
    this.awaitsBlock = true;
    this.checkSize(bytes, start, this.lineStart);
  }

  private finishLines(): number {
    const size = this.lineStart;
    this.lineStart = this.searched = 0;
    this.isLastLine = false;
    return size;
  }
}
