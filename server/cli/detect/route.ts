// From a source to a route that has been loaded and replayed.
import { parse, stringify } from 'yaml';
import { concatBytes } from '../../../shared/bytes.js';
import { bytesFrom } from '../../../shared/detect/backends.js';
import { describeValue } from '../../../shared/detect/describe.js';
import { type Detection, detectFramings } from '../../../shared/detect/detect.js';
import { beforeTls, isEncrypted } from '../../../shared/detect/encryption.js';
import type { ProposedRoute, Report } from '../../../shared/detect/report.js';
import { rankCandidates } from '../../../shared/detect/route/candidates.js';
import { inferFromDatagrams } from '../../../shared/detect/route/datagrams.js';
import { type Transcript, toDialogues } from '../../../shared/detect/route/dialogue.js';
import type { Draft } from '../../../shared/detect/route/draft.js';
import { type Inference, inferRoute } from '../../../shared/detect/route/infer.js';
import { badConfig } from '../../../shared/options/errors.js';
import { loadCrcCatalogue } from '../../config/checksum-schema.js';
import { ConfigError, showOptionError } from '../../config/config-error.js';
import { resolveConfig } from '../../config/resolve.js';
import type { RouteConfig } from '../../model/route.js';
import { isLoopback } from '../../net/addresses.js';
import { showAddress } from '../../upstream/connectors/connector-table.js';
import { tcp } from '../../upstream/connectors/tcp.js';
import { telnet } from '../../upstream/connectors/telnet.js';
import { type Replay, replay } from './replay.js';
import type { Source } from './sources.js';
import { isTerminal, speaksTelnet, withoutTelnet } from './telnet.js';

const MAX_STREAM_BYTES = 4 * 1024 * 1024;
const UNKNOWN_ADDRESS = { connector: tcp, host: '127.0.0.1', port: 9000 };

function inline(value: unknown): string {
  return stringify(value, { collectionStyle: 'flow', lineWidth: 0 }).trimEnd();
}

function commented(line: string, comment: string | undefined | false): string {
  return comment ? `${line}    # ${comment}` : line;
}

function addressLines({ address, dialsIn, transcripts }: Source, isTelnet: boolean, tls: object | undefined): string[] {
  const known = address ?? UNKNOWN_ADDRESS;
  const addsTelnet = isTelnet && known.connector === tcp;
  const shown = showAddress(addsTelnet ? { ...known, connector: telnet } : known);
  const written = inline(!address && transcripts[0]?.datagrams ? `udp://${shown}` : shown);
  const why = address ? addsTelnet && 'the backend negotiates telnet options' : "put the backend's address here";
  const from = commented(
    `from: ${inline([dialsIn?.from ?? '127.0.0.1'])}`,
    'list the addresses or ranges of all the devices',
  );
  return [
    commented(`${dialsIn ? 'accept' : 'upstream'}: ${written}`, why),
    ...(dialsIn && !isLoopback(known.host) ? [from] : []),
    ...(tls ? [`tls: ${inline(tls)}`] : []),
  ];
}

function optionLines(draft: Draft): string[] {
  return draft.inOrder.map(([name, { value, why }]) => commented(`${name}: ${describeValue(value)}`, why));
}

/** It loads the text that is printed, so that a fault in the quoting would show too. */
function check(lines: readonly string[], inference: Inference): Replay {
  try {
    const config = resolveConfig({ routes: { device: parse(lines.join('\n')) } });
    return replay(config.routes.get('device') as RouteConfig, inference);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const causes = error.optionErrors.map(showOptionError).join('; ');
    return { requests: [], received: [], fault: `The route does not load as it is: ${causes}.` };
  }
}

/** The start of what the backend sent, or of what the client did if the backend said nothing. */
function streamOf(transcripts: readonly Transcript[]): Uint8Array {
  const side = bytesFrom('backend', transcripts) > 0 ? 'backend' : 'client';
  const parts: Uint8Array[] = [];
  let room = MAX_STREAM_BYTES;
  for (const { from, bytes } of transcripts.flatMap(({ chunks }) => chunks)) {
    if (from !== side || room <= 0) continue;
    parts.push(bytes.subarray(0, room));
    room -= bytes.length;
  }
  return concatBytes(parts);
}

function refuseEncrypted({ address, dialsIn }: Source): never {
  const target = address?.connector === tcp ? showAddress(address) : 'HOST:PORT';
  const command = dialsIn ? `--accept tls://${target} --cert FILE --key FILE` : `tls://${target} --send ...`;
  throw badConfig(`the backend speaks TLS, which hides its frames; run framegate detect ${command}`);
}

export function findRoute(source: Source, tls: object | undefined): Report {
  const { heading, notes, conversations = [], address } = source;
  const dialsIn = source.dialsIn !== undefined;
  const readable = source.transcripts.filter((transcript) => !isEncrypted(transcript));
  if (readable.length === 0) refuseEncrypted(source);
  const datagrams = readable.some((transcript) => transcript.datagrams);
  const isTelnet = !datagrams && (address?.connector === telnet || readable.some(speaksTelnet));
  const clear = readable.map(beforeTls);
  const transcripts = datagrams ? readable : clear.map((transcript) => withoutTelnet(transcript, isTelnet));
  const bytes = streamOf(transcripts);
  const addressing = addressLines(source, isTelnet, tls);
  const propose = (draft: Draft, { requests, received, fault }: Replay, hints: string[] = []): ProposedRoute => ({
    lines: [...addressing, ...optionLines(draft), ...hints],
    doubts: [...(source.doubts ?? []), ...draft.doubts, ...(fault ? [fault] : [])],
    remarks: draft.remarks,
    requests,
    received,
  });
  const common = { heading, notes, conversations, bytes };
  if (datagrams) {
    return {
      ...common,
      candidates: () => [],
      route: propose(inferFromDatagrams(transcripts, dialsIn), { requests: [], received: [] }),
    };
  }

  // The search is slow, and a route from both directions does not need it.
  let searched = isTelnet ? undefined : source.detections;
  const detections = (): readonly Detection[] => {
    searched ??= detectFramings(bytes);
    return searched;
  };
  const context = { catalogue: loadCrcCatalogue(), detections, isTerminal: readable.some(isTerminal), dialsIn };
  const inference = inferRoute(toDialogues(transcripts), context);
  if (!inference) {
    const telnetNotes = isTelnet
      ? ['The backend negotiates telnet options, so its address begins with telnet://.']
      : [];
    return { ...common, notes: [...notes, ...telnetNotes], candidates: () => [], route: undefined };
  }
  const { draft } = inference;
  if (clear.some((transcript, at) => transcript !== readable[at])) {
    draft.doubt(
      'The conversation switches to TLS, and only its start was read. Add a starttls step to the handshake, and tls.',
    );
  }
  if (isTelnet && address && address.connector !== tcp && address.connector !== telnet) {
    draft.doubt(
      'The backend negotiates telnet options, which only a telnet:// address answers. For TLS beneath it, add a starttls step.',
    );
  }
  const preset = !draft.options.has('preset') && inference.isOneWay && detections()[0]?.preset;
  const hints = preset ? [`# preset: ${preset}    # in place of framing, it also sets the rules for replies`] : [];
  const candidates: Report['candidates'] = () => rankCandidates(detections(), inference);
  const replayed = check([...addressing, ...optionLines(draft)], inference);
  return { ...common, candidates, route: propose(draft, replayed, hints) };
}
