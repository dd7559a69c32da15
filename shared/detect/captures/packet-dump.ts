// Whole packets as rows of hex: tcpdump with -x, -X, -xx or -XX, tshark -x, and Wireshark's export with packet bytes.
import { concatBytes } from '../../bytes.js';
import { badConfig } from '../../options/errors.js';
import { readSegment } from './ip.js';
import { ipFinderFor, LINKS } from './links.js';
import type { Packets, Segment } from './packet.js';
import { beginsWith, headOf, parseRow } from './text.js';
import { timeIn, unwrapper } from './times.js';

/** The line that a tool prints for a packet, or when it starts. */
const HEADINGS = [
  /^(?: *\d+ +)?[\d:. -]{0,30}(?:\S+ +(?:In|Out|[BMP]) +)?IP6? (?:\S+ > \S+: |\((?:tos|class|flowlabel|hlim) )/,
  /^[^<{].{0,150} \S{1,100}\.\w+ > \S{1,100}\.\w+: (?:Flags \[|tcp \d)/,
  /^(?:tcpdump: )?(?:listening on|reading from file) .*, link-type /,
  /^ *\d+ +\d+\.\d+ +\S+ (?:→|->) \S+ +\S+ \d+ /,
  /^"?No\."?[, ]+"?Time"?[, ]+"?Source/,
  /^Frame \d+: .*\d+ bytes on wire/,
];
/** After the packet's number and the date, if they are there. */
const TIME = /^ *(?:\d+ +)?(?:\d{4}-\d\d-\d\d )?((?:\d\d:\d\d:)?\d+\.\d+)\s/;
/** The text does not name its link. Raw IP is last, since an Ethernet address may begin as an IP header does. */
const LIKELY_LINKS = [LINKS.ethernet, LINKS.cooked2, LINKS.cooked, LINKS.loopback, LINKS.raw];
/** Enough lines to reach the first packet's bytes below its dissection. */
const SAMPLE_LINES = 500;

interface Block {
  readonly rows: Uint8Array[];
  readonly time: number | undefined;
  size: number;
  /** The number of the first line that does not follow from the one before. */
  brokenAt?: number;
}

export function looksLikePacketDump(lines: readonly string[]): boolean {
  if (HEADINGS.some((heading) => beginsWith(lines, heading))) return true;
  return blocksOf(lines.slice(0, SAMPLE_LINES)).some(({ rows }) => {
    const bytes = concatBytes(rows);
    const segment = decode(bytes)?.segment;
    // With no heading to go by, the IP length must account for every byte but Ethernet's padding.
    if (!segment || segment.cut) return false;
    return bytes.length <= 64 || segment.payload.byteOffset + segment.payload.length === bytes.length;
  });
}

export function* dumpedPackets(lines: readonly string[]): Packets {
  const blocks = blocksOf(lines);
  if (blocks.length === 0) {
    throw badConfig(
      'the text describes packets but lacks their bytes in hex, as from tcpdump -A or with no -X: save the capture with tcpdump -w FILE, or print it with tcpdump -X or tshark -x',
    );
  }
  const broken = blocks.find(({ brokenAt }) => brokenAt)?.brokenAt;
  if (broken) throw badConfig(`the offset on line ${broken} does not follow from the line before: is one missing?`);
  const timeOf = areIntervals(blocks) ? runningTotal() : unwrapper();
  const longest = blocks.reduce((most, { size }) => Math.max(most, size), 0);
  for (const [index, { rows, size, time }] of blocks.entries()) {
    const bytes = concatBytes(rows);
    const { link = LINKS.raw, segment } = decode(bytes) ?? {};
    // The snap length cuts every packet to the same size, so a shorter last packet was cut by the end of the file.
    if (index === blocks.length - 1 && size < longest && segment?.cut === 'snap length')
      return { kind: 'ends in packet' };
    yield { link, bytes, size, time: timeOf(time) };
  }
  return undefined;
}

function blocksOf(lines: readonly string[]): Block[] {
  const blocks: Block[] = [];
  let time: number | undefined;
  lines.forEach((line, index) => {
    const row = parseRow(line);
    if (!row) {
      time = timeIn(TIME.exec(headOf(line))?.[1] ?? '') ?? time;
      return;
    }
    if (row.offset === 0) blocks.push({ rows: [], time, size: 0 });
    // Rows above the first whole packet are left out.
    const block = blocks.at(-1);
    if (!block) return;
    if (row.offset !== block.size) block.brokenAt ??= index + 1;
    block.rows.push(row.bytes);
    block.size += row.bytes.length;
  });
  return blocks;
}

function decode(bytes: Uint8Array): { link: number; segment: Segment } | undefined {
  for (const link of LIKELY_LINKS) {
    const at = ipFinderFor(link)?.(bytes);
    const segment = at !== undefined && readSegment(bytes.subarray(at), bytes.length - at);
    if (segment) return { link, segment };
  }
  return undefined;
}

/** tcpdump -ttt prints the time since the packet before, which starts at zero and often falls. */
function areIntervals(blocks: readonly Block[]): boolean {
  const falls = blocks.filter(({ time = 0 }, index) => time < (blocks[index - 1]?.time ?? 0));
  return blocks[0]?.time === 0 && falls.length > blocks.length / 10;
}

function runningTotal(): (interval: number | undefined) => number {
  let total = 0;
  return (interval = 0) => {
    total += interval;
    return total;
  };
}
