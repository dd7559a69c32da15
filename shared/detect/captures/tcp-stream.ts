// Reassembles one direction of a TCP connection.
import { concatBytes, matchLength } from '../../bytes.js';
import { type End, type Flow, type FlowSegment, MAX_WINDOW, otherEnd } from './flows.js';
import { ACK, FIN, PSH, RST, SYN } from './packet.js';

/** New bytes, as the receiver could first have read them. */
export interface Delivery {
  readonly bytes: Uint8Array;
  /** The segment that carried them. */
  readonly segment: FlowSegment;
  /** The segment that made them readable: a later one, if they came out of order. */
  readonly arrival: FlowSegment;
  /** Where they begin in the stream. */
  readonly offset: number;
}

export interface TcpStream {
  readonly deliveries: readonly Delivery[];
  readonly size: number;
  /** The first segment, from either end, which shows that bytes after `size` were sent but not captured. */
  readonly gap: FlowSegment | undefined;
  /** Two copies of some bytes differ. */
  readonly hasConflict: boolean;
  /** Some bytes lie too far before the stream to be old ones sent again. */
  readonly hasStrays: boolean;
  offsetOf(seq: number): number;
}

/** Takes O(n log n) time, whatever the order of the segments. */
export function reassemble(flow: Flow, end: End): TcpStream {
  const own = flow.segments.filter(({ from, flags }) => from === end && !(flags & RST));
  const synSeq = flow.synSeqs[end] ?? acknowledgedSyn(flow, end);
  let data = own.filter(({ payload, cut }) => payload.length > 0 || cut);
  if (synSeq === undefined) {
    const first = data.findIndex((segment) => !mayBeKeepAlive(segment));
    data = first < 0 ? [] : data.filter((segment) => !mayBeKeepAlive(segment) || isAfter(segment, data[first]));
  }
  const origin = synSeq === undefined ? originMidway(flow, end, data) : synSeq + 1;
  // Signed 32-bit distance, which is right across a wrap.
  const offsetOf = (seq: number): number => (seq - origin) | 0;
  const startOf = (segment: FlowSegment): number => offsetOf(firstSeq(segment));

  const deliveries: Delivery[] = [];
  let size = 0;
  const deliver = (segment: FlowSegment, arrival: FlowSegment): void => {
    const known = size - startOf(segment);
    if (known < 0 || known >= segment.payload.length) return;
    deliveries.push({ bytes: segment.payload.subarray(known), segment, arrival, offset: size });
    size += segment.payload.length - known;
  };
  const sorted = data.toSorted((a, b) => startOf(a) - startOf(b));
  let passed = 0;
  for (const arrival of data) {
    deliver(arrival, arrival);
    for (let next = sorted[passed]; next && startOf(next) <= size; next = sorted[++passed]) {
      if (next.order < arrival.order) deliver(next, arrival);
    }
  }

  // A FIN takes a sequence number, but is no byte.
  const hasEnded = own.some((segment) => segment.flags & FIN && startOf(segment) + segment.payload.length === size);
  const last = size + (hasEnded ? 1 : 0);
  const gap = flow.segments.find((segment) => {
    const { from, flags, payload, cut } = segment;
    if (flags & RST) return false;
    if (from !== end) return flags & ACK && offsetOf(segment.ack) > last;
    const reach = startOf(segment) + payload.length;
    return cut ? reach >= size : reach > (payload.length > 0 || flags & FIN ? size : last);
  });
  const whole = concatBytes(deliveries.map(({ bytes }) => bytes));
  const hasConflict = data.some((segment) => {
    const [at, { payload }] = [startOf(segment), segment];
    return payload.length > 1 && at >= 0 && matchLength(whole, at, payload) < Math.min(payload.length, size - at);
  });
  const hasStrays = data.some((segment) => startOf(segment) < (synSeq === undefined ? -MAX_WINDOW : -1));
  return { deliveries, size, gap, hasConflict, hasStrays, offsetOf };
}

/** If the capture lacks one SYN of the two, the other end's first acknowledgement shows where the stream begins. */
function acknowledgedSyn({ segments, synSeqs }: Flow, end: End): number | undefined {
  if (synSeqs[otherEnd(end)] === undefined) return undefined;
  const ack = segments.find(({ from, flags }) => from !== end && flags & ACK)?.ack;
  if (ack === undefined) return undefined;
  const own = segments.filter(({ from, flags }) => from === end && !(flags & RST));
  return own.reduce((least, { seq }) => (((seq - least) | 0) < 0 ? seq : least), ack) - 1;
}

function firstSeq({ seq, flags }: FlowSegment): number {
  return flags & SYN ? seq + 1 : seq;
}

function isAfter(segment: FlowSegment, other: FlowSegment | undefined): boolean {
  return other !== undefined && ((segment.seq - other.seq) | 0) > 0;
}

/** A keep-alive may hold one filler byte, in the place of the last byte sent. Unlike a real write, it is not pushed. */
function mayBeKeepAlive({ payload, flags, cut }: FlowSegment): boolean {
  return payload.length === 1 && !(flags & (PSH | FIN)) && !cut;
}

/** With no SYN, a stream begins with the unbroken run of bytes that holds the first one captured. */
function originMidway(flow: Flow, end: End, data: readonly FlowSegment[]): number {
  const [first] = data;
  if (!first) {
    const sent = flow.segments.find(({ from, flags }) => from === end && !(flags & RST))?.seq;
    const acknowledged = flow.segments.find(({ from, flags }) => from !== end && flags & ACK)?.ack;
    if (sent === undefined || acknowledged === undefined) return sent ?? acknowledged ?? 0;
    return ((sent - acknowledged) | 0) > 0 ? sent : acknowledged;
  }
  const distance = ({ seq }: FlowSegment): number => (seq - first.seq) | 0;
  let start = 0;
  for (const segment of data.toSorted((a, b) => distance(b) - distance(a))) {
    if (distance(segment) + segment.payload.length >= start) start = Math.min(start, distance(segment));
  }
  return first.seq + start;
}
