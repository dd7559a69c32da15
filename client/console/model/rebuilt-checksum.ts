// The checksum that the bridge puts into a payload, worked out again in the page.
import catalogue from 'js-crc/models';
import { parseBytes } from '../../../shared/bytes.js';
import { findAlgorithm } from '../../../shared/checksum/algorithms.js';
import { ChecksumFraming } from '../../../shared/checksum/checksum-framing.js';
import { ChecksumField } from '../../../shared/checksum/field.js';
import { badPayload } from '../../../shared/framing/framing-errors.js';
import type { Framing } from '../../../shared/framing/types.js';
import { fromJsonOptions } from '../../../shared/http/json-options.js';
import type { ChecksumStatus } from '../../../shared/http/route-status.js';
import { parsePattern } from '../../../shared/pattern-text.js';

export interface ChecksummedPayload {
  readonly bytes: Uint8Array;
  /** Where the checksum and its marker lie. `width` is 0 in a payload that carries no checksum. */
  readonly at: number;
  readonly width: number;
}

export function withChecksum(
  { algorithm, marker, only, keepalives, ...layout }: ChecksumStatus,
  framing: Framing,
  payload: Uint8Array,
  readText: (bytes: Uint8Array) => string,
): ChecksummedPayload {
  const field = new ChecksumField(
    findAlgorithm(algorithm, () => catalogue),
    { ...layout, marker: parseBytes(marker) },
  );
  const patterns = only?.map((pattern) => parsePattern(fromJsonOptions(pattern) as string | RegExp));
  const bytes = new ChecksumFraming(framing, {
    field,
    only: patterns && ((bytes) => patterns.some((pattern) => pattern.test(readText(bytes)))),
    hasKeepalives() {
      if (keepalives === undefined)
        throw badPayload('code in the bridge decides whether an empty payload has a checksum');
      return keepalives;
    },
    maxFrameSize: payload.length,
    allocate: (size) => new Uint8Array(size),
  }).seal(payload);
  return { bytes, at: payload.length - layout.tail, width: bytes.length - payload.length };
}

/** Marks the checksum's bytes in a frame's `marks`. `added` has 1 for each byte of the frame that the framing added. */
export function markChecksum(
  { bytes, at, width }: ChecksummedPayload,
  marks: Uint8Array,
  added: Uint8Array | undefined,
): void {
  const places = [...marks.keys()].filter((place) => !added?.[place]);
  // Where a framing leaves bytes out, as COBS does zeros, the checksum's place is not known.
  if (places.length === bytes.length) for (const place of places.slice(at, at + width)) marks[place] = 1;
}
