// A route's framing writes requests and reads replies. A mock needs the reverse: to write replies that the framing can read.

import { equalBytes } from '../../shared/bytes.js';
import { ChecksumFraming } from '../../shared/checksum/checksum-framing.js';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import { redact } from '../../shared/sensitive.js';
import { attempt, toFramegateError } from '../util/errors.js';

/** A framing that ends with LF may also read CR LF, without listing that among its delimiters. */
const OTHER_ENDS = ['\r\n', '\r\n\r\n'].map((end) => Buffer.from(end));

/** Throws the decoder's fault. */
function readsAs(frame: Uint8Array, payload: Uint8Array, framing: Framing): boolean {
  const payloads: Uint8Array[] = [];
  const decoder = framing.decoder((read) => payloads.push(read));
  decoder.push(frame);
  decoder.silence?.();
  decoder.end();
  return payloads.length === 1 && payloads.every((read) => equalBytes(read, payload));
}

/** `framing` must be that of the backend's direction alone. */
export function backendEncoder(framing: Framing): Framing['encode'] {
  const { verbatim, delimiters = [] } = traitsOf(framing, 'receive');
  const seal = (payload: Uint8Array): Uint8Array =>
    framing instanceof ChecksumFraming ? framing.seal(payload) : payload;
  // A verbatim framing's `encode` adds nothing, and may refuse anything but a request.
  if (verbatim) return seal;
  const withOtherEnd = (payload: Uint8Array): Uint8Array | undefined =>
    [...delimiters, ...OTHER_ENDS]
      .map((end) => Buffer.concat([seal(payload), end]))
      .find((frame) => attempt(() => readsAs(frame, payload, framing)));
  return (payload) => {
    try {
      return framing.encode(payload);
    } catch (refusal) {
      // A framing writes one end and may read several. The backend may have used another.
      const frame = withOtherEnd(payload);
      if (frame) return frame;
      throw refusal;
    }
  };
}

export function checkReadsBack(payload: Uint8Array, encode: Framing['encode'], framing: Framing): void {
  let cause = '';
  try {
    if (readsAs(encode(payload), payload, framing)) return;
  } catch (thrown) {
    cause = `: ${redact(toFramegateError(thrown, 'BAD_FRAME', 'it threw')).message}`;
  }
  throw new Error(`is not one frame under the route's framing${cause}`);
}
