// From an IP header to its TCP or UDP payload. Checksums are not verified: the sender's card fills them in after capture.
import { type Segment, uint16, uint32 } from './packet.js';

const TCP = 6;
const UDP = 17;
const FRAGMENT = 44;
const AUTHENTICATION = 51;
/** Hop-by-hop options, routing, fragment, authentication and destination options. */
const EXTENSION_HEADERS = [0, 43, FRAGMENT, AUTHENTICATION, 60];

interface IpHeader {
  readonly protocol: number;
  /** Where the source address is. The destination follows it. */
  readonly addressAt: number;
  readonly addressSize: number;
  readonly payloadAt: number;
  readonly end: number;
  readonly isFragment: boolean;
}

/**
 * `size` is the packet's size on the wire. Gives undefined if it is not TCP or UDP, is a fragment other than the first,
 * or has `port` at neither end.
 */
export function readSegment(bytes: Uint8Array, size: number, port?: number): Segment | undefined {
  const version = (bytes[0] ?? 0) >> 4;
  const ip = version === 4 ? readIpv4(bytes, size) : version === 6 ? readIpv6(bytes, size) : undefined;
  if (!ip || (ip.protocol !== TCP && ip.protocol !== UDP)) return undefined;
  const { payloadAt: at, addressAt, addressSize, end } = ip;
  const isTcp = ip.protocol === TCP;
  const headerSize = isTcp ? ((bytes[at + 12] ?? 0) >> 4) * 4 : 8;
  if (at + (isTcp ? 14 : 8) > bytes.length || at + headerSize > end || (isTcp && headerSize < 20)) return undefined;
  const [from, to] = [uint16(bytes, at), uint16(bytes, at + 2)];
  if (port !== undefined && from !== port && to !== port) return undefined;
  const payload = bytes.subarray(at + headerSize, end);
  const showHost = version === 4 ? showIpv4 : showIpv6;
  return {
    source: { host: showHost(bytes, addressAt), port: from },
    destination: { host: showHost(bytes, addressAt + addressSize), port: to },
    payload,
    cut: payload.length < end - at - headerSize ? 'snap length' : ip.isFragment ? 'fragment' : undefined,
    tcp: isTcp ? { seq: uint32(bytes, at + 4), ack: uint32(bytes, at + 8), flags: bytes[at + 13] ?? 0 } : undefined,
  };
}

function readIpv4(bytes: Uint8Array, size: number): IpHeader | undefined {
  const payloadAt = ((bytes[0] ?? 0) & 0xf) * 4;
  const fragment = uint16(bytes, 6);
  if (payloadAt < 20 || fragment & 0x1fff) return undefined;
  // With segmentation offload, the length is zero until the network card splits the packet.
  const end = uint16(bytes, 2) || size;
  return { protocol: bytes[9] ?? 0, addressAt: 12, addressSize: 4, payloadAt, end, isFragment: !!(fragment & 0x2000) };
}

function readIpv6(bytes: Uint8Array, size: number): IpHeader | undefined {
  let protocol = bytes[6] ?? 0;
  let at = 40;
  let isFragment = false;
  while (EXTENSION_HEADERS.includes(protocol)) {
    if (at + 8 > bytes.length) return undefined;
    const units = bytes[at + 1] ?? 0;
    if (protocol === FRAGMENT) {
      if (uint16(bytes, at + 2) >> 3) return undefined;
      isFragment = !!(uint16(bytes, at + 2) & 1);
    }
    const headerSize = protocol === FRAGMENT ? 8 : protocol === AUTHENTICATION ? (units + 2) * 4 : (units + 1) * 8;
    protocol = bytes[at] ?? 0;
    at += headerSize;
  }
  const length = uint16(bytes, 4);
  return { protocol, addressAt: 8, addressSize: 16, payloadAt: at, end: length ? 40 + length : size, isFragment };
}

function showIpv4(bytes: Uint8Array, at: number): string {
  return `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;
}

/** With the longest run of zero groups as `::`. */
function showIpv6(bytes: Uint8Array, at: number): string {
  const groups: string[] = [];
  let [run, longest, longestEnd] = [0, 1, 0];
  for (let i = 0; i < 8; i++) {
    const group = uint16(bytes, at + 2 * i);
    groups.push(group.toString(16));
    run = group === 0 ? run + 1 : 0;
    if (run > longest) [longest, longestEnd] = [run, i + 1];
  }
  if (longestEnd === 0) return groups.join(':');
  return `${groups.slice(0, longestEnd - longest).join(':')}::${groups.slice(longestEnd).join(':')}`;
}
