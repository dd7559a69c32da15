import type { Endpoint } from '../../endpoint.js';

/** One packet of a capture, from its link header on. */
export interface Packet {
  /** Its LINKTYPE_ number. */
  readonly link: number;
  readonly bytes: Uint8Array;
  /** Its size on the wire, which is more than was kept if the snap length cut it. */
  readonly size: number;
  /** In milliseconds, from any origin. */
  readonly time: number | undefined;
}

/** Why a file's packets could not all be read. */
export type Damage = { readonly kind: 'ends in packet' } | { readonly kind: 'corrupt'; readonly offset: number };

/** Yields a file's packets, and returns the damage at which it stopped, if any. */
export type Packets = Generator<Packet, Damage | undefined>;

/** What a packet carries over TCP or UDP. */
export interface Segment {
  readonly source: Endpoint;
  readonly destination: Endpoint;
  readonly payload: Uint8Array;
  /** Why `payload` is only the start of what was sent. */
  readonly cut: 'snap length' | 'fragment' | undefined;
  /** Undefined for UDP. */
  readonly tcp: TcpHeader | undefined;
}

export interface TcpHeader {
  readonly seq: number;
  readonly ack: number;
  readonly flags: number;
}

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;

/** Big-endian. Bytes past the end count as zero, so that a short header cannot throw. */
export function uint16(bytes: Uint8Array, at: number): number {
  return ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
}

export function uint32(bytes: Uint8Array, at: number): number {
  return uint16(bytes, at) * 0x10000 + uint16(bytes, at + 2);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
