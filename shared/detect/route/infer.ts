// From the turns of a conversation to a route. Each step takes away what it explains, and passes on the rest.
import type { CrcCatalogue } from '../../checksum/algorithms.js';
import { DEFAULT_MAX_FRAME_SIZE } from '../../framing/create.js';
import { countOf } from '../../show.js';
import type { Detection } from '../detect.js';
import { inferLedByBackend, isLedByBackend } from './backend-leads.js';
import { ChecksumSearch } from './checksums.js';
import { type Dialogue, isAnswered, repliesIn, requestsIn } from './dialogue.js';
import { Draft } from './draft.js';
import { takeEcho } from './echo.js';
import type { FramedDialogues } from './fit.js';
import { inferOneWay } from './one-way.js';
import { addHandshake, LOGIN_WHY, type Step, takeLogin, takeProxyHeader } from './opening.js';
import { findProtocol, PRESET_WHY } from './presets.js';
import { matcherOf } from './replies.js';
import { inferTwoWay } from './two-way.js';

const ENOUGH_REPLIES = 3;
/** A protocol's grammar is strong evidence by itself. */
const ENOUGH_WITH_PRESET = 2;

export interface Context {
  readonly catalogue: CrcCatalogue;
  /** The backend's telnet negotiation was that of a login terminal, and not of a serial port. */
  readonly isTerminal: boolean;
  readonly dialsIn: boolean;
  /** The framings that fit the backend's bytes as one stream, best first. The first call may be slow. */
  detections(): readonly Detection[];
}

export interface Inference extends FramedDialogues {
  readonly draft: Draft;
  readonly isOneWay: boolean;
  /** The route's handshake takes the greeting. Otherwise the greeting is read as frames. */
  readonly takesGreeting: boolean;
}

/** Undefined if no framing fits. */
export function inferRoute(recorded: readonly Dialogue[], context: Context): Inference | undefined {
  const draft = new Draft();
  const checksums = new ChecksumSearch(context.catalogue);
  const logins = recorded.map((dialogue) => takeLogin(takeProxyHeader(dialogue, draft), draft));
  const opened = logins.map(({ dialogue }) => dialogue);
  const login = logins.find(({ steps }) => steps.length > 0)?.steps ?? [];
  const isOneWay = !opened.some(isAnswered);
  let found: FramedDialogues | undefined;
  if (isOneWay) found = inferOneWay(opened, { ...context, checksums }, draft);
  else if (isLedByBackend(opened, context.dialsIn))
    found = inferLedByBackend(opened, checksums, context.dialsIn, draft);
  else found = inferLedByClient(opened, { ...context, checksums, login }, draft);
  const takesGreeting = draft.options.has('handshake');
  // A backend whose first frames are messages has no greeting to take, but still needs its login.
  if (!takesGreeting && login.length > 0) draft.set('handshake', login, LOGIN_WHY);
  return found && { ...found, draft, isOneWay, takesGreeting };
}

/** The usual case: the client makes requests, and the backend replies. */
function inferLedByClient(
  opened: readonly Dialogue[],
  { checksums, login, isTerminal, dialsIn }: Context & { checksums: ChecksumSearch; login: readonly Step[] },
  draft: Draft,
): FramedDialogues {
  const dialogues = opened.filter(({ exchanges }) => exchanges.length > 0);
  const unechoed = takeEcho(dialogues, isTerminal, draft);
  const protocol = findProtocol(unechoed, checksums);
  if (protocol) draft.set('preset', protocol.preset, PRESET_WHY);
  const { send, receive } = protocol
    ? { send: protocol.send ?? protocol.framing, receive: protocol.framing }
    : inferTwoWay(unechoed, checksums, dialsIn, draft);

  const received = repliesIn(unechoed).filter((text) => text !== '');
  if (!protocol?.speaksUnasked) {
    const { ignore, replies } = draft.values as { ignore?: unknown; replies?: { unsolicited?: unknown } };
    const isSetAside = matcherOf([ignore ?? [], replies?.unsolicited ?? []].flat());
    addHandshake(unechoed, { receive, login, isTerminal, isSetAside, streams: !!replies?.unsolicited }, draft);
  }
  if (isTerminal) draft.merge('replies', { pause: '20ms' }, "lets the terminal's line editor begin the next line");
  if (!protocol && received.some(({ length }) => length > DEFAULT_MAX_FRAME_SIZE))
    draft.set('maxFrameSize', '16MiB', 'a reply is over 1 MiB');
  if (dialsIn) describeDialIn(draft);
  judgeEvidence(dialogues, received, draft);
  return { send, receive, dialogues, received };
}

function describeDialIn(draft: Draft): void {
  const { options } = draft;
  if (!options.has('replies') && !options.has('preset')) draft.set('replies', 'order', 'the device answers requests');
  if (options.has('handshake')) {
    draft.doubt(
      "The device's first frame was taken for a greeting, which no page sees. If it names the device, add identify. If more come unasked, match them with replies.unsolicited.",
    );
  }
}

/** A backend that ends requests at CR reads the LF as the start of the next one, and so rejects all but the first. */
function misreadsLineEnd({ exchanges: [first, ...later] }: Dialogue): boolean {
  if (!first?.request.text.endsWith('\r\n') || later.length < 2) return false;
  const replies = new Set(later.map(({ reply }) => reply.text));
  const isRepeated = later.some(({ request }) => request.text === first.request.text);
  return isRepeated && replies.size === 1 && !replies.has(first.reply.text);
}

function judgeEvidence(dialogues: readonly Dialogue[], replies: readonly string[], draft: Draft): void {
  const hasPreset = draft.options.has('preset');
  if (replies.length < (hasPreset ? ENOUGH_WITH_PRESET : ENOUGH_REPLIES)) {
    draft.doubt(
      `The backend answered only ${countOf(replies.length, 'time')}. Three requests or more, of different kinds, would settle it.`,
    );
  } else if (!hasPreset && new Set(replies).size === 1) {
    draft.doubt('Every reply was the same. Other kinds of request would settle it.');
  }
  if (!hasPreset && dialogues.some(misreadsLineEnd)) {
    draft.doubt(
      'Every request after the first got one and the same reply, so the backend may be rejecting them because it expects CR alone. Requests that end with \\r would settle it.',
    );
  }
  const isGreeted = dialogues.some(({ greeting }) => greeting.text !== '');
  if (isGreeted && !hasPreset && replies.length > 1 && new Set(requestsIn(dialogues)).size === 1) {
    draft.doubt(
      'The backend spoke first, and every request was the same, so they may be acknowledgements of its messages. Other kinds of request would settle it.',
    );
  }
  if (dialogues.every(({ fromStart }) => fromStart === false)) {
    draft.doubt(
      'The capture begins after the connection did, so a greeting or a login would not show. Capture a new connection.',
    );
  }
}
