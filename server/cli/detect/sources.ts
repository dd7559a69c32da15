// Each kind of source, as the conversations of one backend and the route's way to reach it.
import {
  bytesFrom,
  groupByBackend,
  type Listed,
  listConversations,
  swapSides,
} from '../../../shared/detect/backends.js';
import {
  bytesWorthReading,
  type Conversations,
  NO_PORTS_NOTE,
  noteOnLimit,
  parseCapture,
  readConversations,
} from '../../../shared/detect/capture.js';
import type { Detection } from '../../../shared/detect/detect.js';
import { type CaptureFormat, CONVERSATION_FORMAT_NAMES } from '../../../shared/detect/formats.js';
import type { Transcript } from '../../../shared/detect/route/dialogue.js';
import { countOf } from '../../../shared/show.js';
import type { Address } from '../../model/connector.js';
import { parseAddress, showAddress } from '../../upstream/connectors/connector-table.js';
import { udp } from '../../upstream/connectors/udp.js';
import { acceptOne, type Device, dial, listen } from './device.js';
import { chooseCapture, readStartOf, upToLineEnd } from './file.js';
import { type Probe, type ProbeResult, probe } from './probe.js';

export interface Source {
  readonly heading: string;
  readonly transcripts: readonly Transcript[];
  readonly notes: readonly string[];
  /** The backend's, or with `dialsIn` the bridge's own. Undefined if a file does not name it. */
  readonly address: Address | undefined;
  /** Set for a device that dials in, with its host if that is known. */
  readonly dialsIn?: { readonly from: string | undefined } | undefined;
  readonly conversations?: readonly Listed[];
  readonly doubts?: readonly string[];
  /** The framings that fit, if they were already searched for in choosing how to read the file. */
  readonly detections?: readonly Detection[];
}

export interface FileSettings {
  readonly format: CaptureFormat | undefined;
  readonly port: number | undefined;
  readonly accept: Address | undefined;
}

type Requests = Pick<Probe, 'sends' | 'waitMs'>;

const FORMAT_NAMES = { raw: 'raw bytes', hex: 'hex text', dump: 'a hex dump' };

function describeTraffic(transcripts: readonly Transcript[]): string {
  return `${countOf(bytesFrom('backend', transcripts), 'byte')} from the backend and ${bytesFrom('client', transcripts)} to it`;
}

/** A text capture may have anything in the place of an address, such as a service's name for the port. */
function addressIn(text: string | undefined): Address | undefined {
  try {
    return text === undefined || !/^[\w.:[\]-]+:\d+$/.test(text) ? undefined : parseAddress(`tcp://${text}`);
  } catch {
    return undefined;
  }
}

export async function fromFile(path: string, { format, port, accept }: FileSettings): Promise<Source> {
  const file = await readStartOf(path, format);
  const read = readConversations(file, format, port);
  if (read) return fromConversations(read, accept);
  const limit = bytesWorthReading(file, format);
  const isCut = file.length > limit;
  const { capture, detections } = chooseCapture(
    parseCapture(isCut ? upToLineEnd(file.subarray(0, limit)) : file, format),
  );
  return {
    heading: `${countOf(capture.bytes.length, 'byte')}, read as ${FORMAT_NAMES[capture.format]}.`,
    transcripts: [{ chunks: [{ from: 'backend', bytes: capture.bytes }], notes: [] }],
    notes: [
      ...(capture.notes ?? []),
      ...(isCut ? [noteOnLimit(limit)] : []),
      ...(port === undefined ? [] : [NO_PORTS_NOTE]),
    ],
    address: accept,
    dialsIn: accept && { from: undefined },
    doubts: capture.notes?.length ? ['The file may have been misread, as the note at the top says.'] : [],
    detections,
  };
}

/** UDP has no connection to show who dialled, but an answer to the first datagram does. */
function isDatagramExchange({ datagrams, chunks: [first, second] }: Transcript): boolean {
  return !!datagrams && first?.from === 'client' && second?.from === 'backend';
}

function fromConversations({ format, conversations, notes }: Conversations, accept: Address | undefined): Source {
  const groups = groupByBackend(conversations);
  const [chosen = []] = groups;
  // With --accept, the sides are swapped only if they were assigned by who dialled. A log has the client's view whoever
  // dialled, and where only one side spoke, that side has been taken for the backend already.
  const isByDial = (each: Transcript): boolean =>
    format !== 'log' && format !== 'escaped' && (!each.sidesGuessed || bytesFrom('client', [each]) > 0);
  const transcripts = chosen.map((each) => (accept && isByDial(each) ? swapSides(each) : each));
  const backend = addressIn(transcripts[0]?.addresses?.backend);
  const address = accept ?? backend;
  const doubts = [
    groups.length > 1 && `The file has ${groups.length} backends, and the likeliest was taken. Name yours with --port.`,
    chosen.every((each) => each.sidesGuessed && !isDatagramExchange(each)) &&
      'The file does not show which side is the backend. Check that the sides are the right way round, or run detect against the backend itself.',
  ];
  return {
    heading: `${describeTraffic(transcripts)}, read as ${CONVERSATION_FORMAT_NAMES[format]}.`,
    transcripts,
    notes: [...notes, ...new Set(chosen.flatMap((each) => each.notes))],
    address: address && chosen[0]?.datagrams ? { ...address, connector: udp } : address,
    dialsIn: accept && { from: backend?.host },
    conversations: listConversations(groups),
    doubts: doubts.filter((doubt) => doubt !== false),
  };
}

function fromProbe({ transcripts, notes }: ProbeResult, address: Address): Source {
  return { heading: `${describeTraffic(transcripts)}.`, transcripts, notes, address };
}

export async function fromDevice(device: Device, requests: Requests): Promise<Source> {
  const { address } = device;
  return fromProbe(await probe(await dial(device), { ...requests, address, redial: () => dial(device) }), address);
}

export async function fromDialIn(
  device: Device,
  requests: Requests,
  timeoutMs: number,
  onListening: (address: string) => void,
): Promise<Source> {
  const listener = await listen(device);
  try {
    const address = { ...device.address, port: listener.bound.port };
    const dialIn = acceptOne(listener, device, timeoutMs);
    onListening(showAddress(address));
    const { socket, remote } = await dialIn;
    const result = await probe(socket, { ...requests, address: { ...address, ...remote } });
    return { ...fromProbe(result, address), dialsIn: { from: remote.host } };
  } finally {
    listener.close();
  }
}
