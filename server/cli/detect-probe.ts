// What is said to a live device, and when. Each --send is written at most once.
import type { Duplex } from 'node:stream';
import type { Recording } from '../../shared/detect/route/dialogue.js';
import { FramegateError, messageOf } from '../../shared/errors.js';
import type { Address } from '../model/connector.js';
import { describeSocketError } from '../net/sockets.js';
import { showAddress } from '../upstream/connectors/connector-table.js';
import { telnet } from '../upstream/connectors/telnet.js';
import { Recorder } from './detect-recorder.js';

const MAX_BYTES = 1024 * 1024;
/** A greeting that came after the first request would pass for its reply. */
const GREETING_MS = 300;
/** Some devices drop a request that arrives while they are answering the one before. */
const QUIET_MS = 200;
/** The next request goes after this long, although the device is silent or never stops. */
const PATIENCE_MS = 1500;

export interface Probe {
  readonly address: Address;
  readonly sends: readonly Uint8Array[];
  readonly waitMs: number;
  /** For a backend that closes after each reply. A device that dials in has none. */
  readonly redial?: () => Promise<Duplex>;
}

export interface ProbeResult {
  readonly recordings: readonly Recording[];
  readonly notes: readonly string[];
}

/** Returns how many of `sends` were written. */
async function converse(recorder: Recorder, { address, sends, waitMs, redial }: Probe): Promise<number> {
  if (sends.length > 0) await recorder.listen(PATIENCE_MS, () => GREETING_MS);
  let written = 0;
  let isAnswered = false;
  for (const bytes of sends) {
    if (recorder.isOver) break;
    recorder.request(bytes);
    if (++written === sends.length) await recorder.listen(waitMs);
    else await recorder.listen(PATIENCE_MS, () => (recorder.hasHeard ? QUIET_MS : undefined));
    isAnswered ||= recorder.hasHeard;
  }
  if (sends.length === 0) await recorder.listen(waitMs);
  else if (!isAnswered && !recorder.isOver && redial && !address.connector.datagrams) {
    // Some backends read a request to the end of the stream.
    recorder.halfClose();
    await recorder.listen(Math.min(waitMs, PATIENCE_MS));
  }
  recorder.close();
  return written;
}

export async function probe(first: Duplex, settings: Probe): Promise<ProbeResult> {
  const { address, redial } = settings;
  const { datagrams } = address.connector;
  const mayAnswer = settings.sends.length > 0 && !datagrams;
  const mode = address.connector === telnet ? 'always' : mayAnswer ? 'offered' : 'never';
  const recordings: Recording[] = [];
  let { sends } = settings;
  let maxBytes = MAX_BYTES;
  for (let socket = first; ; ) {
    const recorder = new Recorder(socket, { maxBytes, telnet: mode });
    const written = await converse(recorder, { ...settings, sends });
    // What came before a reset is still worth a look.
    if (recorder.error && recorder.size === 0 && recordings.length === 0) {
      const what = `${showAddress(address)} dropped the connection before sending anything`;
      throw new FramegateError('UPSTREAM_CLOSED', `${what}: ${describeSocketError(recorder.error)}`);
    }
    recordings.push({ ...recorder.recording, datagrams });
    sends = sends.slice(written);
    maxBytes -= recorder.size;
    if (sends.length === 0) return { recordings, notes: [] };
    const stop = (cause: string): ProbeResult => ({
      recordings,
      notes: [`The last ${sends.length} of the --send values went unwritten: ${cause}.`],
    });
    if (maxBytes <= 0) return stop('the device had sent 1 MiB');
    // After several requests, the rest may depend on what that connection was told.
    if (!redial || written !== 1 || !recorder.hasHeard) return stop('the device closed the connection');
    try {
      socket = await redial();
    } catch (error) {
      return stop(messageOf(error));
    }
  }
}
