// Sorts a capture's segments by connection, within bounds.

import { type Endpoint, showEndpoint } from '../../endpoint.js';
import { ACK, FIN, RST, type Segment, SYN, type TcpHeader } from './packet.js';

const MAX_FLOWS = 10_000;
const MAX_SEGMENTS = 300_000;
/** So that one download leaves room for the other conversations. */
const MAX_FLOW_SEGMENTS = 50_000;
const MAX_FLOW_BYTES = 4 * 1024 * 1024;
/** TCP has fewer bytes than this unacknowledged, so a sequence number that is further off is another connection's. */
export const MAX_WINDOW = 16 * 1024 * 1024;

/** Which of a flow's `endpoints`. */
export type End = 0 | 1;

export interface FlowSegment extends TcpHeader, Pick<Segment, 'payload' | 'cut'> {
  readonly from: End;
  readonly time: number | undefined;
  /** Its place in the flow, as captured. */
  readonly order: number;
}

/** One TCP connection, or the datagrams between two UDP ports. */
export interface Flow {
  readonly endpoints: readonly [Endpoint, Endpoint];
  readonly datagrams: boolean;
  readonly segments: FlowSegment[];
  /** The sequence number of each end's SYN. */
  readonly synSeqs: [number | undefined, number | undefined];
  /** Whether each end has sent anything but a SYN. */
  readonly hasSent: [boolean, boolean];
  dialler: End | undefined;
  isClosed: boolean;
  /** A bound was reached, and later segments were left out. */
  isFull: boolean;
  size: number;
}

/** One direction of a flow. */
interface Entry {
  readonly flow: Flow;
  readonly from: End;
  /** The same direction of the connection that had these ports before. */
  readonly previous: Entry | undefined;
}

const NO_HEADER: TcpHeader = { seq: 0, ack: 0, flags: 0 };

export class FlowTable {
  readonly flows: Flow[] = [];
  /** Whole flows were left out. */
  hasOverflowed = false;
  /** By `source destination`, in both directions. */
  readonly #current = new Map<string, Entry>();
  #segments = 0;

  /** There is no room for any more segments. */
  get isFull(): boolean {
    return this.#segments >= MAX_SEGMENTS;
  }

  add(segment: Segment, time: number | undefined): void {
    const { source, destination, payload, cut, tcp } = segment;
    const key = keyOf(source, destination, !tcp);
    let entry = this.#current.get(key);
    if (!entry || (tcp && beginsAnother(entry.flow, entry.from, tcp))) {
      const reverse = keyOf(destination, source, !tcp);
      if (this.flows.length >= MAX_FLOWS) {
        this.hasOverflowed = true;
        this.#current.delete(key);
        this.#current.delete(reverse);
        return;
      }
      entry = { flow: newFlow(segment), from: 0, previous: entry };
      this.flows.push(entry.flow);
      this.#current.set(reverse, { flow: entry.flow, from: 1, previous: this.#current.get(reverse) }).set(key, entry);
    }
    const { flow, from } = tcp && entry.previous && isLate(entry, tcp) ? entry.previous : entry;
    const { seq, ack, flags } = tcp ?? NO_HEADER;
    if (flags & SYN) {
      flow.synSeqs[from] = seq;
      flow.dialler ??= flags & ACK ? otherEnd(from) : from;
    } else {
      flow.hasSent[from] = true;
    }
    flow.isClosed ||= !!(flags & (FIN | RST));
    const order = flow.segments.length;
    flow.isFull ||= order >= MAX_FLOW_SEGMENTS || flow.size >= MAX_FLOW_BYTES || this.isFull;
    if (flow.isFull) return;
    flow.segments.push({ seq, ack, flags, payload, cut, from, time, order });
    flow.size += payload.length;
    this.#segments++;
  }
}

export function otherEnd(end: End): End {
  return end === 0 ? 1 : 0;
}

function keyOf(source: Endpoint, destination: Endpoint, datagrams: boolean): string {
  return `${showEndpoint(source)} ${showEndpoint(destination)}${datagrams ? ' udp' : ''}`;
}

/** Small devices dial from the same port each time, and some with the same sequence number too. */
function beginsAnother(flow: Flow, from: End, { seq, flags }: TcpHeader): boolean {
  if (!(flags & SYN)) return false;
  const known = flow.synSeqs[from];
  if (known === undefined) return flow.hasSent[from];
  return known !== seq || flow.isClosed;
}

/** Whether a segment is of the previous connection, which a peer may still use after a device restarts and redials. */
function isLate({ flow, from }: Entry, { seq, ack, flags }: TcpHeader): boolean {
  if (flags & SYN || flow.isFull) return false;
  const isFar = (number: number, synSeq: number | undefined): boolean =>
    synSeq !== undefined && (number - synSeq) >>> 0 > MAX_WINDOW;
  return isFar(seq, flow.synSeqs[from]) || (!!(flags & ACK) && isFar(ack, flow.synSeqs[otherEnd(from)]));
}

function newFlow({ source, destination, tcp }: Segment): Flow {
  return {
    endpoints: [source, destination],
    datagrams: !tcp,
    segments: [],
    synSeqs: [undefined, undefined],
    hasSent: [false, false],
    dialler: undefined,
    isClosed: false,
    isFull: false,
    size: 0,
  };
}
