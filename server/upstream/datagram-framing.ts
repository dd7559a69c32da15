import { FramegateError } from '../../shared/errors.js';
import type { Framing } from '../../shared/framing/types.js';
import { reword } from '../util/errors.js';

/** What fits in one UDP datagram over IPv4. */
const MAX_DATAGRAM_BYTES = 65_507;

function checkSize(limit: number, name: string, bytes: Uint8Array, headroom = 0): Uint8Array {
  if (bytes.length <= limit + headroom) return bytes;
  throw new FramegateError('FRAME_TOO_LARGE', `a datagram of ${bytes.length} bytes is over ${name} (${limit})`);
}

function onlyFrame(framing: Framing, datagram: Uint8Array): Uint8Array {
  const frames: Uint8Array[] = [];
  const decoder = framing.decoder((frame) => frames.push(frame));
  const mismatch = `a datagram of ${datagram.length} bytes is not exactly one frame`;
  try {
    decoder.push(datagram);
    decoder.end();
  } catch (error) {
    if (!(error instanceof FramegateError) || (error.code === 'FRAME_TOO_LARGE' && !frames.length)) throw error;
    throw reword(error, 'BAD_FRAME', (message) => `${mismatch}: ${message}`);
  }
  if (frames[0] && frames.length === 1) return frames[0];
  throw new FramegateError('BAD_FRAME', `${mismatch}; check the route's framing`);
}

/** Each pushed chunk is a datagram. Under a framing, it must hold one frame, no more and no less. */
export function datagramFraming(
  inner: Framing | undefined,
  { maxFrameSize, headroom }: { maxFrameSize: number; headroom: number },
): Framing {
  const bare = (bytes: Uint8Array): Uint8Array => checkSize(maxFrameSize, 'maxFrameSize', bytes, headroom);
  return {
    traits: inner ? inner.traits : { binarySafe: true, content: 'binary' },
    sendTraits: inner?.sendTraits,
    encode: (payload) => checkSize(MAX_DATAGRAM_BYTES, "UDP's limit", inner ? inner.encode(payload) : bare(payload)),
    decoder: (onFrame) => ({
      inFrame: false,
      push: (datagram) => onFrame(inner ? onlyFrame(inner, datagram) : bare(datagram)),
      end() {},
    }),
  };
}
