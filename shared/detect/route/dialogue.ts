// A conversation as turns. Bytes are held as Latin-1 text here, since most checks on them are regular expressions.
import { latin1 } from '../../bytes.js';
import type { Conversation } from '../conversation.js';

/** A silence this long is taken to lie between messages, and not inside one. */
export const PAUSE_MS = 150;
const MAX_BYTES = 4 * 1024 * 1024;
const MAX_EXCHANGES = 500;
/** Once a few exchanges have taken this much, no more are begun. */
const PLENTY_OF_BYTES = 128 * 1024;
const FEW_EXCHANGES = 5;
const MAX_CONNECTIONS = 200;

export interface Transcript extends Conversation {
  /** The backend answered only once the client had closed its own side. */
  readonly repliedAfterClose?: boolean;
}

/** What one side said before the other spoke. */
export interface Turn {
  readonly text: string;
  /** The same text, cut at each pause. */
  readonly bursts: readonly string[];
}

export interface Exchange {
  readonly request: Turn;
  readonly reply: Turn;
}

export interface Dialogue extends Pick<Transcript, 'fromStart' | 'closedBy' | 'repliedAfterClose'> {
  /** What the backend said before the first request. */
  readonly greeting: Turn;
  /** When the last of the greeting came. */
  readonly greetingTime: number;
  readonly exchanges: readonly Exchange[];
  /** The client's last turn, if the capture stopped before its reply or it ended the session. It is in no exchange. */
  readonly lastWord?: Turn | undefined;
  /** Most of the backend's turns came after a pause, and most of the client's did not. */
  readonly isPacedByBackend?: boolean;
}

/** A turn with no pause in it. */
function turnOf(text = ''): Turn {
  return { text, bursts: text === '' ? [] : [text] };
}

/** `turn` without its first `count` bytes. */
export function after(turn: Turn, count: number): Turn {
  let left = count;
  const bursts = turn.bursts.flatMap((burst) => {
    const rest = burst.slice(Math.max(0, left));
    left -= burst.length;
    return rest === '' ? [] : [rest];
  });
  return { text: turn.text.slice(count), bursts };
}

export function requestsIn(dialogues: readonly Dialogue[]): string[] {
  return dialogues.flatMap(({ exchanges }) => exchanges.map(({ request }) => request.text));
}

export function repliesIn(dialogues: readonly Dialogue[]): string[] {
  return dialogues.flatMap(({ exchanges }) => exchanges.map(({ reply }) => reply.text));
}

export function isAnswered({ exchanges }: Dialogue): boolean {
  return exchanges.some(({ reply }) => reply.text !== '');
}

/** Reads only the start of a long capture, which bounds the work on it. */
export function toDialogues(transcripts: readonly Transcript[]): Dialogue[] {
  const room = { bytes: MAX_BYTES, exchanges: MAX_EXCHANGES };
  const dialogues: Dialogue[] = [];
  for (const transcript of transcripts.slice(0, MAX_CONNECTIONS)) {
    if (hasRoom(room)) dialogues.push(toDialogue(transcript, room));
  }
  return dialogues;
}

interface Room {
  bytes: number;
  exchanges: number;
}

function hasRoom({ bytes, exchanges }: Room): boolean {
  const isPlenty = MAX_BYTES - bytes > PLENTY_OF_BYTES && MAX_EXCHANGES - exchanges >= FEW_EXCHANGES;
  return bytes > 0 && exchanges > 0 && !isPlenty;
}

function toDialogue(transcript: Transcript, room: Room): Dialogue {
  // The backend's turns have the even places, and the first of them is the greeting.
  const turns: string[][] = [[]];
  let { closedBy } = transcript;
  let greetingTime = 0;
  let lastTime = 0;
  const pauses = { client: 0, backend: 0 };
  for (const { from, bytes, time = 0 } of transcript.chunks) {
    if (bytes.length === 0) continue;
    const isNewTurn = (from === 'backend') === (turns.length % 2 === 0);
    const isNewExchange = isNewTurn && from === 'client';
    if (room.bytes <= 0 || (isNewExchange && !hasRoom(room))) {
      closedBy = undefined;
      break;
    }
    if (isNewExchange) room.exchanges--;
    if (isNewTurn) turns.push([]);
    if (isNewTurn && time - lastTime >= PAUSE_MS) pauses[from]++;
    const bursts = turns.at(-1) as string[];
    const text = latin1(bytes.subarray(0, room.bytes));
    bursts.push(time - lastTime < PAUSE_MS ? (bursts.pop() ?? '') + text : text);
    if (turns.length === 1) greetingTime = time;
    room.bytes -= bytes.length;
    lastTime = time;
  }
  const [greeting = turnOf(), ...rest] = turns.map((bursts) => ({ text: bursts.join(''), bursts }));
  const exchanges = rest.flatMap((request, at) => (at % 2 ? [] : [{ request, reply: rest[at + 1] ?? turnOf() }]));
  const isPacedByBackend = pauses.backend > exchanges.length / 2 && pauses.client < exchanges.length / 2;
  const lastWord = exchanges.length > 1 && exchanges.at(-1)?.reply.text === '' ? exchanges.pop()?.request : undefined;
  const { fromStart, repliedAfterClose } = transcript;
  const ending = { lastWord, closedBy, repliedAfterClose };
  return { greeting, greetingTime, exchanges: joinKeystrokes(exchanges), isPacedByBackend, fromStart, ...ending };
}

/** A person at a terminal sends a key at a time, and each comes back before the next. */
function joinKeystrokes(exchanges: readonly Exchange[]): Exchange[] {
  const joined: Exchange[] = [];
  let typed = '';
  for (const { request, reply } of exchanges) {
    if (request.text === reply.text && /^[ -~]{1,3}$/.test(request.text)) typed += request.text;
    else {
      joined.push(
        typed ? { request: turnOf(typed + request.text), reply: turnOf(typed + reply.text) } : { request, reply },
      );
      typed = '';
    }
  }
  return joined.length > 0 ? joined : [...exchanges];
}
