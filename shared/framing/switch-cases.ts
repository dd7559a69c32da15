// The conditions of a switch: which bytes of a frame each case looks at, and what they must be.
import { rejectOption } from '../options/errors.js';
import { type OptionValues, readOptions } from '../options/rules.js';
import { spacedHex } from '../sensitive.js';

export const CASE_OPTIONS = {
  when: { kind: 'bytes', required: true, about: 'the bytes that choose this case' },
  // The bound is low because the bytes up to this offset are scanned again after each byte of junk.
  offset: { kind: 'integer', min: 0, max: 1024, about: 'where they lie in the frame (0)' },
  mask: { kind: 'bytes', about: 'the bits of each that are compared (all)' },
  framing: { kind: 'framing', required: true, about: 'how such a frame ends' },
} as const;

export type CaseOptions = OptionValues<typeof CASE_OPTIONS>;

export interface Condition {
  readonly offset: number;
  readonly mask: Uint8Array;
  /** With the bits outside the mask cleared. */
  readonly when: Uint8Array;
}

export function conditionOf({ when, offset = 0, mask = when.map(() => 0xff) }: CaseOptions): Condition {
  if (mask.length !== when.length) {
    rejectOption(['mask'], `must have as many bytes as "when", which has ${when.length}`);
  }
  return { offset, mask, when: when.map((byte, at) => byte & (mask[at] ?? 0)) };
}

/** Undefined while the bytes so far agree, and more are needed. */
export function meets({ offset, mask, when }: Condition, bytes: Uint8Array, start: number): boolean | undefined {
  for (let i = 0; i < when.length; i++) {
    const byte = bytes[start + offset + i];
    if (byte === undefined) return undefined;
    if ((byte & (mask[i] ?? 0)) !== when[i]) return false;
  }
  return true;
}

export function showCondition({ offset, mask, when }: Condition): string {
  const masked = mask.every((bits) => bits === 0xff) ? '' : ` under the mask ${spacedHex(mask)}`;
  return `${spacedHex(when)}${masked}${offset > 0 ? ` at offset ${offset}` : ''}`;
}

/** Whether every frame that meets `later` meets `earlier` too. */
function covers(earlier: Condition, later: Condition): boolean {
  return earlier.mask.every((bits, i) => {
    const at = earlier.offset + i - later.offset;
    return (bits & ~(later.mask[at] ?? 0)) === 0 && ((later.when[at] ?? 0) & bits) === earlier.when[i];
  });
}

/** Finds the cases that can never be chosen, each with the earlier case that takes its frames. All must be valid. */
export function shadowedCases(written: readonly object[]): [index: number, earlier: number][] {
  const conditions = written.map((entry) => conditionOf(readOptions('it', CASE_OPTIONS, entry) as CaseOptions));
  return conditions.flatMap((condition, index): [number, number][] => {
    const earlier = conditions.findIndex((other) => covers(other, condition));
    return earlier < index ? [[index, earlier]] : [];
  });
}
