// Wireshark's Follow Stream, as its window saves it and as tshark -z follow prints it.
import { latin1 } from '../../bytes.js';
import { type Endpoint, showEndpoint } from '../../endpoint.js';
import { badConfig } from '../../options/errors.js';
import type { Conversation, Reading } from './conversation.js';
import { otherEnd } from './flows.js';
import {
  C_ARRAY,
  indentOf,
  type Piece,
  ROW_BYTES,
  readCArrays,
  readHexView,
  readRawView,
  readYamlView,
  type Stream,
  YAML_DATA,
} from './follow-views.js';
import { backendByPort } from './sides.js';
import { beginsWith, isFilled, parseRow, withoutRemarks } from './text.js';
import { withTimes } from './times.js';

const TITLE = /^\s*Follow: (\w+),([\w-]{1,10})\s*$/;
const NODE = /^\s*Node [01]: \[?([\w.:-]{0,253})\]?:(\d{1,5})\s*$/;
const RULE = /^\s*={20,200}\s*$/;
/** Wireshark puts this among the bytes, as if they had been sent. */
const MISSING = /\[\d{1,10} bytes missing in capture file\]/;
const JOINED_NOTE =
  'In a hex dump, a datagram that fills its last row runs into the next from the same side. The raw view keeps them apart.';

interface Followed extends Stream {
  readonly datagrams?: boolean;
  readonly notes?: string[];
}

export function looksLikeFollow(text: readonly string[]): boolean {
  const lines = withoutRemarks(text);
  if (beginsWith(lines, TITLE) || beginsWith(lines, C_ARRAY) || isYaml(lines)) return true;
  // Without -q, tshark lists every packet first.
  if (lines.some((line, index) => TITLE.test(line) && RULE.test(lines[index - 1] ?? ''))) return true;
  const filled = lines.filter(isFilled);
  if (new Set(filled.map(indentOf)).size < 2) return false;
  if (filled.every((line) => /^\t?[\da-f]+ ?$/.test(line) && line.trim().length % 2 === 0)) return true;
  // One dump whose first line lost its indent has offsets that only rise. Two directions each have their own.
  const offsets = filled.slice(0, 5000).map((line) => parseRow(line)?.offset ?? -1);
  return !offsets.includes(-1) && offsets.some((offset, index) => offset <= (offsets[index - 1] ?? -1));
}

function isYaml(lines: readonly string[]): boolean {
  const hasStart = beginsWith(lines, /^(?:peers:\s*$|peer[01]_\d+: )/);
  return hasStart && lines.slice(0, 40).some((line) => YAML_DATA.test(line));
}

export function readFollow(lines: readonly string[], port: number | undefined): Reading {
  const conversations = streamsOf(lines)
    .filter(({ endpoints }) => port === undefined || endpoints.length < 2 || endpoints.some((end) => end.port === port))
    .map((stream) => conversationOf(stream, port))
    .filter(({ chunks }) => chunks.length > 0);
  if (conversations.length > 0) return { conversations, notes: [] };
  throw badConfig(
    port === undefined
      ? "the followed stream holds no bytes, or the capture missed its first bytes: check the stream's number"
      : `no followed stream has bytes on port ${port}: leave out --port to see what the file has`,
  );
}

function streamsOf(text: readonly string[]): Followed[] {
  const lines = withoutRemarks(text);
  if (beginsWith(lines, C_ARRAY)) return [{ pieces: readCArrays(lines), endpoints: [] }];
  // YAML keeps its remarks, since a line of base64 may begin with //, as that of telnet's FF bytes does.
  if (isYaml(lines)) return readYamlView(text);
  const titles = lines.flatMap((line, index) => (TITLE.test(line) ? index : []));
  if (titles.length > 0) return titles.map((at, index) => readTitled(lines.slice(at, titles[index + 1]), at));

  const filled = lines.filter(isFilled);
  const margin = filled.reduce((least, line) => Math.min(least, indentOf(line)), Number.POSITIVE_INFINITY);
  if (parseRow(filled[0] ?? '')) return [{ pieces: readHexView(lines, 0, margin), endpoints: [] }];
  const pieces = readRawView(lines, 0, margin);
  if (pieces.some(({ from }) => from === 1)) return [{ pieces, endpoints: [] }];
  const turns = pieces.map(({ bytes }, index): Piece => ({ bytes, from: index % 2 ? 1 : 0 }));
  const note =
    'The raw view shows direction only by colour, so its lines were taken to alternate. Its hex dump keeps the directions.';
  return [{ pieces: turns, endpoints: [], notes: [note] }];
}

function readTitled(lines: readonly string[], first: number): Followed {
  const [title = ''] = lines;
  const [, protocol, view] = TITLE.exec(title) ?? [];
  const read = view === 'hex' ? readHexView : view === 'raw' ? readRawView : undefined;
  if (!read) {
    throw badConfig(
      `Follow Stream's ${view} view shows a dot for each byte that it cannot print: use tshark -z follow,tcp,hex,N, or the capture file itself`,
    );
  }
  const end = lines.findIndex((line) => RULE.test(line));
  const endpoints: Endpoint[] = [];
  const body = lines.slice(0, end < 0 ? undefined : end).map((line, index) => {
    const [, host, port] = NODE.exec(line) ?? [];
    if (host !== undefined) endpoints.push({ host, port: Number(port) });
    return index === 0 || host !== undefined || line.trimStart().startsWith('Filter:') ? '' : line;
  });
  const pieces = read(body, first, indentOf(title));
  const datagrams = protocol === 'udp';
  const mayBeJoined = datagrams && view === 'hex' && pieces.some(({ bytes }) => bytes.length > ROW_BYTES);
  return { pieces, endpoints, datagrams, notes: mayBeJoined ? [JOINED_NOTE] : [] };
}

function conversationOf({ pieces, endpoints, datagrams, notes = [] }: Followed, port?: number): Conversation {
  // A host is printed, so it must be a plain name or address.
  const [a, b] = endpoints.filter((end) => /^[\w.:-]{1,253}$/.test(end.host) && Number.isInteger(end.port));
  const ends = a && b && ([a, b] as const);
  const byPort = ends && backendByPort(ends, { port });
  const backend = byPort ?? 1;
  const addresses = ends && { client: showEndpoint(ends[otherEnd(backend)]), backend: showEndpoint(ends[backend]) };
  const sidesGuessed = byPort !== 1;
  if (sidesGuessed) {
    const taken = addresses?.backend ?? 'the side that Wireshark shows as the server';
    notes.push(`The text does not show who dialled, so ${taken} was taken for the backend.`);
  }
  const chunks = [];
  for (const { from, bytes, time } of pieces) {
    const side = from === backend ? ('backend' as const) : ('client' as const);
    const gap = latin1(bytes).search(MISSING);
    const kept = gap < 0 ? bytes : bytes.subarray(0, gap);
    if (kept.length > 0) chunks.push({ from: side, bytes: kept, time });
    if (gap < 0) continue;
    notes.push(`Reading stopped where Wireshark reports that bytes from the ${side} are missing from the capture.`);
    break;
  }
  return {
    chunks: withTimes(chunks),
    ...(addresses && { addresses }),
    ...(sidesGuessed && { sidesGuessed }),
    ...(datagrams && { datagrams }),
    notes,
  };
}
