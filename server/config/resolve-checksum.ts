import { customAlgorithm } from '../../shared/checksum/algorithms.js';
import type { ChecksumSettings } from '../../shared/checksum/checksum-framing.js';
import { ChecksumField, type Digits } from '../../shared/checksum/field.js';
import { NO_BYTES } from '../../shared/protocol.js';
import type { Charset } from '../payloads/charset.js';
import { PRESETS } from '../presets/preset-table.js';
import type { ParsedChecksum } from './checksum-schema.js';
import { reject, withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import type { ParsedRoute } from './route-schema.js';

/** In EBCDIC and UTF-16, digits are other bytes than in ASCII. */
function digitsOf(charset: Charset | undefined): Digits | undefined {
  if (!charset || charset.extendsAscii) return undefined;
  return { write: (text) => charset.fromUtf8(Buffer.from(text)), read: charset.read };
}

function fieldOf(options: ParsedChecksum, charset: Charset | undefined): ChecksumField {
  const { algorithm: given, from = 0, tail = 0, marker = NO_BYTES, endian = 'big', encoding = 'binary' } = options;
  if (!given) reject([], 'needs an algorithm, such as xor, sum8 or crc-16/modbus');
  // The function gets a copy, since the bytes may be a client's or the socket's.
  const algorithm =
    typeof given === 'function' ? customAlgorithm((covered) => given(Buffer.from(covered)), options.size) : given;
  const layout = { from, tail, marker, size: options.size ?? algorithm.size, endian, encoding };
  return new ChecksumField(algorithm, layout, digitsOf(charset));
}

export function resolveChecksum(route: ParsedRoute, patterns: Patterns): ChecksumSettings | undefined {
  const { checksum, charset, preset, maxFrameSize } = route;
  if (checksum === 'none' && preset && PRESETS[preset].options.checksum) {
    reject(
      ['checksum'],
      `preset ${preset} needs its checksum; if clients compute the checksum themselves, use the preset's framing without the preset`,
    );
  }
  if (checksum === undefined || checksum === 'none') return undefined;
  const field = withPath(['checksum'], () => fieldOf(checksum, charset));
  if (field.layout.from + field.layout.tail > maxFrameSize) {
    reject(['checksum'], `from and tail together are over maxFrameSize (${maxFrameSize} bytes)`);
  }

  const ignores = patterns.test(route.ignore);
  const { send: probe } = route.heartbeat ?? {};
  return {
    field,
    only: patterns.test(checksum.only),
    hasKeepalives: () => (probe instanceof Uint8Array && probe.length === 0) || !!ignores?.(NO_BYTES),
    maxFrameSize,
    allocate: Buffer.allocUnsafe,
  };
}
