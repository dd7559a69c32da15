import { type Packet, type Packets, uint32, viewOf } from './packet.js';

const SECTION = 0x0a0d0d0a;
const INTERFACE = 1;
const OBSOLETE_PACKET = 2;
const SIMPLE_PACKET = 3;
const ENHANCED_PACKET = 6;
const BIG_ENDIAN = 0x1a2b3c4d;
const LITTLE_ENDIAN = 0x4d3c2b1a;
const IF_TSRESOL = 9;
const IF_TSOFFSET = 14;
/** A block's type, and its size before and after the body. */
const BLOCK_OVERHEAD = 12;
const MAX_BLOCK = 128 * 1024 * 1024;
const MAX_INTERFACES = 65_536;

interface Interface {
  readonly link: number;
  readonly snapLength: number;
  ticksPerSecond: number;
  offsetSeconds: number;
}

export function isPcapng(file: Uint8Array): boolean {
  return uint32(file, 0) === SECTION && [BIG_ENDIAN, LITTLE_ENDIAN].includes(uint32(file, 8));
}

export function* pcapngPackets(file: Uint8Array): Packets {
  const view = viewOf(file);
  let little = false;
  let interfaces: Interface[] = [];
  const word = (at: number): number => view.getUint32(at, little);
  const half = (at: number): number => view.getUint16(at, little);

  const interfaceAt = (body: number, end: number): Interface => {
    const found = { link: half(body), snapLength: word(body + 4), ticksPerSecond: 1e6, offsetSeconds: 0 };
    for (let at = body + 8; at + 8 <= end && half(at) !== 0; at += 4 + 4 * Math.ceil(half(at + 2) / 4)) {
      const power = view.getUint8(at + 4);
      if (half(at) === IF_TSRESOL) found.ticksPerSecond = power & 0x80 ? 2 ** (power & 0x7f) : 10 ** power;
      if (half(at) === IF_TSOFFSET && at + 12 <= end) found.offsetSeconds = Number(view.getBigInt64(at + 4, little));
    }
    return found;
  };

  const packetAt = (type: number, body: number, end: number): Packet | undefined => {
    const start = body + (type === SIMPLE_PACKET ? 4 : 20);
    if (start > end) return undefined;
    const from = interfaces[type === SIMPLE_PACKET ? 0 : type === OBSOLETE_PACKET ? half(body) : word(body)];
    if (!from) return undefined;
    const size = word(start - 4);
    const kept = type === SIMPLE_PACKET ? Math.min(size, from.snapLength || size) : word(body + 12);
    if (start + kept > end) return undefined;
    const time =
      type === SIMPLE_PACKET
        ? undefined
        : (word(body + 4) * 2 ** 32 + word(body + 8)) / (from.ticksPerSecond / 1000) + from.offsetSeconds * 1000;
    return { link: from.link, bytes: file.subarray(start, start + kept), size, time };
  };

  let at = 0;
  while (at + BLOCK_OVERHEAD <= file.length) {
    const type = word(at);
    if (type === SECTION) {
      little = uint32(file, at + 8) === LITTLE_ENDIAN;
      interfaces = [];
    }
    const size = word(at + 4);
    const [body, end] = [at + 8, at + size - 4];
    let isSound = size >= BLOCK_OVERHEAD && size <= MAX_BLOCK && size % 4 === 0;
    if (isSound && at + size > file.length) break;
    isSound &&= word(end) === size;
    if (isSound && type === INTERFACE) {
      isSound = body + 8 <= end && interfaces.length < MAX_INTERFACES;
      if (isSound) interfaces.push(interfaceAt(body, end));
    } else if (isSound && (type === ENHANCED_PACKET || type === SIMPLE_PACKET || type === OBSOLETE_PACKET)) {
      const packet = packetAt(type, body, end);
      if (packet) yield packet;
      else isSound = false;
    }
    if (!isSound) return { kind: 'corrupt', offset: at };
    at += size;
  }
  return at < file.length ? { kind: 'ends in packet' } : undefined;
}
