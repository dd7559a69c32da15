import { badConfig } from '../../options/errors.js';
import type { Reading } from './conversation.js';
import { conversationOf, tellsOfLoss } from './flow-conversation.js';
import { FlowTable, otherEnd } from './flows.js';
import { readSegment } from './ip.js';
import { describeLink, ipFinderFor } from './links.js';
import { type Endpoint, type Packet, showEndpoint, tellsOfDamage } from './packet.js';

/** Of Ethernet, IPv4 and TCP. */
const SHORTEST_HEADERS = 54;
const CUT_HEADERS = "the capture's snap length cut the packets inside their headers: capture again with tcpdump -s 0.";

/** Takes packets from any container, which may add to `notes` as it is read. Other ports than `port` cost no memory. */
export function readPackets(packets: Iterable<Packet>, notes: string[], port: number | undefined): Reading {
  const table = new FlowTable();
  let count = 0;
  let unread = 0;
  let unreadLink = 0;
  let hasCutHeader = false;
  for (const { link, bytes, size, time } of packets) {
    count++;
    const findIp = ipFinderFor(link);
    if (!findIp && unread++ === 0) unreadLink = link;
    const at = findIp?.(bytes);
    const segment = at !== undefined && readSegment(bytes.subarray(at), Math.max(size, bytes.length) - at, port);
    if (segment) table.add(segment, time);
    else hasCutHeader ||= bytes.length < Math.min(size, SHORTEST_HEADERS);
    if (table.isFull) break;
  }
  const isDamaged = notes.some(tellsOfDamage);
  if (unread > 0 && unread === count) {
    throw badConfig(
      `the capture has ${describeLink(unreadLink)}, which cannot be read: capture on an Ethernet, loopback or "any" interface, or save the conversation from Wireshark's Follow Stream as a hex dump`,
    );
  }
  if (unread > 0) notes.push(`${unread} packets were skipped, since ${describeLink(unreadLink)} cannot be read.`);
  if (table.isFull) {
    notes.push(`Only the first ${count} packets were read. --port reads those of one port alone.`);
  } else if (table.hasOverflowed) {
    notes.push(`Only the first ${table.flows.length} connections were read. --port reads those of one port alone.`);
  }

  const dialled = new Set(
    table.flows.flatMap(({ dialler, endpoints }) =>
      dialler === undefined ? [] : showEndpoint(endpoints[otherEnd(dialler)]),
    ),
  );
  const isDialled = (endpoint: Endpoint): boolean => dialled.has(showEndpoint(endpoint));
  const all = table.flows.map((flow) => conversationOf(flow, { isDialled, port }));
  const conversations = all.filter(({ chunks }) => chunks.length > 0);
  const stops = all.flatMap(({ chunks, notes }) => (chunks.length > 0 ? [] : notes.filter(tellsOfLoss)));
  if (conversations.length === 0) {
    let cause = explainEmpty(count, all.length, port);
    if (isDamaged) cause = `no TCP or UDP payload${onPort(port)} could be read from the capture.`;
    if (hasCutHeader && all.length === 0) cause = CUT_HEADERS;
    if (stops[0]) cause = `the capture lacks the bytes that were sent. ${stops[0]}`;
    throw badConfig([cause, ...notes].join(' '));
  }
  if (stops.length > 0) notes.push(`A connection was left out, with none of its bytes captured. ${stops[0]}`);
  return { conversations, notes };
}

function onPort(port: number | undefined): string {
  return port === undefined ? '' : ` on port ${port}`;
}

function explainEmpty(packets: number, flows: number, port: number | undefined): string {
  const where = onPort(port);
  if (packets === 0)
    return 'the capture holds no packets: check its interface and filter, and stop it before copying it.';
  if (flows > 0) return `the capture holds no TCP payload${where}: capture while the backend is sending.`;
  const advice = port === undefined ? 'check its interface and filter' : 'leave out --port to see what it has';
  return `the capture holds no TCP or UDP packet${where}: ${advice}.`;
}
