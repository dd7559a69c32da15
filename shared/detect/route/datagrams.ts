// Over UDP each datagram is a frame, so a route needs no framing unless each one repeats its own size.
import { latin1 } from '../../bytes.js';
import { countOf } from '../../show.js';
import type { Conversation, Side } from '../conversation.js';
import type { DetectedFraming } from '../segmentation.js';
import { cutTurns } from './cut.js';
import { Draft } from './draft.js';
import { isProven } from './fit.js';
import { fitLengths } from './length-fits.js';
import { findDatagramPreset, PRESET_WHY } from './presets.js';

const MAX_DATAGRAMS = 2000;

function findLength(datagrams: readonly string[]): DetectedFraming | undefined {
  return fitLengths(datagrams, [])
    .filter(isProven)
    .sort((a, b) => b.bits - a.bits)
    .map(({ framing }) => framing)
    .filter((framing) => typeof framing === 'object' && !('offset' in framing) && !('adjust' in framing))
    .find((framing) => {
      const cut = cutTurns(framing, [...datagrams, '']);
      return cut?.isAligned && cut.payloads.flat().length === datagrams.length;
    });
}

export function inferFromDatagrams(conversations: readonly Conversation[], dialsIn: boolean): Draft {
  const draft = new Draft();
  const chunks = conversations.flatMap((conversation) => conversation.chunks).slice(0, MAX_DATAGRAMS);
  const sentBy = (side: Side): string[] => chunks.flatMap(({ from, bytes }) => (from === side ? latin1(bytes) : []));
  const [requests, replies] = [sentBy('client'), sentBy('backend')];
  const preset = findDatagramPreset(requests, replies);
  const framing = preset ? undefined : findLength([...requests, ...replies]);
  if (preset) draft.set('preset', preset, PRESET_WHY);
  else if (framing) draft.set('framing', framing, 'each datagram begins with its length');
  else draft.remarks.push('Each datagram is a frame, so the route needs no framing.');

  if (replies.length === 0) {
    draft.set('replies', 'none', 'the backend said nothing');
    draft.doubt('Only the client spoke. If the client is the device, add --accept ADDRESS.');
  } else if (dialsIn) {
    if (requests.length > 0) draft.remarks.push('To make requests of the device, add replies: order.');
  } else if (!preset && requests.length !== replies.length) {
    draft.doubt(
      `${countOf(replies.length, 'datagram')} came for ${countOf(requests.length, 'request')}. Say which datagram answers which request, with replies.id, replies.unsolicited or replies.oneWay.`,
    );
  }
  return draft;
}
