//  +--------+-----+---------+-----+
//  | DATA 2 | end | 2 bytes | end |    the payload is all but the last end; a line that does not match has no body
//  +--------+-----+---------+-----+

import { matchLength } from '../bytes.js';
import { FramegateError } from '../errors.js';
import { badConfig } from '../options/errors.js';
import type { Capture } from '../options/rules.js';
import { redact, spacedHex, userFunctionError } from '../sensitive.js';
import type { ResolvedOptions } from './define.js';
import { type DelimiterOptions, holdsDelimiter, type Markers, showEnds } from './delimiter-markers.js';
import { DelimiterScanner } from './delimiter-scanner.js';
import { badFrame, badPayload, refusePromise } from './framing-errors.js';
import { NEED_MORE } from './scanner.js';

export function checkBodyOptions(options: DelimiterOptions, { longerEnds }: Markers): void {
  const other = (['escape', 'checksum', 'trailer'] as const).find((option) => options[option]);
  if (other) throw badConfig(`cannot be used with "${other}", since a body is counted and has no markers`);
  if (longerEnds.length > 0)
    throw badConfig('one "end" begins another, so it is not known where a body starts: keep only one');
}

export class BodyScanner extends DelimiterScanner {
  private readonly patterns: readonly (RegExp | Capture)[];
  /** Where the body begins, from the start of the frame; 0 unless one is awaited. */
  private bodyAt = 0;
  private bodySize = 0;

  constructor(settings: ResolvedOptions, markers: Markers, patterns: readonly (RegExp | Capture)[]) {
    super(settings, markers);
    this.patterns = patterns;
  }

  override measure(bytes: Uint8Array, start: number): number {
    if (this.bodyAt === 0) {
      const size = this.measureLine(bytes, start);
      if (this.bodyAt === 0) return size;
      this.checkSize(bytes, start, this.bodyAt + this.bodySize, this.head);
    }
    const at = start + this.bodyAt + this.bodySize;
    if (at >= bytes.length) return NEED_MORE;
    let isUnfinished = false;
    for (const end of this.markers.ends) {
      const matched = matchLength(bytes, at, end);
      if (matched === end.length) {
        this.bodyAt = 0;
        this.tail = matched;
        this.checkSize(bytes, start, at + matched - start, this.head + matched);
        return at + matched - start;
      }
      isUnfinished ||= at + matched === bytes.length;
    }
    if (isUnfinished) return NEED_MORE;
    const ends = showEnds(this.markers.ends);
    throw badFrame(`a body is not followed by ${ends} where its count ends: check "body"`, bytes, start);
  }

  /** Throws `BAD_PAYLOAD` unless `frame`, whose last end lies at `endAt`, is one line and the body that it announces. */
  checkWritten(frame: Uint8Array, endAt: number): void {
    let size: number;
    try {
      size = this.measureLine(frame, 0);
    } catch (error) {
      throw error instanceof FramegateError ? badPayload(redact(error).message) : error;
    }
    if (this.bodyAt === 0) {
      if (size === frame.length && size - this.tail === endAt) return;
      const { message } = holdsDelimiter(this.markers);
      throw badPayload(`${message}; only a line that matches "body" may have more after it`);
    }
    const found = endAt - this.bodyAt;
    if (found === this.bodySize) return;
    const claim = `the payload's line announces a body of ${this.bodySize} bytes`;
    const end = spacedHex(this.markers.writtenEnd);
    if (found < 0) throw badPayload(`${claim}: add ${end} and then the body, in the same payload`);
    throw badPayload(`${claim}, and ${found} follow it; count bytes, and leave out the last ${end}`);
  }

  /** Measures as a plain delimiter does, and notes the body that the line announces. */
  private measureLine(bytes: Uint8Array, start: number): number {
    const size = super.measure(bytes, start);
    // A control byte is a frame with no end, and cannot announce a body.
    if (size <= 0 || this.tail === 0) return size;
    const count = this.countIn(bytes.subarray(start + this.head, start + size - this.tail));
    if (count === undefined) return size;
    if (!/^\d+$/.test(count)) throw badFrame('the count that "body" finds is not a whole number', bytes, start);
    this.bodyAt = size;
    this.bodySize = Number(count);
    return size;
  }

  private countIn(line: Uint8Array): string | undefined {
    let text: string | undefined;
    for (const pattern of this.patterns) {
      let count: string | undefined;
      if (pattern instanceof RegExp) {
        text ??= this.settings.readText(line);
        // Of alternatives that each have a group, only the one that matched has a value.
        count = pattern.exec(text)?.find((group, index) => index > 0 && group !== undefined);
      } else count = this.ask(pattern, line);
      if (count !== undefined) return count.trim();
    }
    return undefined;
  }

  private ask(find: Capture, line: Uint8Array): string | undefined {
    const copy = this.settings.allocate(line.length);
    copy.set(line);
    try {
      const count = refusePromise(find(copy));
      return count === undefined || count === null || count === false ? undefined : String(count);
    } catch (thrown) {
      throw userFunctionError('BAD_FRAME', 'the function given as "body" failed', thrown);
    }
  }
}
