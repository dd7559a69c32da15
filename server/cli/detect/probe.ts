// What is said to a live device, and when. Each --send is written at most once.
import type { Duplex } from 'node:stream';
import type { Transcript } from '../../../shared/detect/route/dialogue.js';
import { FramegateError, messageOf } from '../../../shared/errors.js';
import type { Address } from '../../model/connector.js';
import { describeSocketError } from '../../net/sockets.js';
import { showAddress } from '../../upstream/connectors/connector-table.js';
import { telnet } from '../../upstream/connectors/telnet.js';
import { Transcriber } from './transcriber.js';

const MAX_BYTES = 1024 * 1024;
/** A greeting that came after the first request would pass for its reply. */
const GREETING_MS = 300;
/** Some devices drop a request that arrives while they are answering the one before. */
const QUIET_MS = 200;
/** The next request goes after this long, although the device is silent or never stops. */
const MAX_TURN_MS = 1500;

export interface Probe {
  readonly address: Address;
  readonly sends: readonly Uint8Array[];
  readonly waitMs: number;
  /** For a backend that closes after each reply. Unset for a device that dials in. */
  readonly redial?: () => Promise<Duplex>;
}

export interface ProbeResult {
  readonly transcripts: readonly Transcript[];
  readonly notes: readonly string[];
}

/** Returns how many of `sends` were written. */
async function converse(transcriber: Transcriber, { address, sends, waitMs, redial }: Probe): Promise<number> {
  if (sends.length > 0) await transcriber.listen(MAX_TURN_MS, () => GREETING_MS);
  let written = 0;
  let isAnswered = false;
  for (const bytes of sends) {
    if (transcriber.isOver) break;
    transcriber.request(bytes);
    if (++written === sends.length) await transcriber.listen(waitMs);
    else await transcriber.listen(MAX_TURN_MS, () => (transcriber.hasReply ? QUIET_MS : undefined));
    isAnswered ||= transcriber.hasReply;
  }
  if (sends.length === 0) await transcriber.listen(waitMs);
  else if (!isAnswered && !transcriber.isOver && redial && !address.connector.datagrams) {
    // Some backends read a request to the end of the stream.
    transcriber.halfClose();
    await transcriber.listen(Math.min(waitMs, MAX_TURN_MS));
  }
  transcriber.close();
  return written;
}

export async function probe(first: Duplex, settings: Probe): Promise<ProbeResult> {
  const { address, redial } = settings;
  const { datagrams } = address.connector;
  const mayAnswer = settings.sends.length > 0 && !datagrams;
  const mode = address.connector === telnet ? 'always' : mayAnswer ? 'offered' : 'never';
  const transcripts: Transcript[] = [];
  let { sends } = settings;
  let maxBytes = MAX_BYTES;
  for (let socket = first; ; ) {
    const transcriber = new Transcriber(socket, { maxBytes, telnet: mode });
    const written = await converse(transcriber, { ...settings, sends });
    // What came before a reset is still worth a look.
    if (transcriber.error && transcriber.size === 0 && transcripts.length === 0) {
      const what = `${showAddress(address)} dropped the connection before sending anything`;
      throw new FramegateError('UPSTREAM_CLOSED', `${what}: ${describeSocketError(transcriber.error)}`);
    }
    transcripts.push({ ...transcriber.transcript, datagrams });
    sends = sends.slice(written);
    maxBytes -= transcriber.size;
    if (sends.length === 0) return { transcripts, notes: [] };
    const stop = (cause: string): ProbeResult => ({
      transcripts,
      notes: [`The last ${sends.length} of the --send values were not written: ${cause}.`],
    });
    if (maxBytes <= 0) return stop('the device had sent 1 MiB');
    // It dials again only after one answered request. After several, the rest may depend on that connection's state.
    if (!redial || written !== 1 || !transcriber.hasReply) return stop('the device closed the connection');
    try {
      socket = await redial();
    } catch (error) {
      return stop(messageOf(error));
    }
  }
}
