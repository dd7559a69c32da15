//  +-------+----+------+        +-------+-------+------+
//  | 78 78 | 02 | "hi" |   or   | 79 79 | 00 02 | "hi" |    the first bytes choose the framing that finds the end
//  +-------+----+------+        +-------+-------+------+

import { FramegateError } from '../errors.js';
import { badConfig, under } from '../options/errors.js';
import { redact, spacedHex } from '../sensitive.js';
import { defineFraming, type ResolvedOptions } from './define.js';
import { badFrame, statedLimit } from './framing-errors.js';
import { isScanned, type ScannedFraming, scannedFraming } from './from-scanner.js';
import { NEED_MORE, Scanner, type ScannerSpec } from './scanner.js';
import { CASE_OPTIONS, type CaseOptions, type Condition, conditionOf, meets, showCondition } from './switch-cases.js';
import { traitsOf } from './traits.js';
import type { FramingTraits } from './types.js';

interface Case extends Condition {
  readonly framing: ScannedFraming;
}

/** The condition of `otherwise`, which every frame meets. */
const ANY: Condition = { offset: 0, mask: new Uint8Array(0), when: new Uint8Array(0) };
const MAX_CASES = 256;
const MAX_CASES_SHOWN = 4;

/** Undefined while an earlier case may still match, so that the choice is the same however the stream was cut. */
function choose(cases: readonly Case[], bytes: Uint8Array, start: number): Case | undefined {
  for (const candidate of cases) {
    const verdict = meets(candidate, bytes, start);
    if (verdict !== false) return verdict ? candidate : undefined;
  }
  throw badFrame(`a frame matches no case of the switch (${listed(cases)}): add one, or "otherwise"`, bytes, start);
}

function listed(cases: readonly Case[]): string {
  const shown = cases.slice(0, MAX_CASES_SHOWN).map(showCondition).join(', ');
  return cases.length > MAX_CASES_SHOWN ? `${shown}, ...` : shown;
}

class SwitchScanner extends Scanner {
  private readonly cases: readonly Case[];
  private readonly scanners = new Map<Case, Scanner>();
  /** The scanner of a frame that is not measured yet. */
  private chosen: Scanner | undefined;
  private junkInAll = 0;
  private hasSkipped = false;

  constructor(settings: ResolvedOptions, cases: readonly Case[]) {
    super(settings);
    this.cases = cases;
  }

  override get skipped(): number {
    return this.junkInAll;
  }

  override get holdsPadding(): boolean {
    return this.chosen?.holdsPadding ?? false;
  }

  measure(bytes: Uint8Array, start: number): number {
    const scanner = this.chosen ?? this.scannerFor(bytes, start);
    if (!scanner) return NEED_MORE;
    const junkBefore = scanner.skipped;
    const size = scanner.measure(bytes, start);
    this.junkInAll += scanner.skipped - junkBefore;
    this.chosen = size === NEED_MORE ? scanner : undefined;
    // Each scanner limits the junk since its own last frame. A frame of any case must reset all those counts.
    if (size > 0 && this.hasSkipped) this.scanners.clear();
    if (size !== NEED_MORE) this.hasSkipped = size < 0;
    return size;
  }

  private scannerFor(bytes: Uint8Array, start: number): Scanner | undefined {
    const found = choose(this.cases, bytes, start);
    if (found && !this.scanners.has(found)) this.scanners.set(found, found.framing.scanning.scanner());
    return found && this.scanners.get(found);
  }
}

function createBranch(settings: ResolvedOptions, spec: unknown): ScannedFraming {
  const framing = settings.createNested(spec);
  const { name, verbatim } = traitsOf(framing, 'receive');
  if (!verbatim) throw badConfig('"verbatim" cannot be false: under a switch the payload is always the whole frame');
  if (isScanned(framing)) return framing;
  throw badConfig(`no byte marks the end of a ${name} frame, so it cannot be part of a switch`);
}

/** Refuses a case whose own bytes already break its framing, such as an ACK under stx-etx. */
function checkOpening({ offset, mask, when, framing }: Case): void {
  if (offset > 0 || mask.some((bits) => bits !== 0xff)) return;
  try {
    framing.scanning.scanner().measure(when, 0);
  } catch (error) {
    if (!(error instanceof FramegateError)) throw error;
    throw badConfig(`its framing has no frame that begins with ${spacedHex(when)}: ${redact(error).message}`);
  }
}

function createCase(settings: ResolvedOptions, options: CaseOptions): Case {
  const made = { ...conditionOf(options), framing: under(['framing'], () => createBranch(settings, options.framing)) };
  if (made.offset + made.when.length > settings.maxFrameSize) {
    throw badConfig(`its "when" lies beyond maxFrameSize (${statedLimit(settings)} bytes)`);
  }
  checkOpening(made);
  return made;
}

function isWholeFrame(spec: ScannerSpec, byte: number): boolean {
  try {
    return spec.scanner().measure(Uint8Array.of(byte), 0) === 1;
  } catch {
    // No frame begins with it.
    return false;
  }
}

function traitsFor(cases: readonly Case[], spec: ScannerSpec): Partial<FramingTraits> {
  const all = cases.map(({ framing }) => traitsOf(framing, 'receive'));
  const contents = all.map(({ content }) => content);
  const textual = contents.every((content) => content === 'json') ? 'json' : 'text';
  return {
    binarySafe: all.every(({ binarySafe }) => binarySafe),
    content: contents.includes('binary') ? 'binary' : textual,
    control: Array.from({ length: 256 }, (_, byte) => byte).filter((byte) => isWholeFrame(spec, byte)),
  };
}

export const switchFraming = defineFraming({
  about: "a frame's first bytes choose its framing",
  alwaysVerbatim: true,
  // Each case's framing is checked for UTF-16 when it is built.
  readsUtf16: true,
  options: {
    cases: {
      kind: 'list',
      of: CASE_OPTIONS,
      max: MAX_CASES,
      required: true,
      about: 'each is { when, offset, mask, framing }, and the first that matches wins',
    },
    otherwise: { kind: 'framing', about: 'the framing of a frame that matches no case; without it, a bad frame' },
  },
  build(settings, { cases: written, otherwise }) {
    const cases = written.map((options, index) => under(['cases', index], () => createCase(settings, options)));
    const expects =
      otherwise === undefined ? `a whole frame with one of ${listed(cases)}` : 'a whole frame of the switch';
    if (otherwise !== undefined) {
      cases.push({ ...ANY, framing: under(['otherwise'], () => createBranch(settings, otherwise)) });
    }
    const spec: ScannerSpec = { expects, overhead: 0, scanner: () => new SwitchScanner(settings, cases) };
    return {
      ...scannedFraming(settings, spec),
      traits: traitsFor(cases, spec),
      markFramingBytes: (frame) => choose(cases, frame, 0)?.framing.markFramingBytes?.(frame) ?? frame.map(() => 0),
    };
  },
});
