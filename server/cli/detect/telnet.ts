// Telnet's negotiation is no part of any frame, so it is taken out before a conversation is judged.
import { latin1 } from '../../../shared/bytes.js';
import type { Conversation, Side } from '../../../shared/detect/conversation.js';
import { TelnetCodec } from '../../upstream/connectors/telnet-codec.js';

/** Two commands about known options, or one and then text. One alone could be the header of a binary frame. */
const NEGOTIATION = /^\xff[\xfb-\xfe][\0-1](?:\xff[\xfb-\xfe][\0-1]|[\t\n\r -~]*$)/;
/** DO for a terminal's type, size, speed, line mode or environment, none of which a serial port has. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: options are numbered from zero
const ASKS_ABOUT_TERMINAL = /\xff\xfd[\x18\x1f "']/;
const OPENING_BYTES = 256;
const WONT_ECHO = [0xff, 0xfc, 0x01];

export function opensNegotiation(bytes: Uint8Array): boolean {
  return NEGOTIATION.test(latin1(bytes.subarray(0, OPENING_BYTES)));
}

function openingOf({ chunks }: Conversation, side: Side): Uint8Array {
  return chunks.find(({ from }) => from === side)?.bytes ?? new Uint8Array();
}

/** A telnet client negotiates with any port, so only the backend's bytes count. */
export function speaksTelnet(conversation: Conversation): boolean {
  return opensNegotiation(openingOf(conversation, 'backend'));
}

export function isTerminal(conversation: Conversation): boolean {
  const opening = openingOf(conversation, 'backend').subarray(0, OPENING_BYTES);
  return speaksTelnet(conversation) && ASKS_ABOUT_TERMINAL.test(latin1(opening));
}

/** With `isTelnet` off, it only takes out what a telnet client said to a plain port. */
export function withoutTelnet<Given extends Conversation>(conversation: Given, isTelnet: boolean): Given {
  const codecs = {
    backend: isTelnet ? new TelnetCodec() : undefined,
    client: isTelnet || opensNegotiation(openingOf(conversation, 'client')) ? new TelnetCodec() : undefined,
  };
  // Once the backend has negotiated, the client follows a lone CR with a NUL, even if the client negotiated nothing.
  // The codec removes that NUL only after it has seen a command, so it is given one.
  if (speaksTelnet(conversation)) codecs.client?.decode(Uint8Array.from(WONT_ECHO));
  const chunks = conversation.chunks.map((chunk) => {
    // The codec overwrites what it reads.
    const data = codecs[chunk.from]?.decode(Uint8Array.from(chunk.bytes)).data;
    return data ? { ...chunk, bytes: data } : chunk;
  });
  return { ...conversation, chunks: chunks.filter(({ bytes }) => bytes.length > 0) };
}
