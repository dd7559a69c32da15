// What comes before the first ordinary request: a PROXY header, a login and a greeting.
import { asPattern } from '../describe.js';
import type { DetectedFraming } from '../segmentation.js';
import { cutTurns } from './cut.js';
import { after, type Dialogue } from './dialogue.js';
import type { Draft } from './draft.js';

export type Step = { readonly wait: string } | { readonly send: string } | { readonly expect: string };

const PROXY_V1 = /^PROXY (?:TCP[46]|UNKNOWN)[ -~]{0,100}\r\n/;
const PROXY_V2 = '\r\n\r\n\0\r\nQUIT\n';
const LOGIN_PROMPTS = [
  [/(?:login|user ?(?:name)?) ?: ?$/i, 'DEVICE_USER'],
  [/pass(?:word|code) ?: ?$/i, 'DEVICE_PASSWORD'],
] as const;
export const LOGIN_WHY = 'the backend asks for a login';
const SHORTEST_WAIT_MS = 300;
const TERMINAL_WAIT_MS = 500;
const LONGEST_WAIT_MS = 5000;

export function takeProxyHeader(dialogue: Dialogue, draft: Draft): Dialogue {
  const [first, ...rest] = dialogue.exchanges;
  if (!first) return dialogue;
  const { text } = first.request;
  const isV2 = text.startsWith(PROXY_V2) && text.length >= 16;
  const size = isV2 ? 16 + 256 * text.charCodeAt(14) + text.charCodeAt(15) : PROXY_V1.exec(text)?.[0].length;
  if (!size) return dialogue;
  draft.set('proxyProtocol', isV2 ? 'v2' : 'v1', 'the client began with this header');
  if (size >= text.length) return { ...dialogue, greeting: first.reply, exchanges: rest };
  return { ...dialogue, exchanges: [{ ...first, request: after(first.request, size) }, ...rest] };
}

/** The steps name environment variables, so that no password is printed. What follows the login becomes the greeting. */
export function takeLogin(dialogue: Dialogue, draft: Draft): { dialogue: Dialogue; steps: Step[] } {
  let { greeting, exchanges } = dialogue;
  const steps: Step[] = [];
  for (const [prompt, variable] of LOGIN_PROMPTS) {
    const [first, ...rest] = exchanges;
    if (!first || !prompt.test(greeting.text.slice(-32))) continue;
    steps.push({ wait: `${TERMINAL_WAIT_MS}ms` }, { send: `\${${variable}}` });
    draft.doubt(`The backend asks for a login. Set the environment variable ${variable}, and try the route.`);
    [greeting, exchanges] = [first.reply, rest];
  }
  return { dialogue: steps.length ? { ...dialogue, greeting, greetingTime: 0, exchanges } : dialogue, steps };
}

/** A pattern for the kind of frame that this is: its first word, or else its first byte. Numbers may vary. */
export function kindOf(payload: string): string {
  if (payload === '') return '^$';
  if (/^\d/.test(payload)) return '^\\d';
  return `^${asPattern(/^[^A-Za-z\d]{0,2}[A-Za-z]{1,24}/.exec(payload)?.[0] ?? payload.charAt(0))}`;
}

/** A status code such as `220 ` is kept, since it tells a welcome from a refusal. */
function expectation(payloads: readonly string[]): string {
  const kinds = new Set(
    payloads.map((payload) => (/^\d{3}[ -]/.test(payload) ? `^${payload.slice(0, 3)}` : kindOf(payload))),
  );
  return (kinds.size === 1 && [...kinds][0]) || '^';
}

export interface Opening {
  readonly receive: DetectedFraming;
  readonly login: readonly Step[];
  readonly isTerminal: boolean;
  /** The backend sends frames unasked, so what comes first may be the rest of one. */
  readonly streams: boolean;
  /** Matches the frames that the route sets aside by itself, which are no greeting. */
  readonly isSetAside: (payload: string) => boolean;
}

export function addHandshake(dialogues: readonly Dialogue[], opening: Opening, draft: Draft): void {
  const { receive, login, isTerminal, streams, isSetAside } = opening;
  const seen = dialogues.filter(({ fromStart }) => fromStart !== false);
  const greeted = seen.filter(({ greeting }) => greeting.text !== '');
  const cuts = greeted.map(({ greeting }) => cutTurns(receive, [greeting.text]));
  const greetings = cuts.map((cut) => cut?.payloads.flat().filter((payload) => !isSetAside(payload)) ?? []);
  const isFramed = cuts.every((cut) => cut?.isAligned);
  const latest = Math.max(0, ...greeted.map(({ greetingTime }) => greetingTime));
  const least = isTerminal ? TERMINAL_WAIT_MS : SHORTEST_WAIT_MS;
  const wait = { wait: `${Math.min(LONGEST_WAIT_MS, Math.max(least, 100 * Math.ceil(latest / 50)))}ms` };
  const set = (steps: readonly Step[], why: string): void =>
    draft.set('handshake', [...login, ...steps], login.length ? LOGIN_WHY : why);

  if (isFramed && greetings.every(({ length }) => length === 0)) {
    if (isTerminal || login.length) set([wait], "lets the terminal's program start");
    return;
  }
  if (greeted.some(({ fromStart }) => !fromStart)) {
    draft.doubt(
      'What the backend said first was taken for a greeting. A capture from the start of a connection would settle it.',
    );
  } else if (greeted.some(({ greeting }) => greeting.bursts.length > 1) && !isTerminal && !streams) {
    draft.doubt(
      'The backend spoke more than once before any request. If it goes on doing so, describe those frames with replies.unsolicited.',
    );
  }
  if (!isFramed || streams || greeted.length < seen.length || greetings.some(({ length }) => length === 0)) {
    set([wait], `drops what the backend says first${streams ? ', which may be a greeting or part of a message' : ''}`);
    return;
  }
  const expect = { expect: expectation(greetings.map(([first = '']) => first)) };
  set(
    greetings.every(({ length }) => length === 1) && !isTerminal ? [expect] : [expect, wait],
    'the backend greets first',
  );
}
