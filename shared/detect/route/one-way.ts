// A route for a conversation in which only one side spoke, or in which nothing was answered.
import { DEFAULT_MAX_FRAME_SIZE } from '../../framing/create.js';
import { CLEAR_EVIDENCE } from '../candidates.js';
import type { Detection } from '../detect.js';
import { nameOf } from '../segmentation.js';
import { addChecksum } from './checksum-option.js';
import type { ChecksumSearch } from './checksums.js';
import { cutTurns } from './cut.js';
import type { Dialogue } from './dialogue.js';
import type { Draft } from './draft.js';
import {
  BY_SILENCE,
  type Directions,
  ENOUGH_FRAMES,
  type Fit,
  type FramedDialogues,
  SMALL_SAMPLE_DOUBT,
} from './fit.js';
import { findReceiveFraming } from './framings.js';
import { findProtocol } from './presets.js';

interface OneWayContext {
  readonly checksums: ChecksumSearch;
  readonly dialsIn: boolean;
  detections(): readonly Detection[];
}

/** The pauses between a device's messages help where its bytes alone show little. */
function bestFit([stream]: readonly Detection[], bursts: readonly string[]): Fit | undefined {
  const isClear = stream && stream.frames >= ENOUGH_FRAMES && stream.bits >= CLEAR_EVIDENCE;
  const fromStream = stream && { ...stream, why: '', doubt: isClear ? undefined : SMALL_SAMPLE_DOUBT };
  if (bursts.length < ENOUGH_FRAMES || (isClear && nameOf(stream.framing) !== 'fixed')) return fromStream;
  return findReceiveFraming(bursts, []) ?? fromStream ?? BY_SILENCE;
}

export function inferOneWay(
  dialogues: readonly Dialogue[],
  { detections, checksums, dialsIn }: OneWayContext,
  draft: Draft,
): FramedDialogues | undefined {
  const isBackendSilent = dialogues.every(({ greeting }) => greeting.text === '');
  const turns = dialogues.flatMap(({ greeting, exchanges }) =>
    isBackendSilent ? exchanges.map(({ request }) => request) : greeting,
  );
  const received = turns.map(({ text }) => text);
  if (!isBackendSilent && dialogues.some(({ exchanges }) => exchanges.length > 0)) {
    draft.doubt(
      'No request was answered, so only what the backend said first was read. Try another request or line end.',
    );
  }
  const speakerOnly = isBackendSilent ? dialogues : dialogues.map((dialogue) => ({ ...dialogue, exchanges: [] }));
  const protocol = findProtocol(speakerOnly, checksums);
  // A file of messages does not say whether the bridge is to acknowledge them.
  if (protocol && (isBackendSilent || dialsIn || !protocol.speaksUnasked)) {
    draft.set('preset', protocol.preset, 'every frame follows this protocol');
    if ((cutTurns(protocol.framing, received)?.payloads.flat().length ?? 0) < 2) draft.doubt(SMALL_SAMPLE_DOUBT);
    return { send: protocol.send ?? protocol.framing, receive: protocol.framing, received, dialogues: speakerOnly };
  }
  const bursts = turns.flatMap((turn) => turn.bursts);
  const fit = bestFit(detections(), bursts);
  if (!fit) return undefined;
  if (fit.doubt) draft.doubt(fit.doubt);
  const messages = fit === BY_SILENCE ? bursts : received;
  const payloadsUnder = ({ receive }: Directions): string[] => cutTurns(receive, messages)?.payloads.flat() ?? [];
  const directions = addChecksum({ send: fit.framing, receive: fit.framing }, payloadsUnder, checksums, draft);
  draft.set('framing', directions.receive);
  if (payloadsUnder(directions).some(({ length }) => length > DEFAULT_MAX_FRAME_SIZE))
    draft.set('maxFrameSize', '16MiB');
  if (isBackendSilent) {
    draft.set('replies', 'none', 'the backend said nothing');
    draft.doubt(
      'Only the client spoke. If the backend answers other requests, capture those. If the client is the device, add --accept ADDRESS.',
    );
  } else if (dialogues.every(({ exchanges }) => exchanges.length === 0)) {
    draft.remarks.push(
      "Only the backend's side was seen, so for requests this framing is a guess. Both directions, or --send, would settle it.",
    );
  }
  return { ...directions, received: messages, dialogues: speakerOnly };
}
