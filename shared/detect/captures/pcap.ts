import { badConfig } from '../../options/errors.js';
import { type Packets, uint32, viewOf } from './packet.js';

interface Variant {
  readonly ticksPerMs: number;
  readonly headerSize: number;
}

const FILE_HEADER = 24;
/** Above any real packet, even one that the network card has joined from many. */
const MAX_PACKET = 16 * 1024 * 1024;
/** Some writers keep more than the snap length that they declare, but none more than libpcap's default. */
const DEFAULT_SNAP_LENGTH = 262_144;
const SECONDS_PER_DAY = 86_400;
/** By magic number. The last is a patched format that some routers write. */
const VARIANTS = new Map<number, Variant>([
  [0xa1b2c3d4, { ticksPerMs: 1e3, headerSize: 16 }],
  [0xa1b23c4d, { ticksPerMs: 1e6, headerSize: 16 }],
  [0xa1b2cd34, { ticksPerMs: 1e3, headerSize: 24 }],
]);

export function isPcap(file: Uint8Array): boolean {
  return file.length >= 4 && [true, false].some((little) => VARIANTS.has(viewOf(file).getUint32(0, little)));
}

/** `file` must pass `isPcap`. */
export function* pcapPackets(file: Uint8Array): Packets {
  if (file.length < FILE_HEADER) throw badConfig('the pcap file ends inside its header: copy or capture it again');
  const view = viewOf(file);
  const little = !VARIANTS.has(uint32(file, 0));
  const word = (at: number): number => view.getUint32(at, little);
  const variant = VARIANTS.get(word(0)) as Variant;
  // The upper bits describe a trailing checksum, which the IP length leaves out anyway.
  const link = word(20) & 0xffff;
  const most = Math.min(Math.max(word(16), DEFAULT_SNAP_LENGTH), MAX_PACKET);
  // A header whose two sizes are both zero is part of the zeros that a crash leaves at the end of a file.
  const isDamaged = (at: number): boolean =>
    at + variant.headerSize <= file.length && (word(at + 8) > most || word(at + 8) + word(at + 12) === 0);
  // Some writers put too large a fraction in a time, and some clocks jump. Both at once show a misplaced header.
  const isShifted = (at: number, previous: number): boolean =>
    at + variant.headerSize <= file.length &&
    word(at + 4) > variant.ticksPerMs * 1000 &&
    Math.abs(word(at) - word(previous)) > SECONDS_PER_DAY;
  let firstSecond: number | undefined;
  for (let at = FILE_HEADER; at < file.length; ) {
    const start = at + variant.headerSize;
    const kept = start > file.length ? 0 : word(at + 8);
    // Bytes that were added to a packet, or lost from it, show only in the header after it.
    if (isDamaged(at) || isDamaged(start + kept) || isShifted(start + kept, at)) {
      return { kind: 'corrupt', offset: at };
    }
    if (start + kept > file.length) return { kind: 'ends in packet' };
    firstSecond ??= word(at);
    const time = (word(at) - firstSecond) * 1000 + word(at + 4) / variant.ticksPerMs;
    yield { link, bytes: file.subarray(start, start + kept), size: word(at + 12), time };
    at = start + kept;
  }
  return undefined;
}
