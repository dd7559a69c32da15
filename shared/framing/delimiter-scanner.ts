import { matchLength, xorOf } from '../bytes.js';
import { spacedHex } from '../sensitive.js';
import type { ResolvedOptions } from './define.js';
import { BEGINS_END, endContinuedBy, IS_CONTROL, IS_ESCAPE, type Markers } from './delimiter-markers.js';
import { badFrame } from './framing-errors.js';
import { NEED_MORE, Scanner } from './scanner.js';

/** The most junk between two frames. */
const MAX_JUNK_BYTES = 65_536;

export class DelimiterScanner extends Scanner {
  protected readonly markers: Markers;
  /** How far into the frame the search for its end has come; 0 before the frame is open. */
  private searched = 0;
  private escapes = 0;
  /** The end that closed the last frame, while a longer one may still go on from its first `endLength` bytes. */
  private lastEnd: Uint8Array | undefined;
  private endLength = 0;
  private junkInAll = 0;
  private junkSinceFrame = 0;

  constructor(settings: ResolvedOptions, markers: Markers) {
    super(settings);
    this.markers = markers;
  }

  override get skipped(): number {
    return this.junkInAll;
  }

  measure(bytes: Uint8Array, start: number): number {
    if (this.searched > 0) return this.findEnd(bytes, start);
    const { markers } = this;
    const first = bytes[start] ?? 0;
    if (this.lastEnd) {
      this.lastEnd = endContinuedBy(markers, this.lastEnd, this.endLength++, first);
      if (this.lastEnd) return -1;
    }
    this.escapes = 0;
    if ((markers.roles[first] ?? 0) & IS_CONTROL) {
      this.head = this.tail = this.junkSinceFrame = 0;
      return 1;
    }
    const matched = matchLength(bytes, start, markers.start);
    if (matched < markers.start.length)
      return start + matched === bytes.length ? NEED_MORE : this.skipJunk(bytes, start);
    this.junkSinceFrame = 0;
    this.head = this.searched = matched;
    return this.findEnd(bytes, start);
  }

  override rebuild(bytes: Uint8Array, start: number, end: number): Uint8Array | undefined {
    if (this.escapes === 0) return undefined;
    const payload = new Uint8Array(end - start - this.head - this.tail - this.escapes);
    for (let from = start + this.head, to = 0; to < payload.length; from++, to++) {
      if (bytes[from] === this.markers.escape) from++;
      payload[to] = bytes[from] ?? 0;
    }
    return payload;
  }

  override mark(frame: Uint8Array, marks: Uint8Array): void {
    super.mark(frame, marks);
    for (let at = this.head; at < frame.length - this.tail; at++)
      if (frame[at] === this.markers.escape) marks[at++] = 1;
  }

  private skipJunk(bytes: Uint8Array, start: number): number {
    const { markers } = this;
    if (!markers.skipsJunk) {
      const cause = `a frame does not start with ${spacedHex(markers.start)}: check the framing, or set junk: skip`;
      throw badFrame(cause, bytes, start);
    }
    this.junkInAll++;
    if (++this.junkSinceFrame <= MAX_JUNK_BYTES) return -1;
    const cause = `no frame started with ${spacedHex(markers.start)} in ${MAX_JUNK_BYTES} bytes: check the framing`;
    throw badFrame(cause, bytes, start);
  }

  private findEnd(bytes: Uint8Array, start: number): number {
    const { ends, roles, bytesAfterEnd, characters } = this.markers;
    let at = this.nextStop(bytes, start + this.searched);
    search: while (at < bytes.length) {
      for (const end of ends) {
        const matched = matchLength(bytes, at, end);
        if (matched === end.length && at + matched + bytesAfterEnd <= bytes.length) {
          return this.close(bytes, start, at, end);
        }
        if (matched === end.length || at + matched === bytes.length) break search;
      }
      if ((roles[bytes[at] ?? 0] ?? 0) & IS_ESCAPE) {
        if (at + 1 === bytes.length) break;
        this.escapes++;
        at++;
      }
      const next = at + (characters ? characters.sizeAt(bytes, at) : 1);
      if (next > bytes.length) break;
      at = this.nextStop(bytes, next);
    }
    this.searched = at - start;
    this.checkSize(bytes, start, this.searched, this.head + this.escapes);
    return NEED_MORE;
  }

  /** Where an end or an escape may next begin, or the length of `bytes`. */
  private nextStop(bytes: Uint8Array, from: number): number {
    const { soleStop, roles, characters } = this.markers;
    if (characters) return from;
    if (soleStop !== undefined) {
      const found = bytes.indexOf(soleStop, from);
      return found < 0 ? bytes.length : found;
    }
    let at = from;
    while (at < bytes.length && ((roles[bytes[at] ?? 0] ?? 0) & (BEGINS_END | IS_ESCAPE)) === 0) at++;
    return at;
  }

  private close(bytes: Uint8Array, start: number, at: number, end: Uint8Array): number {
    const { markers } = this;
    this.searched = 0;
    this.tail = end.length + markers.bytesAfterEnd;
    const size = at + this.tail - start;
    this.checkSize(bytes, start, size, this.head + this.escapes + this.tail);
    if (markers.hasChecksum) {
      // Escapes are not summed, and each pair of them cancels out.
      const escapeSum = this.escapes % 2 === 1 ? (markers.escape ?? 0) : 0;
      if (xorOf(bytes.subarray(start + this.head, at + end.length + 1)) !== escapeSum) {
        throw badFrame('the checksum is not the XOR of the payload and the end: check "checksum"', bytes, start);
      }
    }
    if (markers.longerEnds.length > 0) {
      this.lastEnd = end;
      this.endLength = end.length;
    }
    return size;
  }
}
