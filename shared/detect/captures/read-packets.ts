import { type Endpoint, showEndpoint } from '../../endpoint.js';
import { badConfig } from '../../options/errors.js';
import type { Reading } from './conversation.js';
import { readFlow } from './flow-conversation.js';
import { FlowTable, otherEnd } from './flows.js';
import { readSegment } from './ip.js';
import { describeLink, ipFinderFor } from './links.js';
import type { Damage, Packets } from './packet.js';

/** Of Ethernet, IPv4 and TCP. */
const SHORTEST_HEADERS = 54;
const CUT_HEADERS = "the capture's snap length cut the packets inside their headers: capture again with tcpdump -s 0.";

/**
 * With `port`, the packets of other ports are skipped, and cost no memory. `limitNote` is given if the file was too long
 * to read whole.
 */
export function readPackets(packets: Packets, port: number | undefined, limitNote?: string): Reading {
  const table = new FlowTable();
  let count = 0;
  let unread = 0;
  let unreadLink = 0;
  let hasCutHeader = false;
  let damage: Damage | undefined;
  while (!table.isFull) {
    const next = packets.next();
    if (next.done) {
      damage = next.value;
      break;
    }
    const { link, bytes, size, time } = next.value;
    count++;
    const findIp = ipFinderFor(link);
    if (!findIp && unread++ === 0) unreadLink = link;
    const at = findIp?.(bytes);
    const segment = at !== undefined && readSegment(bytes.subarray(at), Math.max(size, bytes.length) - at, port);
    if (segment) table.add(segment, time);
    else hasCutHeader ||= bytes.length < Math.min(size, SHORTEST_HEADERS);
  }
  const notes = limitNote ? [limitNote] : [];
  // Where the limit cut a packet, the file itself is whole.
  if (damage && !(limitNote && damage.kind === 'ends in packet')) notes.push(describeDamage(damage));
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
  const all = table.flows.map((flow) => readFlow(flow, { isDialled, port }));
  const conversations = all.map(({ conversation }) => conversation).filter(({ chunks }) => chunks.length > 0);
  const totalLoss = all.find(({ conversation, loss }) => loss && conversation.chunks.length === 0)?.loss;
  if (conversations.length === 0) {
    let cause = explainEmpty(count, all.length, port);
    if (damage) cause = `no TCP or UDP payload${portPhrase(port)} could be read from the capture.`;
    if (hasCutHeader && all.length === 0) cause = CUT_HEADERS;
    if (totalLoss) cause = `the capture lacks the bytes that were sent. ${totalLoss}`;
    throw badConfig([cause, ...notes].join(' '));
  }
  if (totalLoss) notes.push(`A connection was left out, with none of its bytes captured. ${totalLoss}`);
  return { conversations, notes };
}

function describeDamage(damage: Damage): string {
  return damage.kind === 'ends in packet'
    ? 'The file ends inside a packet, and was read up to there.'
    : `The file is damaged at byte ${damage.offset}, and was read up to there. If it was copied as text, copy it again as binary.`;
}

function portPhrase(port: number | undefined): string {
  return port === undefined ? '' : ` on port ${port}`;
}

function explainEmpty(packets: number, flows: number, port: number | undefined): string {
  const where = portPhrase(port);
  if (packets === 0)
    return 'the capture holds no packets: check its interface and filter, and stop it before copying it.';
  if (flows > 0) return `the capture holds no TCP payload${where}: capture while the backend is sending.`;
  const advice = port === undefined ? 'check its interface and filter' : 'leave out --port to see what it has';
  return `the capture holds no TCP or UDP packet${where}: ${advice}.`;
}
