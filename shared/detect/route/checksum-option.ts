// Where a checksum lies decides whether payloads must keep their framing bytes.
import { describeValue } from '../describe.js';
import { type DetectedFraming, nameOf } from '../segmentation.js';
import type { ChecksumSearch } from './checksums.js';
import { isUnmarked } from './cut.js';
import type { Draft } from './draft.js';
import type { Directions } from './fit.js';

function verbatim(framing: DetectedFraming): DetectedFraming {
  if (isUnmarked(framing) || nameOf(framing) === 'fixed') return framing;
  return { ...(typeof framing === 'string' ? { type: framing } : framing), verbatim: true } as DetectedFraming;
}

/** Sets `checksum` if one fits all that `payloadsUnder` gives. One that covers a length or a marker needs `verbatim`. */
export function addChecksum(
  plain: Directions,
  payloadsUnder: (directions: Directions) => readonly string[],
  search: ChecksumSearch,
  draft: Draft,
): Directions {
  // This framing has a checksum of its own.
  if (typeof plain.receive === 'object' && 'checksum' in plain.receive) return plain;
  const whole = { send: verbatim(plain.send), receive: verbatim(plain.receive) };
  const inPayloads = search.find(payloadsUnder(plain));
  const found = inPayloads?.isClear ? inPayloads : (search.find(payloadsUnder(whole)) ?? inPayloads);
  if (!found) return plain;
  if (!found.isClear) {
    draft.remarks.push(
      `The checksum ${describeValue(found.value)} fits, but so few frames could fit by chance. It is left in the payloads.`,
    );
    return plain;
  }
  draft.set('checksum', found.value, 'it fits every frame; the bridge adds and removes it');
  return found === inPayloads ? plain : whole;
}
