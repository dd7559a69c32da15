// Turns the segments of one flow into a conversation.

import { showEndpoint } from '../../endpoint.js';
import type { Conversation, Side } from './conversation.js';
import { type End, type Flow, type FlowSegment, otherEnd } from './flows.js';
import { ACK, FIN, RST } from './packet.js';
import { backendByPort, backendByTurns, type Clues } from './sides.js';
import { type Delivery, reassemble, type TcpStream } from './tcp-stream.js';
import { withTimes } from './times.js';

const ENDS = [0, 1] as const;
const CUT_CAUSES = {
  'snap length': "the capture's snap length cut packets short. Capture again with tcpdump -s 0",
  fragment: 'a packet was split into IP fragments, which are not put together. Capture on the machine that sends them',
};

interface FlowReading {
  /** It may have no chunks. */
  readonly conversation: Conversation;
  /** Set if the capture lacks some of the flow's bytes. It is the first of the notes that say so. */
  readonly loss: string | undefined;
}

export function readFlow(flow: Flow, clues: Clues): FlowReading {
  const { endpoints, segments, dialler, datagrams } = flow;
  const streams = datagrams ? undefined : ([reassemble(flow, 0), reassemble(flow, 1)] as const);
  const isCaptured = ENDS.map((end) => segments.some(({ from }) => from === end));
  // A direction that the capture's filter left out is no reason to stop reading the other.
  const gaps = ENDS.map((end) => (isCaptured[end] ? streams?.[end].gap : undefined));
  const deliveries = streams ? interleave(streams, gaps) : segments.flatMap(asWholeDatagram);

  const senders = deliveries.map(({ segment }) => segment.from);
  const backend =
    dialler === undefined ? (backendByPort(endpoints, clues) ?? backendByTurns(senders)) : otherEnd(dialler);
  const sideOf = (end: End): Side => (end === backend ? 'backend' : 'client');
  const addresses = { client: showEndpoint(endpoints[otherEnd(backend)]), backend: showEndpoint(endpoints[backend]) };

  const notes: string[] = [];
  let loss: string | undefined;
  const noteLoss = (note: string): void => {
    loss ??= note;
    notes.push(note);
  };
  if (streams && dialler === undefined) {
    notes.push(
      `The capture begins after the connection was made, so ${addresses.backend} as the backend is a guess, and a greeting would not show.`,
    );
  }
  for (const end of ENDS) {
    const stream = streams?.[end];
    const side = sideOf(end);
    if (stream && !isCaptured[end]) notes.push(`The capture has no packet from the ${side}: check its filter.`);
    if (stream && gaps[end]) noteLoss(describeGap(flow, end, stream, side));
    if (stream?.hasConflict) notes.push(`Two copies of some of the ${side}'s bytes differ. The first was kept.`);
    if (stream?.hasStrays) notes.push(`Some of the ${side}'s packets belong to another connection, and were left out.`);
  }
  const cuts = streams ? [] : segments.flatMap(({ cut }) => cut ?? []);
  if (cuts[0]) noteLoss(`Incomplete datagrams were left out (${cuts.length}), because ${CUT_CAUSES[cuts[0]]}.`);
  if (flow.isFull) notes.push(`Only the first ${segments.length} packets of this conversation were read.`);

  const chunks = deliveries.map(({ bytes, segment, arrival }) => ({
    from: sideOf(segment.from),
    bytes,
    time: arrival.time,
  }));
  const closing = gaps.some(Boolean) ? undefined : segments.find(({ flags }) => flags & (FIN | RST));
  const conversation: Conversation = {
    chunks: withTimes(chunks, segments[0]?.time),
    addresses,
    ...(datagrams ? { datagrams } : { fromStart: dialler !== undefined }),
    ...(dialler === undefined && { sidesGuessed: true }),
    ...(closing && { closedBy: sideOf(closing.from) }),
    notes,
  };
  return { conversation, loss };
}

function asWholeDatagram(segment: FlowSegment): Delivery[] {
  const { payload, cut } = segment;
  return payload.length > 0 && !cut ? [{ bytes: payload, segment, arrival: segment, offset: 0 }] : [];
}

/** In the order of capture, except that bytes come after those that they acknowledge. A gap ends both directions. */
function interleave(streams: readonly [TcpStream, TcpStream], gaps: readonly (FlowSegment | undefined)[]): Delivery[] {
  const merged: Delivery[] = [];
  const taken: [number, number] = [0, 0];
  const follows = ({ segment }: Delivery, other: Delivery): boolean =>
    !!(segment.flags & ACK) && streams[other.segment.from].offsetOf(segment.ack) > other.offset;
  const headOf = (end: End): Delivery | undefined => {
    const head = streams[end].deliveries[taken[end]];
    return head && head.segment.order < (gaps[otherEnd(end)]?.order ?? Number.POSITIVE_INFINITY) ? head : undefined;
  };
  for (;;) {
    const [a, b] = [headOf(0), headOf(1)];
    let next = a ?? b;
    if (!next) return merged;
    if (a && b) {
      const [earlier, later] = a.arrival.order < b.arrival.order ? [a, b] : [b, a];
      next = follows(earlier, later) ? later : earlier;
    }
    merged.push(next);
    taken[next.segment.from]++;
  }
}

function describeGap({ segments }: Flow, end: End, { size, offsetOf }: TcpStream, side: Side): string {
  const cut = segments.find(
    ({ from, cut, seq, payload }) => from === end && cut && offsetOf(seq) + payload.length === size,
  )?.cut;
  const cause = cut ? CUT_CAUSES[cut] : 'a packet is missing from the capture';
  return `Reading stopped after ${size} bytes from the ${side}, because ${cause}.`;
}
