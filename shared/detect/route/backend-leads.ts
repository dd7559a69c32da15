// A route for a backend, such as a tracker, that sends only messages, each of which the client acknowledges.
import { addChecksum } from './checksum-option.js';
import type { ChecksumSearch } from './checksums.js';
import { cutTurns } from './cut.js';
import { type Dialogue, isAnswered, repliesIn, requestsIn } from './dialogue.js';
import type { Draft } from './draft.js';
import { BY_SILENCE, type Directions, ENOUGH_FRAMES, type FramedDialogues, SMALL_SAMPLE_DOUBT } from './fit.js';
import { findReceiveFraming, findSendFraming } from './framings.js';
import { findProtocol, PRESET_WHY } from './presets.js';
import { setFraming } from './two-way.js';

const [ACK, NAK] = ['\x06', '\x15'];

/** Such a backend speaks first, and its client last. So does one with a greeting and a final QUIT, so more is checked. */
export function isLedByBackend(dialogues: readonly Dialogue[], dialsIn: boolean): boolean {
  const answered = dialogues.filter(isAnswered);
  return answered.every(({ greeting, exchanges, lastWord, isPacedByBackend }) => {
    if (greeting.text === '') return false;
    if (exchanges.every(({ request }) => [ACK, NAK].includes(request.text))) return true;
    return lastWord !== undefined && (dialsIn || isPacedByBackend);
  });
}

export function inferLedByBackend(
  recorded: readonly Dialogue[],
  checksums: ChecksumSearch,
  dialsIn: boolean,
  draft: Draft,
): FramedDialogues {
  const received = recorded.flatMap((each) => [each.greeting.text, ...repliesIn([each])]).filter((text) => text !== '');
  const answers = recorded.flatMap((each) => [...requestsIn([each]), ...(each.lastWord ? [each.lastWord.text] : [])]);
  const protocol = findProtocol(recorded, checksums);
  if (protocol?.speaksUnasked) {
    draft.set('preset', protocol.preset, PRESET_WHY);
    return { send: protocol.framing, receive: protocol.framing, received, dialogues: recorded };
  }
  const receive = findReceiveFraming(received, answers) ?? BY_SILENCE;
  const send = findSendFraming(answers, received, receive === BY_SILENCE ? undefined : receive);
  const payloadsUnder = (under: Directions): string[] =>
    [cutTurns(under.receive, received), cutTurns(under.send, answers)].flatMap((cut) => cut?.payloads.flat() ?? []);
  const directions = addChecksum({ send: send.framing, receive: receive.framing }, payloadsUnder, checksums, draft);
  setFraming(directions, receive.why, send.why, draft);
  draft.set('replies', 'none', 'the backend speaks first, so its frames are messages');
  draft.remarks.push(
    'The client answered each message. A page must send those answers, unless the route has "answers".',
  );
  for (const doubt of [receive.doubt, send.doubt]) if (doubt) draft.doubt(doubt);
  if (received.length < ENOUGH_FRAMES) draft.doubt(SMALL_SAMPLE_DOUBT);
  if (!dialsIn) {
    draft.doubt(
      'The client seems only to acknowledge what the backend says. If it makes requests, run detect against the backend with --send.',
    );
  }
  return { ...directions, received, dialogues: recorded };
}
