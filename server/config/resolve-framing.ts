import { isText } from '../../shared/framing/ascii.js';
import { createFraming } from '../../shared/framing/create.js';
import type { Framing } from '../../shared/framing/types.js';
import type { RouteConfig } from '../model/route.js';
import { datagramFraming } from '../upstream/datagram-framing.js';
import { withPath } from './config-error.js';
import type { ParsedRoute } from './route-schema.js';

export function resolveFraming(route: ParsedRoute, datagrams: boolean): Pick<RouteConfig, 'framingSpec' | 'framing'> {
  const { maxFrameSize } = route;
  const framingSpec = route.framing ?? (datagrams ? undefined : route.envelope ? 'lf' : 'crlf');
  const streamFraming = withPath(['framing'], () => {
    const { characters } = route.charset ?? {};
    const settings = { maxFrameSize, borrowChunks: true, allocate: Buffer.allocUnsafe, characters };
    return framingSpec === undefined ? undefined : createFraming(framingSpec, settings);
  });
  const framing = datagrams || !streamFraming ? datagramFraming(streamFraming, maxFrameSize) : streamFraming;
  return { framingSpec, framing };
}

/** BYTES ignore the charset, so in UTF-16 a plain word would reach the backend as other characters. */
export function checkSent({ charset }: ParsedRoute, framing: Framing, payload: Uint8Array): void {
  if (charset?.characters?.widen && payload.length && payload.every(isText)) {
    throw new Error('is sent as bytes, whatever the charset; write it in UTF-16 with hex:, two bytes for a character');
  }
  framing.encode(payload);
}
