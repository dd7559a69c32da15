import { CLEAR_EVIDENCE, findCandidates } from './candidates.js';
import { describeFraming } from './describe.js';

const SAMPLE_BYTES = 512;

/**
 * Names the framing that `bytes` seem to have, if it is clear and is not `current`. They should begin at a frame's start.
 * The quick search tries only well-known markers, so the text never shows a payload's bytes.
 */
export function framingHint(bytes: Uint8Array, current?: string): string | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const [best] = findCandidates(sample, { thorough: false, fewestBits: CLEAR_EVIDENCE });
  return best && best.framing !== current ? `they look like framing: ${describeFraming(best.framing)}` : undefined;
}
