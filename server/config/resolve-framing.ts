import { ChecksumFraming } from '../../shared/checksum/checksum-framing.js';
import { isText } from '../../shared/framing/ascii.js';
import { createFraming } from '../../shared/framing/create.js';
import { traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import type { RouteConfig } from '../model/route.js';
import { datagramFraming } from '../upstream/datagram-framing.js';
import { reject, withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import { resolveChecksum } from './resolve-checksum.js';
import type { ParsedRoute } from './route-schema.js';

export function resolveFraming(
  route: ParsedRoute,
  patterns: Patterns,
  datagrams: boolean,
): Pick<RouteConfig, 'framingSpec' | 'framing'> {
  const { maxFrameSize } = route;
  const framingSpec = route.framing ?? (datagrams ? undefined : route.envelope ? 'lf' : 'crlf');
  const checksum = resolveChecksum(route, patterns);
  const limit = { maxFrameSize, headroom: checksum?.field.width ?? 0 };
  const streamFraming = withPath(['framing'], () => {
    const { characters, read: readText } = route.charset ?? {};
    const settings = { ...limit, borrowChunks: true, allocate: Buffer.allocUnsafe, characters, readText };
    return framingSpec === undefined ? undefined : createFraming(framingSpec, settings);
  });
  const framing = datagrams || !streamFraming ? datagramFraming(streamFraming, limit) : streamFraming;
  if (!checksum) return { framingSpec, framing };
  const { name, delimitsFrames } = traitsOf(framing, 'receive');
  if (!delimitsFrames && !datagrams) {
    reject(['checksum'], `framing ${name} cannot tell where a frame ends, so it can have no checksum`);
  }
  return { framingSpec, framing: new ChecksumFraming(framing, checksum) };
}

/** BYTES ignore the charset, so in UTF-16 a plain word would reach the backend as other characters. */
export function checkSent({ charset }: ParsedRoute, framing: Framing, payload: Uint8Array): void {
  if (charset?.characters?.widen && payload.length && payload.every(isText)) {
    throw new Error('is sent as bytes, whatever the charset; write it in UTF-16 with hex:, two bytes for a character');
  }
  framing.encode(payload);
}
