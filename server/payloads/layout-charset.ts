import { type LayoutCharset, singleByteCharset, UTF8 } from '../../shared/layout/codecs/charset.js';
import { asBuffer } from '../util/buffers.js';
import { attempt } from '../util/errors.js';
import type { Charset } from './charset.js';

/** Any of the bridge's charsets, for a layout. */
export function layoutCharset({ name, isUtf8, characters, fromUtf8, toUtf8 }: Charset): LayoutCharset {
  if (isUtf8) return UTF8;
  const decode = (bytes: Uint8Array): string | undefined => attempt(() => asBuffer(toUtf8(bytes)).toString());
  if (!characters) {
    return singleByteCharset(
      name,
      Array.from({ length: 256 }, (_, byte) => decode(Uint8Array.of(byte)) ?? ''),
    );
  }
  return {
    name,
    encode(text) {
      const bytes = attempt(() => fromUtf8(Buffer.from(text)));
      // Shift_JIS writes ¥ as a backslash, which a layout may take for a marker.
      return bytes && decode(bytes) === text ? bytes : undefined;
    },
    decode: (bytes, start, end) => decode(bytes.subarray(start, end)),
    sizeAt: (bytes, at) => characters.sizeAt(bytes, at),
  };
}
