import { after, type Dialogue, type Exchange } from './dialogue.js';
import type { Draft } from './draft.js';

/** A shorter request with no line end may well be the start of its own reply. */
const FEWEST_BYTES = 4;

/** How many bytes of the reply repeat the request. A terminal gives a lone CR or LF back as CR LF. */
function repeatedBytes({ request: { text: request }, reply: { text: reply } }: Exchange): number {
  if (request.length < FEWEST_BYTES && !/[\r\n]$/.test(request)) return 0;
  const forms = [request.replace(/\r?\n$|\r$/, '\r\n'), request];
  return forms.find((form) => reply.startsWith(form))?.length ?? 0;
}

/** Sets `echo` if replies begin with their requests, and gives the dialogues without the repeats. */
export function takeEcho(dialogues: readonly Dialogue[], isTerminal: boolean, draft: Draft): readonly Dialogue[] {
  const answered = dialogues.flatMap(({ exchanges }) => exchanges).filter(({ reply }) => reply.text !== '');
  const repeated = answered.filter((exchange) => repeatedBytes(exchange) > 0);
  // A reply that only repeats its request may be the true reply, so an echo shows only where more bytes follow it.
  const isSeen = repeated.some((exchange) => repeatedBytes(exchange) < exchange.reply.text.length);
  if (!isSeen && !isTerminal) return dialogues;
  draft.set('echo', true, isSeen ? 'each request comes back before its reply' : 'a terminal may repeat what is typed');
  if (repeated.length < answered.length) {
    draft.doubt(
      'Not every request came back, so "echo" may be wrong. With it, a reply that equals its request can be lost. If no request ever comes back, remove it.',
    );
  }
  return dialogues.map((dialogue) => ({
    ...dialogue,
    exchanges: dialogue.exchanges.map((exchange) => ({
      ...exchange,
      reply: after(exchange.reply, repeatedBytes(exchange)),
    })),
  }));
}
