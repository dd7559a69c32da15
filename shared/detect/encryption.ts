// TLS must be recognised first. Otherwise the length header of its records would be reported as the backend's framing.
import { latin1 } from '../bytes.js';
import type { Chunk, Conversation } from './conversation.js';

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are the headers of records
const CLIENT_HELLO = /^\x16\x03[\0-\x04]..\x01\0..\x03/s;
const ALERT = /^\x15\x03[\0-\x04]\0\x02[\x01\x02]/;
const APPLICATION_DATA = /^\x17\x03[\x01-\x03][\0-\x48]/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: as above

const opens = (pattern: RegExp, chunk: Chunk | undefined): boolean =>
  chunk !== undefined && pattern.test(latin1(chunk.bytes.subarray(0, 10)));

export function isEncrypted({ chunks, fromStart }: Conversation): boolean {
  const firsts = (['client', 'backend'] as const).map((side) => chunks.find(({ from }) => from === side));
  if (opens(CLIENT_HELLO, chunks[0]) || opens(ALERT, firsts[1])) return true;
  return fromStart === false && firsts.every((first) => !first || opens(APPLICATION_DATA, first));
}

/** The part of a conversation before it switched to TLS. Returns the same object if it never did. */
export function beforeTls<Given extends Conversation>(conversation: Given): Given {
  const at = conversation.chunks.findIndex((chunk) => opens(CLIENT_HELLO, chunk));
  return at < 0 ? conversation : { ...conversation, chunks: conversation.chunks.slice(0, at), closedBy: undefined };
}
