// The framings, the connection mode and the rules for replies of a backend that has no preset's protocol.
import { describeFraming } from '../describe.js';
import type { DetectedFraming } from '../segmentation.js';
import { addChecksum } from './checksum-option.js';
import type { ChecksumSearch } from './checksums.js';
import { cutRequests, cutTurns, isSame } from './cut.js';
import { type Dialogue, repliesIn, requestsIn } from './dialogue.js';
import type { Draft } from './draft.js';
import { BY_SILENCE, type Directions, type Fit } from './fit.js';
import { findReceiveFraming, findSendFraming } from './framings.js';
import { cautionFor, isJsonRpc, PRESET_WHY } from './presets.js';
import { describeSurplus, explainReplies, type Round, type Traffic } from './replies.js';

function byClose(why: string, doubt?: string): Fit {
  return { framing: 'close', bits: 0, isTested: false, why, doubt };
}

function trafficOf(dialogues: readonly Dialogue[], { send, receive }: Directions): Traffic {
  const requests = cutRequests(send, dialogues) ?? [];
  const frames = cutTurns(receive, repliesIn(dialogues))?.payloads ?? [];
  const framesIn = (texts: readonly string[]): string[] =>
    texts.flatMap((text) => cutTurns(receive, [text])?.payloads.flat() ?? []);
  return {
    rounds: requests.map((asked, at): Round => ({ requests: asked, frames: frames[at] ?? [] })),
    early: framesIn(dialogues.map(({ greeting }) => greeting.text)),
    late: framesIn(
      dialogues.flatMap(({ exchanges }) =>
        exchanges.map(({ reply }) => reply.bursts.slice(1).join('')).filter(Boolean),
      ),
    ),
  };
}

/** Whether each connection carries one request. A single connection shows that only by how it was closed. */
function isPerRequest(dialogues: readonly Dialogue[]): boolean {
  if (dialogues.some(({ exchanges }) => exchanges.length !== 1)) return false;
  return (
    dialogues.length > 1 ||
    dialogues.every(({ closedBy, repliedAfterClose }) => closedBy === 'backend' || repliedAfterClose)
  );
}

function findFramings(dialogues: readonly Dialogue[], perRequest: boolean): { send: Fit; receive: Fit } {
  const requests = requestsIn(dialogues);
  const replies = repliesIn(dialogues).filter((reply) => reply !== '');
  if (dialogues.some(({ repliedAfterClose }) => repliedAfterClose)) {
    const close = byClose('the backend answers once the request is closed, and then closes');
    return { send: close, receive: close };
  }
  const receive = replies.length > 0 ? findReceiveFraming(replies, requests) : undefined;
  const send = findSendFraming(requests, replies, receive);
  const isOneFrame = receive && cutTurns(receive.framing, replies)?.payloads.every(({ length }) => length === 1);
  if (!perRequest || (isOneFrame && (!receive.doubt || send.framing !== 'raw')))
    return { send, receive: receive ?? BY_SILENCE };
  if (dialogues.every(({ closedBy }) => closedBy === 'backend')) {
    const frames = (receive && dialogues.length === 1 && cutTurns(receive.framing, replies)?.payloads[0]?.length) || 0;
    const doubt =
      receive && frames > 1
        ? `The reply could also be ${frames} frames of ${describeFraming(receive.framing)}. If some came unasked, use that framing, with replies.unsolicited.`
        : undefined;
    return { send, receive: byClose('a reply ends when the backend closes', doubt) };
  }
  if (send.framing !== 'raw') return { send, receive: receive ?? BY_SILENCE };
  const doubt =
    'The client closed first, which was taken for the end of its request. Running detect against the backend itself would settle it.';
  const close = byClose('each side ends what it says by closing', doubt);
  return { send: close, receive: close };
}

export function inferTwoWay(
  dialogues: readonly Dialogue[],
  checksums: ChecksumSearch,
  dialsIn: boolean,
  draft: Draft,
): Directions {
  const perRequest = !dialsIn && isPerRequest(dialogues);
  let { send, receive } = findFramings(dialogues, perRequest);
  const payloadsUnder = (directions: Directions): string[] =>
    trafficOf(dialogues, directions).rounds.flatMap(({ requests, frames }) => [...requests, ...frames]);
  let directions = addChecksum({ send: send.framing, receive: receive.framing }, payloadsUnder, checksums, draft);

  const traffic = trafficOf(dialogues, directions);
  const requests = traffic.rounds.flatMap((round) => round.requests);
  const replies = traffic.rounds.flatMap((round) => round.frames).filter((frame) => frame !== '');
  if (isJsonRpc(requests, replies)) draft.set('preset', 'json-rpc', PRESET_WHY);
  else if (!explainReplies(traffic, draft)) {
    const advice =
      'Describe the others with replies.unsolicited if they come unasked, replies.last if replies have several, or a handshake for a greeting.';
    draft.doubt(`${describeSurplus(traffic.rounds)}. ${advice}`);
    // Frames that come together, and only when asked for, are one reply.
    if (traffic.late.length === 0 && !receive.isTested && !draft.options.has('checksum')) {
      receive = { ...BY_SILENCE, why: 'a reply has several frames, and only a silence ends it', doubt: undefined };
      directions = { ...directions, receive: receive.framing };
      draft.options.delete('ignore');
    }
  }
  for (const doubt of [cautionFor(requests, replies), receive.doubt, send.doubt]) if (doubt) draft.doubt(doubt);
  setFraming(directions, receive.why, send.why, draft);
  if (perRequest) {
    const isClosed = dialogues.every(({ closedBy }) => closedBy === 'backend');
    draft.set(
      'connection',
      'per-request',
      isClosed ? 'the backend closes after each reply' : 'each connection carries one request',
    );
  }
  return directions;
}

export function setFraming({ send, receive }: Directions, whyReceive: string, whySend: string, draft: Draft): void {
  const isSetByPreset = (framing: DetectedFraming): boolean => draft.options.has('preset') && framing === 'lf';
  if (!isSame(send, receive))
    draft.set('framing', { send, receive }, send === 'raw' ? whySend : 'the two directions differ');
  else if (!isSetByPreset(receive)) draft.set('framing', receive, `requests and replies alike: ${whyReceive}`);
}
